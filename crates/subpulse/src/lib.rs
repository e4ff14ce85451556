#![doc = include_str!("../README.md")]

mod aim;
mod background;
mod blind;
mod cancel;
mod classic;
mod error;
mod estimate;
mod extract;
mod glimpse;
mod map;
mod model;
mod pulses;
mod reason;
mod receiver;
mod report;
mod residual;
mod scan;
mod search;
mod select;
mod sighting;
mod target;
mod tuning;
mod walk;

pub use blind::BlindZone;
pub use error::Error;
pub use map::RangeSpeedMap;
#[doc(hidden)]
pub use model::settling_score;
pub use pulses::{Echo, PulseReceiver, RangeProfiles};
pub use reason::Reason;
pub use receiver::Receiver;
pub use report::Report;
pub use search::Workspace;
#[doc(hidden)]
pub use sighting::{Measured, Sighting, Speed};
pub use target::Target;
#[doc(hidden)]
pub use {
    glimpse::Glimpse,
    walk::{MirrorWatch, Step, Walk},
};

pub use ndarray;
pub use num_complex::Complex32;
pub use subpulse_array::{AntennaArray, Bearing, Direction};
pub use subpulse_condition::{Note, NoteKind};
pub use subpulse_radar::{
    Burst, Clutter, Gate, Interference, Method, OffsetPhase, Processing, Radar, Stagger, Sweep,
    Trajectory, Waveform, Window,
};
pub use {
    subpulse_array as array, subpulse_ccrt as ccrt, subpulse_compress as compress,
    subpulse_condition as condition, subpulse_cube as cube, subpulse_detect as detect,
    subpulse_radar as radar, subpulse_scene as scene, subpulse_theory as theory,
    subpulse_waveform as waveform,
};
