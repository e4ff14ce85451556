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

/// How a raw file orders the two parts of its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IqOrder {
    /// Each I and then its Q.
    #[default]
    Iq,
    /// Two I, and then their two Q.
    Iiqq,
}

/// What a file cannot say about itself.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) datatype: Option<Datatype>,
    pub(crate) channel: Option<Channel>,
    pub(crate) channels: Option<u64>,
    pub(crate) iq_order: IqOrder,
    pub(crate) header_bytes: Option<u64>,
    pub(crate) variable: Option<String>,
    pub(crate) start: Option<Start>,
    pub(crate) swap_iq: bool,
    pub(crate) real: bool,
    pub(crate) transpose: bool,
    pub(crate) continuous: bool,
    pub(crate) verify: bool,
    pub(crate) needed_dwells: Option<u64>,
    pub(crate) head_samples: Option<u64>,
    pub(crate) is_trial: bool,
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

    /// How many channels a raw file holds, sample by sample. Default: one.
    pub fn with_channels(self, channels: u64) -> Self {
        Self { channels: Some(channels), ..self }
    }

    /// The order of I and Q in a raw file.
    pub fn with_iq_order(self, iq_order: IqOrder) -> Self {
        Self { iq_order, ..self }
    }

    /// Skips so many bytes, and takes the rest of the file as raw samples, whatever it starts with.
    pub fn with_header_bytes(self, header_bytes: u64) -> Self {
        Self { header_bytes: Some(header_bytes), ..self }
    }

    /// An option that is set, and that only a raw file can have.
    pub(crate) fn of_raw_files(&self) -> Option<&'static str> {
        let is_set =
            [self.channels.is_some(), self.iq_order != IqOrder::Iq, self.header_bytes.is_some()];
        ["channels", "iq_order", "header_bytes"]
            .into_iter()
            .zip(is_set)
            .find(|one| one.1)
            .map(|one| one.0)
    }

    /// The array of an HDF5, MATLAB or `.npz` file, the recording of an archive, or a Digital RF channel.
    /// `run.iq` is a field of a structure, and `a,b` takes two real arrays as I and Q, or several Digital RF channels.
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

    /// Only so many dwells from the start will be read, so a file that is cut or damaged after them is not refused.
    pub fn with_needed_dwells(self, dwells: u64) -> Self {
        Self { needed_dwells: Some(dwells), ..self }
    }

    /// For a quick look: a recording that takes long to open may end after so many samples, and is not searched for leakage.
    #[doc(hidden)]
    pub fn with_head_samples(self, samples: u64) -> Self {
        Self { head_samples: Some(samples), ..self }
    }

    /// Reads the whole file first, to test its SigMF or zip checksum.
    pub fn with_verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }
}

/// For trying the other choices.
#[doc(hidden)]
impl ReadOptions {
    /// Nobody will read its warnings.
    pub fn with_trial(self, is_trial: bool) -> Self {
        Self { is_trial, ..self }
    }

    pub fn swaps_iq(&self) -> bool {
        self.swap_iq
    }

    pub fn transposes(&self) -> bool {
        self.transpose
    }

    pub fn is_continuous(&self) -> bool {
        self.continuous
    }

    pub fn iq_order(&self) -> IqOrder {
        self.iq_order
    }

    pub fn channel(&self) -> Option<Channel> {
        self.channel
    }

    pub fn header_bytes(&self) -> Option<u64> {
        self.header_bytes
    }

    pub fn start(&self) -> Option<Start> {
        self.start
    }
}
