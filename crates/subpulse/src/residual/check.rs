//! What must hold of a dwell's samples before anything is made of them.

use ndarray::ArrayView2;
use num_complex::Complex32;
use subpulse_compress::direct::{narrow, widen};
use subpulse_radar::Radar;

use crate::Error;

pub(crate) fn check_shape(radar: &Radar, given: ArrayView2<'_, Complex32>) -> Result<(), Error> {
    let ((rows, columns), pulses, samples) =
        (given.dim(), radar.pulses_per_dwell(), radar.gate().samples());
    if (rows, columns) == (pulses, samples) {
        Ok(())
    } else {
        Err(Error::Shape { rows, columns, pulses, samples })
    }
}

pub(crate) fn check_finite(
    samples: &[Complex32],
    gate: usize,
    first_pulse: u64,
) -> Result<(), Error> {
    match samples.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite {
            pulse: first_pulse.wrapping_add((index / gate) as u64),
            sample: index % gate,
        }),
        None => Ok(()),
    }
}

/// Brings very large or small samples near 1, where their powers fit in `f32`.
pub(crate) fn rescale(samples: &mut [Complex32]) {
    let peak = samples
        .iter()
        .fold(0.0, |peak: f32, sample| peak.max(sample.re.abs()).max(sample.im.abs()));
    if peak > 0.0 {
        samples.iter_mut().for_each(|sample| *sample = narrow(widen(*sample) / f64::from(peak)));
    }
}
