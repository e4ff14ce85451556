//! `check`.

use serde::Serialize;
use subpulse_drive::{Check, Mend, Verdict};

use crate::messages::{Listener, flag};
use crate::recording::Given;
use crate::settings::InputArgs;

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct CheckArgs {
    #[command(flatten)]
    input: InputArgs,
}

#[derive(Serialize)]
pub struct Answer {
    verdict: &'static str,
    mends: Vec<Change>,
    pub text: String,
}

#[derive(Serialize)]
struct Change {
    change: String,
    reason: String,
}

impl CheckArgs {
    /// `spell` names an option in the answer.
    pub fn check(
        &self,
        given: Given,
        listener: &impl Listener,
        spell: fn(&str) -> String,
    ) -> anyhow::Result<Answer> {
        let InputArgs { threads, recording, waveforms } = &self.input;
        let (origin, radar_file) = recording.locate(given)?;
        let (name, dwells) = (origin.path().to_owned(), recording.dwells());
        let check = threads
            .pool()?
            .install(|| Check::new(origin, recording.options(), &radar_file, dwells, waveforms))?;
        check
            .warnings
            .iter()
            .for_each(|warning| listener.warn(warning.clone().about(&name).spelt(flag)));
        Ok(Answer::new(&check, spell))
    }
}

impl Answer {
    pub fn to_json(&self) -> anyhow::Result<String> {
        Ok(serde_json::to_string(self)?)
    }

    fn new(check: &Check, spell: fn(&str) -> String) -> Self {
        let change = |mend: &Mend| Change {
            change: mend.change.spelt(spell),
            reason: mend.reason.spelt(spell),
        };
        let mends = Vec::from_iter(check.mends.iter().map(change));
        let (verdict, mut text) = match check.verdict {
            Verdict::Fits => {
                ("fits", "The recording and its radar file agree: they fit.".to_owned())
            }
            Verdict::Mend => ("mend", "Another reading is clearly better. Try:".to_owned()),
            Verdict::Unclear => {
                let rest = if mends.is_empty() {
                    "No other reading is better."
                } else {
                    "This comes nearest:"
                };
                (
                    "unclear",
                    format!(
                        "The strongest echo is no clean point. It may be clutter or a trail, or else the code or the PRFs are wrong. {rest}"
                    ),
                )
            }
            _ => {
                let (first, end) = (check.dwells.start, check.dwells.end);
                let text = format!(
                    "No reading shows a strong echo in dwells {first}..{end}, so there is nothing to judge by. Choose others with {}.",
                    spell("dwells")
                );
                ("nothing", text)
            }
        };
        for (place, Change { change, reason }) in mends.iter().enumerate() {
            text += &format!("\n  {}{change}  ({reason})", if place > 0 { "or " } else { "" });
        }
        if let spare @ 1.. = check.spare_samples {
            text += &format!(
                "\nIt is {spare} samples longer than whole rows. If those come first, ranges need {} {spare}.",
                spell("start")
            );
        }
        if check.is_sign_open {
            text += "\nThe echo moves too little in range to confirm the sign of its speed.";
        }
        if check.untried > 0 {
            text += &format!("\nThere was no time for {} less likely readings.", check.untried);
        }
        Self { verdict, mends, text }
    }
}
