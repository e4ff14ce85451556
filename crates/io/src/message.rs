use std::fmt;

/// One of the choices of [`ReadOptions`](crate::ReadOptions), as a message names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the method of `ReadOptions` with the same name")]
pub enum ReadOption {
    Datatype,
    Channel,
    Variable,
    Start,
    SwapIq,
    Real,
    Transpose,
    Continuous,
    Verify,
}

const NAMES: [(ReadOption, &str); 9] = [
    (ReadOption::Datatype, "datatype"),
    (ReadOption::Channel, "channel"),
    (ReadOption::Variable, "variable"),
    (ReadOption::Start, "start"),
    (ReadOption::SwapIq, "swap_iq"),
    (ReadOption::Real, "real"),
    (ReadOption::Transpose, "transpose"),
    (ReadOption::Continuous, "continuous"),
    (ReadOption::Verify, "verify"),
];

impl ReadOption {
    /// Its name in snake case, such as `swap_iq`.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }
}

/// Text for people, in which a front end can give each option its own name: a flag, or a keyword.
///
/// Displayed as it is, an option is named by its method of [`ReadOptions`](crate::ReadOptions).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Vec<(String, Option<ReadOption>)>);

impl Message {
    /// An option stands in `text` as its name in angle brackets.
    pub(crate) fn new(text: &str) -> Self {
        let mut pieces = text.split('<');
        let mut parts = vec![(pieces.next().unwrap_or_default().to_owned(), None)];
        for piece in pieces {
            let named = NAMES.iter().find_map(|&(option, name)| {
                Some((option, piece.strip_prefix(name)?.strip_prefix('>')?))
            });
            parts.push(named.map_or_else(
                || (format!("<{piece}"), None),
                |(option, rest)| (rest.to_owned(), Some(option)),
            ));
        }
        Self(parts)
    }

    /// The options that it names, in order.
    pub fn options(&self) -> impl Iterator<Item = ReadOption> {
        self.0.iter().filter_map(|(_, option)| *option)
    }

    /// The text, with each option as `name` spells it.
    pub fn spelt(&self, name: impl Fn(ReadOption) -> String) -> String {
        self.0.iter().map(|(after, option)| option.map(&name).unwrap_or_default() + after).collect()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.spelt(|option| format!("with_{}", option.name())))
    }
}
