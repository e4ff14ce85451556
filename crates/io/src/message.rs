use std::fmt;

/// The choices of `ReadOptions`.
const READ_OPTIONS: &[&str] = &[
    "datatype",
    "channel",
    "channels",
    "iq_order",
    "header_bytes",
    "variable",
    "start",
    "swap_iq",
    "real",
    "transpose",
    "continuous",
    "verify",
    "dwells",
];

/// Text for people, in which a front end can give each option its own name: a flag, or a keyword.
///
/// Displayed as it is, an option is named by the method that sets it, such as `with_swap_iq`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Vec<(Option<&'static str>, String)>);

impl Message {
    pub(crate) fn new(text: &str) -> Self {
        Self::naming(READ_OPTIONS, text)
    }

    /// An option stands in `text` as its name in angle brackets.
    #[doc(hidden)]
    pub fn naming(options: &[&'static str], text: &str) -> Self {
        let mut pieces = text.split('<');
        let mut parts = vec![(None, pieces.next().unwrap_or_default().to_owned())];
        for piece in pieces {
            let named = options.iter().find_map(|&option| {
                Some((Some(option), piece.strip_prefix(option)?.strip_prefix('>')?.to_owned()))
            });
            parts.push(named.unwrap_or_else(|| (None, format!("<{piece}"))));
        }
        Self(parts)
    }

    /// The same after the name of a file.
    #[doc(hidden)]
    #[must_use]
    pub fn about(mut self, path: &std::path::Path) -> Self {
        self.0.insert(0, (None, format!("{}: ", printable(&path.to_string_lossy()))));
        self
    }

    /// The text, with each option as `spell` gives it from its name in snake case, such as `swap_iq`.
    pub fn spelt(&self, spell: impl Fn(&str) -> String) -> String {
        self.0
            .iter()
            .map(|(option, after)| option.map(&spell).unwrap_or_default() + after)
            .collect()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.spelt(|option| format!("with_{option}")))
    }
}

/// Spells out control characters, which a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    let spell = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(spell).collect()
}
