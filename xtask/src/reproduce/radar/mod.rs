//! Studies of the paper's radar: its pulse, and a phase code of the same length and bandwidth.

pub(super) mod ambiguity;
pub(super) mod doppler_loss;
pub(super) mod panels;
mod peaks;
pub(super) mod receiver;

use anyhow::Result;
use serde_json::{Value, json};
use subpulse_radar::{Burst, Gate, Radar, Sweep, Waveform};

const CARRIER_HZ: f64 = 6e9;
const SAMPLE_RATE_HZ: f64 = 4e6;
const BANDWIDTH_HZ: f64 = 2e6;
const WIDTH_S: f64 = 25e-6;
const CHIPS: usize = 50;
const SUBPULSES: usize = 8;
const GATE: (usize, f64) = (512, 30e-6);
/// PRF and pulse count, as in the captions of the paper's panels.
const BURSTS: [(f64, usize); 4] = [(1700.0, 11), (1900.0, 13), (2100.0, 17), (2300.0, 19)];
const RANGE_M: f64 = 10e3;
const RANGE_RATE_MPS: f64 = 900.0;
/// Of the code's phases and of the noise.
const SEED: u64 = 1;

fn lfm() -> Result<Waveform> {
    Ok(Waveform::lfm(BANDWIDTH_HZ, WIDTH_S, Sweep::Up)?)
}

fn code() -> Result<Waveform> {
    Ok(Waveform::random_code(CHIPS, SEED, WIDTH_S)?)
}

fn radar(waveform: Waveform) -> Result<Radar> {
    radar_with(waveform, GATE.0, &BURSTS)
}

fn radar_with(waveform: Waveform, samples: usize, bursts: &[(f64, usize)]) -> Result<Radar> {
    let gate = Gate::new(samples, GATE.1)?;
    let mut builder = Radar::builder(CARRIER_HZ, SAMPLE_RATE_HZ).waveform(waveform).gate(gate);
    for &(prf_hz, pulses) in bursts {
        builder = builder.burst(Burst::new(prf_hz, pulses)?);
    }
    Ok(builder.build()?)
}

/// The settings that all these studies share.
fn pulse_parameters() -> Value {
    json!({
        "carrier_hz": CARRIER_HZ,
        "width_s": WIDTH_S,
        "lfm_bandwidth_hz": BANDWIDTH_HZ,
        "code_chips": CHIPS,
    })
}

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

/// The item with the largest value, which is NaN if there is none.
fn strongest<T: Default>(items: impl IntoIterator<Item = (T, f64)>) -> (T, f64) {
    items.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((T::default(), f64::NAN))
}

fn extremes(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::NAN, f64::NAN), |(low, high), next| (low.min(next), high.max(next)))
}
