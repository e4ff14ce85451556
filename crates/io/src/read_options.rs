//! What a caller says of a recording that the file does not.

use crate::Datatype;

/// Which of several channels hold the samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// This channel, counted from 0. In a WAV file it is this pair of I and Q.
    Index(u64),
    /// The first two real channels, as I and Q.
    Iq,
    /// All channels added up, as they are.
    Sum,
    /// Each channel beside the others, for the receiver to combine. That is the default of a radar with an array.
    All,
}

/// Where a dwell's first pulse is in a stream of samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// At this sample, which may be fractional in a continuous recording.
    Sample(f64),
    /// Where the transmitter's leakage shows it to be, which is then followed through the whole
    /// stream. For continuous recordings only.
    Leakage,
}

/// What a file cannot say about itself.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) datatype: Option<Datatype>,
    pub(crate) channel: Option<Channel>,
    pub(crate) variable: Option<String>,
    pub(crate) start: Option<Start>,
    pub(crate) swap_iq: bool,
    pub(crate) real: bool,
    pub(crate) transpose: bool,
    pub(crate) continuous: bool,
    pub(crate) verify: bool,
}

impl ReadOptions {
    /// The defaults, which suit a file that leaves nothing unclear.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sample type of a raw file. Default: what its extension says.
    pub fn with_datatype(self, datatype: Datatype) -> Self {
        Self { datatype: Some(datatype), ..self }
    }

    /// The channel, if there are several: interleaved, or along an array's first or last axis.
    pub fn with_channel(self, channel: Channel) -> Self {
        Self { channel: Some(channel), ..self }
    }

    /// The array of an HDF5, MATLAB or `.npz` file, the recording of an archive, or a Digital RF channel.
    /// `run.iq` is a field of a structure, and `a,b` takes two real arrays as I and Q.
    pub fn with_variable(self, name: &str) -> Self {
        Self { variable: Some(name.into()), ..self }
    }

    /// Where the first pulse is. Default: at sample 0.
    pub fn with_start(self, start: Start) -> Self {
        Self { start: Some(start), ..self }
    }

    /// Exchanges I and Q, which turns the sign of every speed.
    pub fn with_swap_iq(self, swap_iq: bool) -> Self {
        Self { swap_iq, ..self }
    }

    /// Accepts a real array or one WAV channel as samples whose Q is zero.
    pub fn with_real(self, real: bool) -> Self {
        Self { real, ..self }
    }

    /// Takes the other reading of an array whose shape fits both ways.
    pub fn with_transpose(self, transpose: bool) -> Self {
        Self { transpose, ..self }
    }

    /// Cuts the radar's gate out of a recording that holds whole intervals.
    pub fn with_continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// Reads the whole file first, to test its SigMF or zip checksum.
    pub fn with_verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }
}
