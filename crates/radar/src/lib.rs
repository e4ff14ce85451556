#![doc = include_str!("../README.md")]

mod error;
mod motion;
mod offset;
mod processing;
mod radar;
mod schedule;
mod timing;

pub use error::Error;
pub use motion::{Arrival, Trajectory};
pub use processing::{Clutter, Interference, Method, Processing};
pub use radar::{OffsetPhase, Radar, RadarBuilder};
pub use schedule::Schedule;
pub use subpulse_array::{self as array, AntennaArray};
pub use subpulse_waveform::{Sweep, Waveform, Window};
pub use timing::{Burst, Gate, Stagger};

/// The default propagation speed, in metres a second.
pub const SPEED_OF_LIGHT_MPS: f64 = 299_792_458.0;

/// The largest sizes that a [`Radar`] or [`Processing`] accepts.
pub mod limits {
    /// Bursts in a dwell.
    pub const BURSTS: usize = 64;
    /// Pulses in a burst.
    pub const PULSES: usize = 1 << 16;
    /// Stored samples of one pulse interval.
    pub const GATE_SAMPLES: usize = 1 << 22;
    /// Samples in a dwell: 512 MiB as 32-bit complex numbers.
    pub const DWELL_SAMPLES: usize = 1 << 26;
    /// Waveforms that take turns.
    pub const WAVEFORMS: usize = 4096;
    /// Subpulses in a pulse.
    pub const SUBPULSES: usize = 1024;
}
