//! Removes a target from the samples, and puts it back.
//!
//! The receiver's filter is not known, so a strong echo differs from its model by more than the
//! noise. Such an echo is fitted with delayed copies of the model too, and with a slow drift.

use num_complex::{Complex32, Complex64};

use super::dwell::{Buffers, Dwell};
use super::fit::Fit;
use super::kernels::{accumulate, correlate, narrow, overlap, widen};
use super::layout::{BurstLayout, Track};

/// Above this power over noise in a burst, an echo's shape is fitted too.
pub(super) const STRONG: f64 = 200.0;
/// The expected share of an echo's power in the nearest delayed copy. It falls as distance squared.
const SHAPE_ERROR: f64 = 0.02;
/// The most copies on each side.
const MOST_COPIES: usize = 8;
/// The expected share of an echo's power in a linear, and in a quadratic, drift over a burst.
const DRIFT_ERROR: [f64; 2] = [3e-3, 1e-3];

/// What was taken out of one burst.
#[derive(Debug, Clone, Default)]
pub(super) struct Removal {
    /// The amplitudes of copies at equal spacing, with the echo itself in the middle.
    copies: Vec<Complex64>,
    drift: [Complex64; 2],
}

impl Removal {
    pub(super) fn is_shaped(&self) -> bool {
        self.copies.len() > 1
    }
}

/// Orthogonal polynomials of degree 1 and 2 over a burst's pulses, with a mean square of 1.
fn drift_shapes(index: usize, pulses: usize) -> [f64; 2] {
    if pulses < 5 {
        return [0.0; 2];
    }
    let (time, square) = (index as f64 - (pulses - 1) as f64 / 2.0, (pulses * pulses) as f64);
    let variance = (square - 1.0) / 12.0;
    [time / variance.sqrt(), (time * time - variance) / (variance * (square - 4.0) / 15.0).sqrt()]
}

impl Dwell<'_> {
    /// Subtracts a fitted target; with `shaped`, a strong one gets its shape fitted as well.
    pub(super) fn subtract(&mut self, fit: &Fit, shaped: bool) -> Vec<Removal> {
        let mut removals = Vec::new();
        for (index, (burst, look)) in self.layout().bursts.iter().zip(&fit.looks).enumerate() {
            let snr = look.power / self.noise(fit.track, index);
            let side = if shaped && snr > STRONG {
                ((snr * SHAPE_ERROR / 2.0).sqrt() as usize).min(MOST_COPIES)
            } else {
                0
            };
            let mut removal = if look.energy > 0.0 {
                self.project(fit.track, burst, side, snr)
            } else {
                Removal::default()
            };
            self.apply(fit.track, burst, &removal, -1.0);
            if side > 0 && burst.pulses.len() >= 5 {
                removal.drift = self.project_drift(fit.track, burst, snr);
                self.apply(fit.track, burst, &Removal { copies: Vec::new(), ..removal }, -1.0);
            }
            removals.push(removal);
        }
        removals
    }

    pub(super) fn restore(&mut self, track: Track, removals: &[Removal]) {
        for (burst, removal) in self.layout().bursts.iter().zip(removals) {
            self.apply(track, burst, removal, 1.0);
        }
    }

    /// The delay in samples of copy number `copy` of `copies`.
    fn delay(&self, burst: &BurstLayout) -> impl Fn(usize, usize) -> isize + use<> {
        // An uncoded pulse is long, but the filter still acts on its edges sample by sample.
        let spacing = (0.15 / self.layout().main_model(burst).rms_bandwidth).max(1.0) as isize;
        move |copy, copies| (copy as isize - (copies / 2) as isize) * spacing
    }

    fn apply(&mut self, track: Track, burst: &BurstLayout, removal: &Removal, sign: f64) {
        let (layout, delay) = (self.layout(), self.delay(burst));
        let Buffers { samples, renderer, .. } = self.buffers;
        let (pulses, copies) = (burst.pulses.len(), removal.copies.len());
        let (mut first, mut last) = (isize::MAX, isize::MIN);
        renderer.each_echo(layout, (track, burst), 0..pulses, |echo| {
            let (row, gain) = (&mut samples[echo.row], echo.gain * sign);
            for (copy, amplitude) in removal.copies.iter().enumerate() {
                accumulate(
                    row,
                    echo.start + delay(copy, copies),
                    echo.samples,
                    narrow(amplitude * gain),
                );
            }
            if removal.drift != [Complex64::ZERO; 2] {
                let [linear, quadratic] = drift_shapes(echo.index, pulses);
                let drift = removal.drift[0] * linear + removal.drift[1] * quadratic;
                accumulate(row, echo.start, echo.samples, narrow(drift * gain));
            }
            (first, last) = (first.min(echo.start), last.max(echo.start));
        });
        let spread = -delay(0, copies);
        let touched = (last - first + 2 * spread) as usize + layout.echo_length;
        self.notch(burst, overlap(layout.gate_samples(), first - spread, touched).0);
    }

    /// Least-squares amplitudes of the echo and `side` copies on each side, each copy held back
    /// by how much it is expected to hold at this `snr`.
    fn project(&mut self, track: Track, burst: &BurstLayout, side: usize, snr: f64) -> Removal {
        let (layout, delay, copies) = (self.layout(), self.delay(burst), 2 * side + 1);
        let mut gram = self.gram(track, burst, copies);
        let Buffers { samples, renderer, .. } = self.buffers;
        let (mut amplitudes, mut energy) = (vec![Complex64::ZERO; copies], 0.0);
        renderer.each_echo(layout, (track, burst), 0..burst.pulses.len(), |echo| {
            for (copy, sum) in amplitudes.iter_mut().enumerate() {
                let output = correlate(
                    &samples[echo.row.clone()],
                    echo.start + delay(copy, copies),
                    echo.samples,
                );
                *sum += widen(output) * echo.gain.conj();
            }
            energy += echo.energy;
        });
        for copy in 0..copies {
            let expected = snr * SHAPE_ERROR / (copy.abs_diff(side) as f64).powi(2);
            // The constant keeps the system solvable in spite of single-precision sums.
            gram[copy * copies + copy] +=
                energy * if copy == side { 1e-6 } else { expected.recip() + 1e-5 };
        }
        if !solve(&mut gram, &mut amplitudes) {
            amplitudes.clear();
        }
        Removal { copies: amplitudes, ..Removal::default() }
    }

    /// The inner products of the copies, as the gate and the clutter notch leave them.
    fn gram(&mut self, track: Track, burst: &BurstLayout, copies: usize) -> Vec<Complex64> {
        let (layout, delay, notch) = (self.layout(), self.delay(burst), self.engine.notch);
        let (gate, pulses) = (layout.gate_samples(), burst.pulses.len());
        let mut gram = vec![Complex64::ZERO; copies * copies];
        let mut add = |start: isize, echo: &[Complex32], weight: f64| {
            for column in 0..copies {
                let (in_row, in_echo) = overlap(gate, start + delay(column, copies), echo.len());
                for row in column..copies {
                    let offset = start + delay(row, copies) - in_row.start as isize;
                    gram[row * copies + column] +=
                        widen(correlate(&echo[in_echo.clone()], offset, echo)) * weight;
                }
            }
        };
        let ends = [0, pulses - 1].map(|index| layout.lag_at(track, burst.time_s(index)));
        let margin = layout.echo_length as f64 - delay(0, copies) as f64;
        let (earliest, latest) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let Buffers { renderer, line: sum, .. } = self.buffers;
        let all_alike =
            burst.models.len() == 1 && earliest > margin && latest + margin < gate as f64;
        if all_alike && !notch {
            let middle = pulses / 2..pulses / 2 + 1;
            renderer.each_echo(layout, (track, burst), middle, |echo| {
                add(echo.start, echo.samples, pulses as f64)
            });
            return gram;
        }
        let first = (earliest - margin).max(-2.0 * margin) as isize;
        sum.clear();
        sum.resize(
            ((latest + margin).min(gate as f64 + margin) - first as f64) as usize + 1,
            Complex32::ZERO,
        );
        renderer.each_echo(layout, (track, burst), 0..pulses, |echo| {
            add(echo.start, echo.samples, 1.0);
            accumulate(sum, echo.start - first, echo.samples, narrow(echo.gain));
        });
        if notch {
            add(first, sum, -1.0 / pulses as f64);
        }
        gram
    }

    fn project_drift(&mut self, track: Track, burst: &BurstLayout, snr: f64) -> [Complex64; 2] {
        let energy = self.look(track, burst).energy;
        let outputs = &self.buffers.outputs[burst.pulses.clone()];
        [0, 1].map(|degree| {
            let weighted = outputs
                .iter()
                .enumerate()
                .map(|(index, output)| output * drift_shapes(index, outputs.len())[degree]);
            weighted.sum::<Complex64>() / (energy * (1.0 + (snr * DRIFT_ERROR[degree]).recip()))
        })
    }
}

/// Solves a Hermitian system, given by its lower triangle, in place by Cholesky's method.
/// Returns whether it was positive definite.
fn solve(matrix: &mut [Complex64], vector: &mut [Complex64]) -> bool {
    let size = vector.len();
    for row in 0..size {
        for column in 0..=row {
            let known: Complex64 = (0..column)
                .map(|k| matrix[row * size + k] * matrix[column * size + k].conj())
                .sum();
            let rest = matrix[row * size + column] - known;
            if column < row {
                matrix[row * size + column] = rest / matrix[column * size + column].re;
            } else if rest.re > 0.0 {
                matrix[row * size + row] = rest.re.sqrt().into();
            } else {
                return false;
            }
        }
        let known: Complex64 = (0..row).map(|k| matrix[row * size + k] * vector[k]).sum();
        vector[row] = (vector[row] - known) / matrix[row * size + row].re;
    }
    for row in (0..size).rev() {
        let known: Complex64 =
            (row + 1..size).map(|k| matrix[k * size + row].conj() * vector[k]).sum();
        vector[row] = (vector[row] - known) / matrix[row * size + row].re;
    }
    true
}
