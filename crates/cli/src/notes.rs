//! The summary of a run's notes, on standard error.

use std::collections::BTreeMap;

use subpulse::{Clutter, Echo, Note, NoteKind, Processing, Report};
use subpulse_io::Dwell;

use crate::recording::Source;

/// The kinds of some notes, each once, in a fixed order.
pub(crate) fn kinds(notes: &[Note]) -> Vec<NoteKind> {
    let mut kinds: Vec<NoteKind> = notes.iter().map(Note::kind).collect();
    kinds.sort_unstable();
    kinds.dedup();
    kinds
}

/// Those of reading a dwell, and then those of processing it.
pub(crate) fn all_notes(dwell: &Dwell, processed: Option<&[Note]>) -> Vec<Note> {
    [dwell.notes(), processed.unwrap_or_default()].concat()
}

/// A pulse that was skipped has its dwell's notes.
pub(crate) fn pulse_notes<'a>(dwell: &'a Dwell, report: Option<&'a Report<Echo>>) -> &'a [Note] {
    report.map_or(dwell.notes(), Report::notes)
}

/// For each kind, how many dwells or pulses had it, and the first that did.
#[derive(Default)]
pub(crate) struct Summary {
    all: u64,
    noted: u64,
    by_kind: BTreeMap<NoteKind, (u64, u64)>,
}

impl Summary {
    pub(crate) fn add(&mut self, index: u64, notes: &[Note]) {
        self.all += 1;
        self.noted += u64::from(!notes.is_empty());
        kinds(notes)
            .into_iter()
            .for_each(|kind| self.by_kind.entry(kind).or_insert((0, index)).0 += 1);
    }

    /// `unit` is "dwell" or "pulse", and `in_full` says how to see each note.
    pub(crate) fn print(
        &self,
        source: &Source,
        unit: &str,
        processing: &Processing,
        in_full: &str,
    ) {
        if self.noted == 0 {
            return;
        }
        let filters = unit == "dwell" && processing.clutter() != Clutter::Adaptive;
        let lines = self.by_kind.iter().map(|(&kind, (count, first))| {
            format!(
                "\n  {} in {count}, first in {unit} {first}: {}",
                kind.name(),
                advice(kind, filters)
            )
        });
        source.warn(format_args!(
            "{} of {} {unit}s have notes, which {in_full} gives in full{}",
            self.noted,
            self.all,
            lines.collect::<String>()
        ));
    }
}

/// `can_filter` says whether the adaptive clutter filter is still to be tried.
fn advice(kind: NoteKind, can_filter: bool) -> &'static str {
    match kind {
        NoteKind::Tone => "a carrier was removed; if it is your signal, pass --interference keep",
        NoteKind::Impulses => {
            "short interference was blanked; if it is your signal, pass --interference keep"
        }
        NoteKind::Clipping => {
            "samples are at the converter's limit, which hides targets near a strong one; lower the gain"
        }
        NoteKind::Fill => "runs of one value were left out; check the recorder for lost samples",
        NoteKind::Spread if can_filter => {
            "a return that is no point may hide targets; if it is clutter, try --clutter adaptive"
        }
        NoteKind::Spread => "a return that is no point may hide targets at its ranges",
        NoteKind::Incoherent => {
            "an echo's phase does not carry from pulse to pulse, so its speed is coarse; check the pulse times and waveforms, or use subpulse pulses"
        }
        NoteKind::Unresolved => {
            "too few bursts hold an echo at one range; it may be that of an earlier pulse, which --max-range-m would place"
        }
        NoteKind::Timing => {
            "pulses are not where the radar file puts them; if the recorder lost no samples, check the PRFs and --start"
        }
        NoteKind::WorkLimit if can_filter => {
            "only the strongest candidates were examined; try --clutter adaptive, or a lower --false-targets-per-dwell"
        }
        _ => "only the strongest candidates were examined; try a lower --false-targets-per-dwell",
    }
}
