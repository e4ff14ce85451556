//! Which axis of an array is samples, which pulses and which dwells.

use subpulse_radar::Radar;

use super::Recording;
use crate::error::Result;
use crate::storage::{element_count, shape_text, squeezed};

/// One way to read a shape: its axes from slowest to fastest in time, and their names as stored.
pub(super) struct Reading {
    pub(super) axes: &'static [usize],
    pub(super) name: &'static str,
}

const FLAT: Reading = Reading { axes: &[0], name: "a stream of samples" };
/// In NumPy's order of preference; MATLAB's is the reverse.
const READINGS: [Reading; 5] = [
    Reading { axes: &[0, 1], name: "pulses × samples" },
    Reading { axes: &[0, 1, 2], name: "dwells × pulses × samples" },
    Reading { axes: &[2, 0, 1], name: "pulses × samples × dwells" },
    Reading { axes: &[2, 1, 0], name: "samples × pulses × dwells" },
    Reading { axes: &[1, 0], name: "samples × pulses" },
];

fn fitting(shape: &[u64], radar: &Radar) -> Vec<&'static Reading> {
    let (gate, pulses) = (radar.row_samples() as u64, radar.pulses_per_dwell() as u64);
    let fits = |reading: &&Reading| match *reading.axes {
        [_, samples] => shape.len() == 2 && shape[samples] == gate,
        [_, rows, samples] => shape.len() == 3 && (shape[rows], shape[samples]) == (pulses, gate),
        _ => false,
    };
    if shape.len() <= 1 { vec![&FLAT] } else { READINGS.iter().filter(fits).collect() }
}

pub(super) fn fits(shape: &[u64], radar: &Radar) -> bool {
    !fitting(&squeezed(shape), radar).is_empty()
}

pub(super) fn holds_a_dwell(shape: &[u64], radar: &Radar) -> bool {
    element_count(shape) >= radar.samples_per_dwell() as u64 && fits(shape, radar)
}

impl Recording {
    /// How to read `shape`, which has no axes of length one.
    pub(super) fn reading(
        &self,
        shape: &[u64],
        radar: &Radar,
        warnings: &mut Vec<String>,
    ) -> Result<&'static Reading> {
        let mut readings = fitting(shape, radar);
        if self.contents.samples_down_columns {
            readings.reverse();
        }
        match (&readings[..], self.options.transpose) {
            ([], _) => Err(self.invalid(misfit(shape, radar))),
            ([only], false) => Ok(only),
            ([only], true) => {
                Err(self.invalid(format!("it can only be {}; leave out <transpose>", only.name)))
            }
            ([_, other, ..], true) => Ok(other),
            ([usual, other, ..], false) => {
                warnings.push(format!(
                    "its shape {} fits both ways, and is read as {}; pass <transpose> for {}",
                    shape_text(shape),
                    usual.name,
                    other.name
                ));
                Ok(usual)
            }
        }
    }
}

fn misfit(shape: &[u64], radar: &Radar) -> String {
    let (gate, pulses) = (radar.row_samples(), radar.pulses_per_dwell());
    let row = if radar.is_continuous() {
        format!("with no [gate] samples, a row is the pulse interval of {gate} samples")
    } else {
        format!("[gate] samples is {gate}")
    };
    format!(
        "its shape {} fits neither way: {row}, and the [[burst]] pulses add up to {pulses}; \
         correct the radar file, or save the samples flat, as N × {gate} or as N × {pulses} × {gate}",
        shape_text(shape)
    )
}
