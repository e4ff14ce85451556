//! A scene's samples, and its true targets.

use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;
use serde_json::{Value, json};
use subpulse_io::{Complex32, RadarFile};

use crate::messages::Listener;

/// Samples that are made at once, in whole dwells.
const BATCH_SAMPLES: usize = 1 << 21;

/// Gives `keep` each dwell's number and samples, in order.
pub fn simulate(
    file: &RadarFile,
    (seed, dwells): (u64, Range<u64>),
    pool: &ThreadPool,
    mut keep: impl FnMut(u64, &[Complex32]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let batch = (BATCH_SAMPLES / file.radar().samples_per_dwell()).clamp(1, 64);
    for first in dwells.clone().step_by(batch) {
        let dwells = first..dwells.end.min(first.saturating_add(batch as u64));
        let made: Vec<_> = pool.install(|| {
            dwells.clone().into_par_iter().map(|dwell| file.simulate(seed, dwell)).collect()
        });
        dwells.zip(made).try_for_each(|(dwell, samples)| keep(dwell, &samples?))?;
    }
    Ok(())
}

pub fn true_targets(file: &RadarFile, dwell: u64) -> Value {
    let targets = file.scene().targets(dwell).into_iter().map(|target| {
        json!({
            "range_m": target.range_m(),
            "range_rate_mps": target.range_rate_mps(),
            "doppler_hz": file.radar().doppler_hz(target.range_rate_mps()),
            "snr_db": target.snr_db(),
            "acceleration_mps2": target.trajectory().acceleration_mps2(),
            "modulation_hz": target.modulation().map(|modulation| modulation.rate_hz()),
            "extent_m": target.extent_m(),
            "azimuth_deg": target.direction().map(|direction| direction.azimuth_deg()),
            "elevation_deg": target.direction().map(|direction| direction.elevation_deg()),
        })
    });
    json!({"dwell": dwell, "targets": targets.collect::<Vec<_>>()})
}

pub fn warn_of_unseen_targets(name: &str, file: &RadarFile, listener: &impl Listener) {
    let radar = file.radar();
    let last_lag = radar.gate().samples() - radar.longest_taps();
    let (nearest_m, farthest_m) = (radar.range_m(0.0), radar.range_m(last_lag as f64));
    let farthest_m =
        file.processing().max_range_m().map_or(farthest_m, |top_m| top_m.max(farthest_m));
    let top_speed_mps = file.processing().max_speed_mps().unwrap_or(f64::INFINITY);
    for (index, target) in file.scene().targets(0).iter().enumerate() {
        let (range_m, rate_mps) = (target.range_m(), target.range_rate_mps());
        if !(nearest_m..=farthest_m).contains(&range_m) {
            listener.warn(format_args!(
                "{name}: target {index} has range_m = {range_m}, but the gate holds whole echoes only from {nearest_m:.1} to {farthest_m:.1} m{}",
                if range_m > radar.range_m(radar.samples_between(0, 1)) {
                    "; it comes after later pulses, which max_range_m would allow for"
                } else {
                    ""
                }
            ));
        }
        if let Some((array, direction)) = radar.array().zip(target.direction())
            && direction.angle_to_deg(array.middle()) > array.max_off_axis_deg() + 1e-9
        {
            listener.warn(format_args!(
                "{name}: target {index} is {:.1}° off the axis, beyond max_off_axis_deg = {}",
                direction.angle_to_deg(array.middle()),
                array.max_off_axis_deg()
            ));
        }
        if rate_mps.abs() > top_speed_mps {
            listener.warn(format_args!(
                "{name}: target {index} has range_rate_mps = {rate_mps}, beyond max_speed_mps = {top_speed_mps}"
            ));
        }
    }
}
