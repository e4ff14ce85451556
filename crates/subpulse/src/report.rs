use subpulse_condition::{Note, NoteKind};

use crate::residual::Residual;
use crate::search::{Found, Kind, Outcome};
use crate::{BlindZone, Reason, Target, blind};

/// What a receiver made of one dwell: its [`Target`]s or, of one pulse, its [`Echo`](crate::Echo)es.
#[derive(Debug, Clone, PartialEq)]
pub struct Report<T = Target> {
    targets: Vec<T>,
    notes: Vec<Note>,
    blind: Vec<BlindZone>,
    work: u64,
}

impl<T> Report<T> {
    /// `describe` gives each echo that is reported.
    pub(crate) fn new(
        residual: &mut Residual<'_>,
        outcome: Outcome,
        mut describe: impl FnMut(&mut Residual<'_>, &Found) -> T,
    ) -> Self {
        let (mut notes, work) = (residual.conditioned().notes().to_vec(), residual.work());
        notes.extend(outcome.found.iter().filter_map(|found| note_of(residual, found)));
        let (blind, of_blind) = blind::find(residual, &outcome.found);
        notes.extend(outcome.found.iter().find_map(|found| note_misfit(residual, found)));
        let mirrored = outcome
            .found
            .iter()
            .find(|found| found.is_reported() && found.reasons.has(Reason::Mirror));
        let range_m = |found: &Found| residual.layout().trajectory(found.fit().motion).range_m();
        notes.extend(
            mirrored.map(|found| Note::new(NoteKind::Mirror).with("range_m", range_m(found))),
        );
        notes.extend(outcome.notes.into_iter().chain(of_blind));
        let reported = outcome.found.iter().filter(|found| found.is_reported());
        Self {
            targets: reported
                .map(|found| {
                    residual.steer(&found.beam);
                    describe(residual, found)
                })
                .collect(),
            notes,
            blind,
            work,
        }
    }

    pub(crate) fn without_notes(targets: Vec<T>) -> Self {
        Self { targets, notes: Vec::new(), blind: Vec::new(), work: 0 }
    }

    pub(crate) fn with_note(mut self, note: Option<Note>) -> Self {
        self.notes.extend(note);
        self
    }

    /// Nothing but this note, if there is one.
    pub(crate) fn unless(self, note: Option<Note>) -> Self {
        if note.is_some() { Self::without_notes(Vec::new()).with_note(note) } else { self }
    }

    /// The targets, strongest first; at most 1024.
    pub fn targets(&self) -> &[T] {
        &self.targets
    }

    /// The targets alone.
    pub fn into_targets(self) -> Vec<T> {
        self.targets
    }

    /// What else the samples held, and why targets may be missing. A clean dwell has none.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Where clutter or a cancelled echo left too few bursts to find a target, nearest first.
    pub fn blind_zones(&self) -> &[BlindZone] {
        &self.blind
    }

    /// Whether there is a note of this kind.
    pub fn has(&self, kind: NoteKind) -> bool {
        self.notes.iter().any(|note| note.kind() == kind)
    }

    /// The operations that it took, as counted against the
    /// [limit](crate::Receiver::work_limit). They are the same on every run.
    pub fn work(&self) -> u64 {
        self.work
    }
}

fn note_misfit(residual: &Residual<'_>, found: &Found) -> Option<Note> {
    let share = found.aim.as_ref().filter(|_| found.is_reported())?.located.misfit_share()?;
    let range_m = residual.layout().trajectory(found.fit().motion).range_m();
    Some(Note::new(NoteKind::NoDirection).with("range_m", range_m).with("share", share))
}

fn note_of(residual: &Residual<'_>, found: &Found) -> Option<Note> {
    let (layout, fit) = (residual.layout(), found.fit());
    let (strongest, look) =
        layout.bursts.iter().zip(&fit.looks).max_by(|a, b| a.1.snr().total_cmp(&b.1.snr()))?;
    let then = layout.after(fit.motion, strongest.middle_s);
    // A burst alone does not tell the fold of a range.
    let folded =
        if found.is_reported() { then.lag - layout.gate_lag(strongest, then.lag) } else { 0.0 };
    let range_m = layout.radar().range_m(
        folded
            + layout.apparent_lag(
                fit.motion,
                strongest,
                if strongest.is_coupled() { 0.0 } else { then.doppler_hz },
            ),
    );
    let note = |kind, snr: f64| {
        Note::new(kind).with("range_m", range_m).with("snr_db", 10.0 * snr.max(1e-3).log10())
    };
    match found.kind {
        Kind::Incoherent(score) => {
            Some(note(NoteKind::Incoherent, score / layout.bursts.len() as f64))
        }
        kind if kind == Kind::Unresolved
            || kind == Kind::Target && found.reasons.has(Reason::FewBursts) =>
        {
            Some(note(NoteKind::Unresolved, look.snr()).with("burst", strongest.index as f64))
        }
        Kind::Flash => Some(note(NoteKind::Impulses, look.snr() * strongest.pulses.len() as f64)),
        _ => None,
    }
}

impl Report {
    /// For a doubt that only other dwells can show.
    #[doc(hidden)]
    pub fn doubt_all(&mut self, reason: Reason) {
        let sure_of_it = self.targets.iter_mut().filter(|target| !target.reasons.contains(&reason));
        sure_of_it.for_each(|target| target.reasons.push(reason));
    }
}
