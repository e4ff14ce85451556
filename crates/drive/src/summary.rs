use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use subpulse::{Clutter, Note, NoteKind};
use subpulse_track::Untracked;

use crate::error::message;
use crate::results::kinds;
use crate::source::warning_about;
use crate::{Job, Notice};

/// The untracked targets that a warning lists.
const SHOWN: usize = 5;

/// How many of a run's dwells or pulses had each kind of note.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    name: PathBuf,
    unit: String,
    /// Whether the adaptive clutter filter is still to be tried.
    can_filter: bool,
    all: u64,
    noted: u64,
    /// In the order of the kinds.
    by_kind: BTreeMap<u8, Count>,
    /// The number of sure targets that are in no track, and the first few in words.
    untracked: (u64, Vec<String>),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Count {
    kind: String,
    advice: String,
    count: u64,
    first: u64,
}

impl Summary {
    pub(crate) fn of_dwells(job: &Job) -> Self {
        let can_filter = job.processing.clutter() != Clutter::Adaptive;
        Self { unit: "dwell".into(), can_filter, ..Self::of_pulses(job) }
    }

    pub(crate) fn of_pulses(job: &Job) -> Self {
        let name = job.source.name.to_string_lossy().into_owned().into();
        Self {
            name,
            unit: "pulse".into(),
            can_filter: false,
            all: 0,
            noted: 0,
            by_kind: BTreeMap::new(),
            untracked: Default::default(),
        }
    }

    pub(crate) fn add(&mut self, index: u64, notes: &[Note]) {
        self.all += 1;
        self.noted += u64::from(!notes.is_empty());
        for kind in kinds(notes) {
            let first = || Count {
                kind: kind.name().into(),
                advice: advice(kind, self.can_filter).into(),
                count: 0,
                first: index,
            };
            self.by_kind.entry(kind as u8).or_insert_with(first).count += 1;
        }
    }

    pub(crate) fn add_untracked(&mut self, untracked: &Untracked) {
        let value = |name| untracked.note().value(name).unwrap_or(f64::NAN);
        let [range_m, rate_mps, snr_db] = ["range_m", "range_rate_mps", "snr_db"].map(value);
        let text = format!(
            "dwell {}: {range_m:.1} m, {rate_mps:.2} m/s, {snr_db:.1} dB",
            untracked.dwell()
        );
        self.untracked.1.extend((self.untracked.1.len() < SHOWN).then_some(text));
        self.untracked.0 += 1;
    }

    /// The summary of this run and of one that went on where it ended.
    #[must_use]
    pub fn followed_by(mut self, later: Self) -> Self {
        (self.all, self.noted) = (self.all + later.all, self.noted + later.noted);
        for (kind, more) in later.by_kind {
            self.by_kind.entry(kind).and_modify(|known| known.count += more.count).or_insert(more);
        }
        self.untracked.0 += later.untracked.0;
        self.untracked.1.extend(later.untracked.1);
        self.untracked.1.truncate(SHOWN);
        self
    }

    /// A warning with the counts and what to do about each kind, unless there were no notes.
    /// `in_full` names what gives each note whole, such as a flag.
    pub fn warning(&self, in_full: &str) -> Option<Notice> {
        let Self { unit, all, noted, .. } = self;
        let mut lines = Vec::from_iter((*noted > 0).then(|| {
            format!("{noted} of {all} {unit}s have notes, which {in_full} gives in full")
        }));
        for Count { kind, advice, count, first } in self.by_kind.values() {
            lines.push(format!("  {kind} in {count}, first in {unit} {first}: {advice}"));
        }
        if let (count @ 1.., first) = &self.untracked {
            let targets = if *count == 1 { "target is" } else { "targets are" };
            lines.push(format!("{count} sure {targets} untracked: too faint for a track alone, and borne out by no other dwell"));
            lines.extend(first.iter().map(|one| format!("  {one}")));
        }
        (!lines.is_empty()).then(|| warning_about(&self.name, message(&lines.join("\n"))))
    }
}

fn advice(kind: NoteKind, can_filter: bool) -> &'static str {
    match kind {
        NoteKind::Tone => "a carrier was removed; if it is your signal, pass <interference> keep",
        NoteKind::Impulses => {
            "short interference was blanked; if it is your signal, pass <interference> keep"
        }
        NoteKind::Clipping => {
            "samples are at the converter's limit, which hides targets near a strong one; lower the gain"
        }
        NoteKind::Fill => "runs of one value were left out; check the recorder for lost samples",
        NoteKind::Spread if can_filter => {
            "a return that is no point may hide targets; if it is clutter, try <clutter> adaptive"
        }
        NoteKind::Spread => "a return that is no point may hide targets at its ranges",
        NoteKind::Incoherent => {
            "an echo's phase does not carry from pulse to pulse, so its speed is coarse; check the pulse times and waveforms, or use subpulse pulses"
        }
        NoteKind::Unresolved => {
            "too few bursts hold an echo at one range; it may be that of an earlier pulse, which <max_range_m> would place"
        }
        NoteKind::Timing => {
            "pulses are not where the radar file puts them; if the recorder lost no samples, check the PRFs and <start>"
        }
        NoteKind::Blind => {
            "too few bursts are left to find a target at many speeds of some ranges; more bursts, or more pulses in each, would narrow that"
        }
        NoteKind::Jammer => {
            "noise from one direction was nulled, and with it targets in that direction"
        }
        NoteKind::DeadChannel => {
            "a channel holds next to nothing, and was left out; check its cable and amplifier"
        }
        NoteKind::UnequalGains => {
            "the channels' noise differs, and they were weighed by it; subpulse calibrate measures gains_db"
        }
        NoteKind::NoDirection => {
            "a strong echo fits no direction; check phases_deg (subpulse calibrate measures them), the order of the channels, whether positions_m is mirrored, and max_off_axis_deg"
        }
        NoteKind::Mirror => {
            "an echo has a mirror image as strong as itself, or moves against its Doppler shift, so I and Q are misread; subpulse check tries <swap_iq>, <iq_order> iiqq and offset_hz"
        }
        NoteKind::WorkLimit if can_filter => {
            "only the strongest candidates were examined; try <clutter> adaptive, or a lower <false_targets_per_dwell>"
        }
        _ => "only the strongest candidates were examined; try a lower <false_targets_per_dwell>",
    }
}
