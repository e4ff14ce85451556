//! An echo as a sum of signals made from its model, fitted by least squares.

use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate, energy, narrow, overlap, widen};
use subpulse_condition::Projection;

use crate::model::{BurstLayout, Motion, work};
use crate::residual::{ModelEcho, Residual};

/// One of the signals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Part {
    /// The model, so many samples later. Together these make any filter.
    Delayed(isize),
    /// The model under the Legendre polynomial of this degree: a gain that changes along the pulse.
    Tapered(usize),
}

/// Some parts, each with the score that it is expected to hold, which holds its amplitude back.
pub(crate) type Parts = Vec<(Part, f64)>;

#[derive(Debug, Clone)]
pub(crate) struct Shape {
    parts: Vec<(Part, Complex64)>,
    /// The parts are made from the model's conjugate, as an I/Q image is.
    is_image: bool,
    /// Of each of the burst's pulses; empty if all are 1.
    gains: Vec<Complex64>,
}

/// The signals of one pulse.
#[derive(Default)]
struct Signals {
    model: Vec<Complex32>,
    tapered: Vec<Vec<Complex32>>,
    start: isize,
    gain: Complex64,
}

impl Signals {
    fn make(&mut self, shape: &Shape, burst: &BurstLayout, echo: &ModelEcho<'_>) {
        let gain = shape
            .gains
            .get(echo.pulse - burst.pulses.start)
            .map_or(echo.gain, |gain| gain * echo.gain);
        self.model.clear();
        self.model.extend(
            echo.samples.iter().map(|&sample| if shape.is_image { sample.conj() } else { sample }),
        );
        (self.start, self.gain) = (echo.start, if shape.is_image { gain.conj() } else { gain });
        let degrees =
            shape.parts.iter().filter(|(part, _)| matches!(part, Part::Tapered(_))).count();
        self.tapered.resize_with(degrees, Vec::new);
        for (degree, tapered) in (1..).zip(&mut self.tapered) {
            let places = (0..).map(|n| (n as f32 - echo.middle) / echo.half_width);
            tapered.clear();
            tapered.extend(
                self.model
                    .iter()
                    .zip(places)
                    .map(|(sample, place)| sample * legendre(degree, place.clamp(-1.0, 1.0))),
            );
        }
    }

    fn get(&self, part: Part) -> (isize, &[Complex32]) {
        match part {
            Part::Delayed(delay) => (self.start + delay, &self.model),
            Part::Tapered(degree) => (self.start, &self.tapered[degree - 1]),
        }
    }
}

/// The products of the parts with each other and with the samples, over some pulses.
struct Products {
    gram: DMatrix<Complex64>,
    sums: DVector<Complex64>,
    /// Of each part, on what the clutter filter removes; none without a filter.
    projections: Vec<Projection>,
    /// The power of the first pulse's gain, and that of all together.
    first_weight: f64,
    weight: f64,
    /// The model's energy.
    own: f64,
    signals: Signals,
}

/// Scaled to a mean square of 1, for degrees 1 to 3.
fn legendre(degree: usize, x: f32) -> f32 {
    match degree {
        1 => 1.732 * x,
        2 => 1.118 * (3.0 * x * x - 1.0),
        _ => 1.323 * x * (5.0 * x * x - 3.0),
    }
}

impl Shape {
    /// Fits the parts to what the residual holds along a motion. Tapers must rise from degree 1.
    pub(crate) fn fit(
        residual: &mut Residual<'_>,
        (motion, burst): (Motion, &BurstLayout),
        parts: &Parts,
        is_image: bool,
        gains: Vec<Complex64>,
    ) -> Self {
        let mut shape = Self {
            parts: parts.iter().map(|&(part, _)| (part, Complex64::ZERO)).collect(),
            is_image,
            gains,
        };
        let (layout, count, gate) =
            (residual.layout(), parts.len(), residual.layout().gate_samples());
        let (filter, columns) = (
            residual.conditioned().filter().clone(),
            layout.columns(motion, burst, shape.margin()),
        );
        // Where all of a burst's echoes are whole and alike, one pulse gives the products of the parts.
        let is_whole =
            columns.start > 0 && columns.end < gate && residual.conditioned().blanks().is_empty();
        let are_alike = is_whole && !burst.is_mixed && filter.is_empty();
        let start = || {
            let mut projections =
                vec![Projection::default(); if filter.is_empty() { 0 } else { count }];
            projections.iter_mut().for_each(|projection| {
                filter.start(projection, burst.pulses.clone(), columns.clone())
            });
            let (gram, sums) = (DMatrix::zeros(count, count), DVector::zeros(count));
            let (first_weight, weight, own, signals) = Default::default();
            Products { gram, sums, projections, first_weight, weight, own, signals }
        };
        let pieces = residual.gather_echoes((motion, burst), start, |products, echo, row| {
            let Products { gram, sums, projections, first_weight, weight, own, signals } = products;
            signals.make(&shape, burst, &echo);
            for (index, &(part, _)) in parts.iter().enumerate() {
                let (start, samples) = signals.get(part);
                sums[index] += widen(correlate(row, start, samples)) * signals.gain.conj();
                projections.get_mut(index).into_iter().for_each(|projection| {
                    filter.project(projection, echo.row, (start, samples), narrow(signals.gain))
                });
                let (in_row, inside) = overlap(gate, start, samples.len());
                for (other, &(part, _)) in parts
                    .iter()
                    .enumerate()
                    .skip(index)
                    .filter(|_| !are_alike || *first_weight == 0.0)
                {
                    let (other_start, others) = signals.get(part);
                    gram[(other, index)] += widen(correlate(
                        &samples[inside.clone()],
                        other_start - in_row.start as isize,
                        others,
                    )) * signals.gain.norm_sqr();
                }
            }
            *weight += signals.gain.norm_sqr();
            *own += energy(&signals.model) * signals.gain.norm_sqr();
            *first_weight = if *first_weight == 0.0 { *weight } else { *first_weight };
        });
        let (mut gram, mut sums) =
            (DMatrix::<Complex64>::zeros(count, count), DVector::<Complex64>::zeros(count));
        let (mut projections, mut own) = (Vec::new(), 0.0);
        for piece in pieces {
            let is_of_one = are_alike && piece.weight > 0.0;
            gram +=
                piece.gram.scale(if is_of_one { piece.weight / piece.first_weight } else { 1.0 });
            sums += piece.sums;
            (projections, own) = (piece.projections, own + piece.own);
        }
        let products =
            if are_alike { count } else { count * (count + 3) / 2 } + 5 * projections.len();
        residual.spend(burst.pulses.len() as f64 * work::of_echo(layout, products));
        for (index, (_, expected)) in parts.iter().enumerate() {
            for (other, projection) in projections.iter().enumerate().skip(index) {
                gram[(other, index)] -= projections[index].product(projection);
            }
            // The constant keeps the system solvable in spite of single-precision sums.
            gram[(index, index)] = (gram[(index, index)].re
                + own * (expected.recip() + if expected.is_finite() { 1e-5 } else { 1e-6 }))
            .into();
        }
        let solved = gram
            .cholesky()
            .map(|factor| factor.solve(&sums))
            .filter(|all| all.iter().all(|one| one.is_finite()));
        shape
            .parts
            .iter_mut()
            .zip(solved.iter().flatten())
            .for_each(|(part, amplitude)| part.1 = *amplitude);
        shape
    }

    pub(crate) fn parts(&self) -> usize {
        self.parts.len()
    }

    pub(crate) fn gains(&self) -> &[Complex64] {
        &self.gains
    }

    fn margin(&self) -> usize {
        self.parts
            .iter()
            .map(|(part, _)| if let Part::Delayed(delay) = part { delay.unsigned_abs() } else { 0 })
            .max()
            .unwrap_or(0)
    }

    /// Adds the shape, times `sign`, to the residual.
    pub(crate) fn add(
        &self,
        residual: &mut Residual<'_>,
        motion: Motion,
        burst: &BurstLayout,
        sign: f64,
    ) {
        residual
            .spend(burst.pulses.len() as f64 * work::of_echo(residual.layout(), self.parts.len()));
        residual.add(motion, burst, self.margin(), |signals: &mut Signals, echo, row| {
            signals.make(self, burst, &echo);
            for &(part, amplitude) in &self.parts {
                let (start, samples) = signals.get(part);
                accumulate(row, start, samples, narrow(amplitude * signals.gain * sign));
            }
        });
    }
}
