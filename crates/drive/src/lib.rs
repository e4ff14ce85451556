#![doc = include_str!("../README.md")]

mod calibration;
mod check;
mod dwell_report;
mod dwells;
mod error;
mod job;

mod pool;
mod pulses;
mod results;
mod run;
mod source;
mod summary;
mod tracks;

pub use calibration::Calibration;
#[doc(hidden)]
pub use check::{Check, Mend, Verdict};
pub use dwell_report::DwellReport;
pub use error::Error;
pub use job::Job;
pub use pool::Stop;
pub use pulses::PulseReport;
pub use results::{Record, Results};
pub use run::{Event, Run};
pub use source::{Notice, Source};
pub use summary::Summary;
pub use tracks::TrackReport;
pub use {subpulse, subpulse_io as io, subpulse_track as track};
