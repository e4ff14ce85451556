//! What must hold of a dwell's samples before anything is made of them.

use ndarray::{ArrayView2, ArrayViewMut1};
use num_complex::Complex32;
use subpulse_compress::Helpers;
use subpulse_compress::direct::{narrow, widen};
use subpulse_condition::{Conditioned, Conditioner};
use subpulse_radar::Radar;

use crate::Error;
use crate::error::check_finite;
use crate::model::Layout;

pub(crate) fn check_shape(radar: &Radar, given: ArrayView2<'_, Complex32>) -> Result<(), Error> {
    let ((rows, columns), pulses, samples) =
        (given.dim(), radar.pulses_per_dwell(), radar.row_values());
    if (rows, columns) == (pulses, samples) {
        Ok(())
    } else {
        Err(Error::Shape { rows, columns, pulses, samples })
    }
}

/// Checks a dwell, and cleans a copy of it. `sent` gets each pulse's template, or `None` for one that
/// is not in use, whose row is zero.
pub(crate) fn copy_and_condition(
    (layout, conditioner, helpers): (&Layout, &Conditioner, Helpers),
    (given, first_pulse): (ArrayView2<'_, Complex32>, u64),
    (samples, sent, conditioned): (&mut Vec<Complex32>, &mut Vec<Option<usize>>, &mut Conditioned),
) -> Result<(), Error> {
    let (pulses, gate) = (layout.times_s.len(), layout.gate_samples());
    if given.dim() != (pulses, gate) {
        return Err(Error::Shape {
            rows: given.nrows(),
            columns: given.ncols(),
            pulses,
            samples: gate,
        });
    }
    list_sent(layout, first_pulse, sent);
    if samples.len() != pulses * gate {
        // The system then clears each page for the thread that first writes to it.
        *samples = bytemuck::zeroed_vec(pulses * gate);
    }
    let highest = conditioned.survey((samples, gate), helpers, |pulse, row| match sent[pulse] {
        None => row.fill(Complex32::ZERO),
        Some(_) => match given.row(pulse).to_slice() {
            Some(given) => row.copy_from_slice(given),
            None => ArrayViewMut1::from(row).assign(&given.row(pulse)),
        },
    });
    if !(1e-16..1e16).contains(&highest) {
        check_finite(samples, gate, first_pulse)?;
        rescale(samples);
        conditioned.survey((samples, gate), helpers, |_, _| ());
    }
    let mut used: Vec<bool> = sent.iter().map(Option::is_some).collect();
    conditioner.run_surveyed((samples, first_pulse), &mut used, conditioned)?;
    sent.iter_mut().zip(used).for_each(|(sent, is_used)| *sent = sent.filter(|_| is_used));
    Ok(())
}

pub(super) fn list_sent(layout: &Layout, first_pulse: u64, sent: &mut Vec<Option<usize>>) {
    sent.clear();
    sent.extend(
        (0..layout.times_s.len() as u64)
            .map(|row| layout.templates.of_pulse(first_pulse.wrapping_add(row))),
    );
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
