//! What all formats yield.

use std::path::PathBuf;

use subpulse_radar::Radar;

use crate::error::Result;
use crate::storage::{Array, Bytes, Datatype, Parts};

pub(crate) type ForRadar = dyn FnOnce(&Radar) -> Result<Contents> + Send;

/// What a file says about its samples.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) format: &'static str,
    /// Every file that is read.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) variables: Vec<Variable>,
    /// Other names of variables, or of the groups that hold them, each with the name that it stands for.
    pub(crate) aliases: Vec<(String, String)>,
    /// Whether the format has no notion of a stream, so that a real array may be anything.
    pub(crate) holds_arrays: bool,
    pub(crate) samples_down_columns: bool,
    pub(crate) channels: Channels,
    pub(crate) sample_rate: Option<StatedRate>,
    /// Where the radio was tuned, from each stored sample on, and what the file calls that.
    pub(crate) tunings_hz: Vec<(u64, f64)>,
    pub(crate) tuning_name: &'static str,
    /// The radar file that a recording of ours carries.
    pub(crate) radar_text: Option<String>,
    /// Stored samples whose time is stated, in order.
    pub(crate) times: Vec<(u64, crate::Utc)>,
    /// Stored samples whose number in the stream is stated, in order, and what the file calls that.
    pub(crate) stream_indices: Vec<(u64, u64)>,
    pub(crate) index_name: &'static str,
    /// Whether those numbers run on while nothing is recorded, so that a dwell in a gap was never there.
    pub(crate) has_pauses: bool,
    /// Reads all samples, to count those that the recorder made up.
    pub(crate) count_filled: Option<Box<dyn Fn() -> Result<u64> + Send + Sync>>,
    pub(crate) warnings: Vec<String>,
    /// How it is truncated or damaged. The samples then end where that is.
    pub(crate) cut: Option<String>,
    /// Opens it anew, where the radar is needed to read its time stamps.
    pub(crate) for_radar: Option<Box<ForRadar>>,
    /// Opens its variables as the channels of one recording, where they may be such.
    pub(crate) together: Option<Box<dyn Fn() -> Result<Contents> + Send>>,
}

impl Contents {
    /// A stream that holds one sample of each channel in turn.
    pub(super) fn interleaved(
        format: &'static str,
        samples: Bytes,
        datatype: Datatype,
        channels: u64,
    ) -> Self {
        let mut parts = Parts::packed(samples, datatype);
        parts.planes_mut()[0].step = channels * datatype.size();
        Self {
            format,
            variables: vec![Variable::of(Array::stream(parts))],
            channels: if channels > 1 { Channels::Separate(channels) } else { Channels::One },
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Channels {
    #[default]
    One,
    /// Interleaved, and independent unless the user says otherwise.
    Separate(u64),
    /// Interleaved real channels that are I and Q in turn.
    Pairs(u64),
}

impl Channels {
    pub(crate) fn count(self) -> u64 {
        match self {
            Self::One => 1,
            Self::Separate(count) | Self::Pairs(count) => count,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct StatedRate {
    pub(crate) hz: f64,
    pub(crate) key: &'static str,
    /// How far the format's own rounding can move it.
    pub(crate) rounding_hz: f64,
}

impl StatedRate {
    /// A header that has no rate holds zero.
    pub(super) fn of_header(hz: f64, rounding_hz: f64) -> Option<Self> {
        (hz > 0.0 && hz.is_finite()).then_some(Self {
            hz,
            key: "its header's sample rate",
            rounding_hz,
        })
    }
}

/// A named array, which is opened only if it is chosen.
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) shape: Vec<u64>,
    /// The type of the samples, or what the variable is instead.
    pub(crate) datatype: std::result::Result<Datatype, String>,
    pub(crate) open: Box<dyn Fn() -> Result<Array> + Send>,
}

impl Variable {
    /// An array that is open already, and has no name.
    pub(super) fn of(array: Array) -> Self {
        let (shape, datatype) = (array.shape.clone(), Ok(array.parts.datatype()));
        Self { name: String::new(), shape, datatype, open: Box::new(move || Ok(array.clone())) }
    }

    pub(super) fn unreadable(file: &Bytes, name: String, what: String) -> Self {
        let problem = format!("\"{name}\" is {what}; save the samples as a plain numeric array");
        let file = file.clone();
        Self {
            name,
            shape: Vec::new(),
            datatype: Err(what),
            open: Box::new(move || Err(file.invalid(&problem))),
        }
    }
}
