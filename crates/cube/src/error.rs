/// The memory that a plan and one thread's buffers may take.
pub const MOST_BYTES: u64 = 1 << 30;

/// Why a cube could not be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The samples are not one dwell of the radar.
    #[error(
        "the samples are {rows} × {columns}, but a dwell is {pulses} pulses × {samples} samples"
    )]
    #[non_exhaustive]
    Shape {
        /// The rows given.
        rows: usize,
        /// The columns given.
        columns: usize,
        /// The pulses of a dwell.
        pulses: usize,
        /// The samples of the gate.
        samples: usize,
    },
    /// The radar has no such burst.
    #[error("there is no burst {burst}: the radar has {bursts}, counted from 0")]
    #[non_exhaustive]
    NoSuchBurst {
        /// The burst asked for.
        burst: usize,
        /// How many there are.
        bursts: usize,
    },
    /// A burst's cube would pass 2²⁶ cells.
    #[error(
        "a cube of {cells} cells is over the limit of 2^26; use fewer subpulses, pulses or samples"
    )]
    #[non_exhaustive]
    TooLarge {
        /// Subpulses × pulses × range cells.
        cells: u64,
    },
    /// A scan or its templates would take more than 1 GiB.
    #[error("the scan would need {} MiB, over its limit of {}", bytes >> 20, MOST_BYTES >> 20)]
    #[non_exhaustive]
    Memory {
        /// What it would need.
        bytes: u64,
    },
    /// The radar and what was asked of it do not go together.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsuitable {
        /// What is wrong, and what to do.
        reason: String,
    },
    /// A pulse could not be filtered.
    #[error(transparent)]
    Waveform(#[from] subpulse_waveform::Error),
    /// The settings do not suit the radar.
    #[error(transparent)]
    Radar(#[from] subpulse_radar::Error),
    /// A filter could not be planned.
    #[error(transparent)]
    Compress(#[from] subpulse_compress::Error),
}

/// Refuses a plan that would take more than 1 GiB.
pub(crate) fn check_memory(bytes: f64) -> Result<(), Error> {
    if bytes <= MOST_BYTES as f64 { Ok(()) } else { Err(Error::Memory { bytes: bytes as u64 }) }
}
