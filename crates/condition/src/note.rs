/// What a dwell had besides point targets and noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NoteKind {
    /// A narrow-band interferer, which was removed.
    Tone,
    /// Short interference, which was blanked.
    Impulses,
    /// Samples at the converter's limit.
    Clipping,
    /// A run of one value in place of samples, which was blanked.
    Fill,
    /// A strong return that is no point target.
    Spread,
    /// An echo whose phase does not carry from pulse to pulse.
    Incoherent,
    /// An echo that too few bursts hold at one range to give its speed, as that of an earlier pulse.
    Unresolved,
    /// More candidates than were examined.
    WorkLimit,
    /// Pulses that are not where the radar's description puts them.
    Timing,
    /// Ranges at which too few bursts are left to find a target at many speeds.
    Blind,
    /// A sure target that is in no track, since it is faint and no other dwell bears it out.
    Untracked,
    /// Noise from one direction, which was nulled.
    Jammer,
    /// A channel that holds next to nothing, and was left out.
    DeadChannel,
    /// Channels whose noise differs by more than their stated gains, and which were weighed by it.
    UnequalGains,
    /// A strong echo whose phases across the antennas fit no direction.
    NoDirection,
    /// An echo with a mirror image as strong as itself, or whose range moves against its Doppler shift.
    Mirror,
}

impl NoteKind {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tone => "tone",
            Self::Impulses => "impulses",
            Self::Clipping => "clipping",
            Self::Fill => "fill",
            Self::Spread => "spread",
            Self::Incoherent => "incoherent",
            Self::Unresolved => "unresolved",
            Self::WorkLimit => "work_limit",
            Self::Timing => "timing",
            Self::Blind => "blind",
            Self::Untracked => "untracked",
            Self::Jammer => "jammer",
            Self::DeadChannel => "dead_channel",
            Self::UnequalGains => "unequal_gains",
            Self::NoDirection => "no_direction",
            Self::Mirror => "mirror",
        }
    }
}

/// One finding, with named numbers that say where and how much.
///
/// ```
/// use subpulse_condition::{Note, NoteKind};
/// let note = Note::new(NoteKind::Tone).with("frequency_hz", 3e5);
/// assert_eq!(note.value("frequency_hz"), Some(3e5));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Note {
    kind: NoteKind,
    values: Vec<(&'static str, f64)>,
}

impl Note {
    /// A note with no numbers.
    pub fn new(kind: NoteKind) -> Self {
        Self { kind, values: Vec::new() }
    }

    /// Adds a number, whose name carries its unit.
    #[must_use]
    pub fn with(mut self, name: &'static str, value: f64) -> Self {
        self.values.push((name, value));
        self
    }

    /// What was found.
    pub fn kind(&self) -> NoteKind {
        self.kind
    }

    /// Each number with its name.
    pub fn values(&self) -> &[(&'static str, f64)] {
        &self.values
    }

    /// One of them.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.values.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
    }
}
