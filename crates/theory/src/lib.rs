#![doc = include_str!("../README.md")]

mod approximations;
mod bessel;
mod bounds;
mod counts;
mod density;
mod detector;
mod dwell;
mod error;
mod exact;
mod marcum;
mod model;
mod probabilities;
mod quadrature;
mod root;
mod swerling;

pub use approximations::{albersheim_snr_db, shnidman_snr_db};
pub use bounds::{doppler_bound_hz, frequency_bound_hz, range_bound_m};
pub use detector::Detector;
pub use dwell::{Dwell, at_least};
pub use error::Error;
pub use marcum::marcum_q;
pub use model::{Model, Noise};
pub use probabilities::{Event, Probabilities, Tails};
pub use swerling::Swerling;

fn power_from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

fn db_from_power(power: f64) -> f64 {
    10.0 * power.log10()
}
