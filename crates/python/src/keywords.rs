//! Keywords as the command's flags, and back.

use std::ffi::OsString;

use clap::{ArgAction, Args, Command};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use subpulse_present::messages::flag;

/// Each with its value as it would be typed.
pub(crate) type Keywords = Vec<(String, String)>;

/// Reads them as the flags of `A`, beside the name of a recording if it takes one.
pub(crate) fn parse<A: Args>(keywords: Keywords, recording: Option<OsString>) -> PyResult<A> {
    let command = A::augment_args(Command::new("subpulse").no_binary_name(true));
    let mut words: Vec<OsString> = Vec::new();
    for (name, value) in keywords {
        let known =
            command.get_arguments().find(|one| one.get_id() == &name && !one.is_positional());
        let known = known
            .ok_or_else(|| PyTypeError::new_err(format!("unexpected keyword argument '{name}'")))?;
        match (known.get_action(), value.as_str()) {
            (ArgAction::SetTrue, "false") => {}
            (ArgAction::SetTrue, "true") => words.push(flag(&name).into()),
            _ => words.push(format!("{}={value}", flag(&name)).into()),
        }
    }
    words.extend(recording.into_iter().flat_map(|name| ["--".into(), name]));
    command.try_get_matches_from(words).and_then(|matches| A::from_arg_matches(&matches)).map_err(
        |error| {
            // The paragraphs after the first are about the shell.
            let text = error.to_string();
            let problem =
                text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            PyValueError::new_err(with_keywords(
                &problem.split_whitespace().collect::<Vec<_>>().join(" "),
            ))
        },
    )
}

/// Spells each flag of a message as its keyword.
pub(crate) fn with_keywords(message: &str) -> String {
    let mut pieces = message.split("--");
    let mut spelt = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let is_flag = spelt.chars().next_back().is_none_or(|before| " '(".contains(before))
            && piece.starts_with(|first: char| first.is_ascii_lowercase());
        if !is_flag {
            spelt = spelt + "--" + piece;
            continue;
        }
        let end = piece.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
        let (name, rest) = piece.split_at(end.unwrap_or(piece.len()));
        let after_placeholder = rest.strip_prefix(" <").and_then(|rest| rest.split_once('>'));
        spelt = spelt + &name.replace('-', "_") + after_placeholder.map_or(rest, |(_, rest)| rest);
    }
    spelt
}
