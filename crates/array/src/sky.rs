use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::beams::{Beams, SAMPLED};
use crate::error::{Error, require};
use crate::grid::{Geometry, KEPT_SHARE};
use crate::vector::Vector;
use crate::{AntennaArray, Response};

/// The plan for searching one array's field of view at one wavelength. Share it between threads.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct Sky {
    pub(crate) channels: usize,
    /// `None` for an unplaced array.
    pub(crate) field: Option<Field>,
    beams: Beams,
}

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub(crate) geometry: Geometry,
    pub(crate) grid: Vec<Vector>,
    table: Table,
    /// Its area, or for a line its length, in lengths over which the rms phase changes by a turn.
    pub(crate) size: f64,
    /// The shares of the highest other lobes of an echo from the middle.
    rivals: Vec<f64>,
}

/// Steering vectors, with each channel's real and imaginary parts in rows of their own.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    count: usize,
    parts: Vec<f32>,
}

impl Table {
    pub(crate) fn new(vectors: impl Iterator<Item = Vec<Complex64>>, count: usize) -> Self {
        let mut parts = Vec::new();
        for (place, vector) in vectors.enumerate() {
            parts.resize(2 * count * vector.len(), 0.0);
            for (rows, value) in parts.chunks_exact_mut(2 * count).zip(vector) {
                (rows[place], rows[count + place]) = (value.re as f32, value.im as f32);
            }
        }
        Self { count, parts }
    }

    /// The power of each vector's inner product with `values`.
    pub(crate) fn powers(&self, values: &[Complex64]) -> Vec<f32> {
        let (mut along, mut across) = (vec![0.0f32; self.count], vec![0.0f32; self.count]);
        for (rows, value) in self.parts.chunks_exact(2 * self.count).zip(values) {
            let ((real, imaginary), re, im) =
                (rows.split_at(self.count), value.re as f32, value.im as f32);
            for ((along, across), (x, y)) in
                along.iter_mut().zip(&mut across).zip(real.iter().zip(imaginary))
            {
                *along += x * re + y * im;
                *across += x * im - y * re;
            }
        }
        along
            .iter_mut()
            .zip(across)
            .for_each(|(along, across)| *along = *along * *along + across * across);
        along
    }
}

impl Field {
    /// The score of each direction of the grid.
    pub(crate) fn scores(&self, response: &Response, snapshots: &[Complex64]) -> Vec<f32> {
        let whole: f64 = response.weights.iter().map(|weight| weight * weight).sum();
        let mut norms = vec![whole as f32; self.grid.len()];
        for (vector, kept) in &response.nulls {
            let weighed = Vec::from_iter(
                vector.iter().zip(&response.weights).map(|(part, weight)| part * weight),
            );
            let lost = (1.0 - kept * kept) as f32;
            norms
                .iter_mut()
                .zip(self.table.powers(&weighed))
                .for_each(|(norm, power)| *norm -= lost * power);
        }
        let mut scores = vec![0.0; self.grid.len()];
        for snapshot in snapshots.chunks_exact(response.weights.len()) {
            let mut values = snapshot.to_vec();
            response.apply_adjoint(&mut values);
            scores
                .iter_mut()
                .zip(self.table.powers(&values))
                .for_each(|(score, power)| *score += power);
        }
        // In a null, single precision leaves no more of the norm than this.
        scores
            .iter_mut()
            .zip(norms)
            .for_each(|(score, norm)| *score /= norm.max(1e-5 * whole as f32));
        scores
    }

    /// Whether a grid's score may be that of a peak which reaches `needed`.
    pub(crate) fn may_reach(score: f32, needed: f64) -> bool {
        f64::from(score) >= KEPT_SHARE * needed
    }
}

impl Sky {
    /// Fails if the wavelength is not positive, or the field of view holds too many beam widths.
    pub fn new(array: &AntennaArray, wavelength_m: f64) -> Result<Self, Error> {
        require(
            wavelength_m.is_normal() && wavelength_m > 0.0,
            "wavelength_m",
            wavelength_m,
            "positive",
        )?;
        let channels = array.channels();
        if array.positions_m().is_empty() {
            return Ok(Self { channels, field: None, beams: Beams::covering_all(channels) });
        }
        let geometry = Geometry::new(array, wavelength_m);
        let grid = geometry.grid()?;
        let sampled = grid.iter().step_by(grid.len().div_ceil(SAMPLED));
        let mean_size =
            sampled.clone().map(|&one| geometry.cell_size(one)).sum::<f64>() / sampled.len() as f64;
        let beams = Beams::covering(&Vec::from_iter(sampled.map(|&one| geometry.steering(one))));
        let table = Table::new(grid.iter().map(|&one| geometry.steering(one)), grid.len());
        let mut field = Field {
            size: mean_size * grid.len() as f64,
            geometry,
            grid,
            table,
            rivals: Vec::new(),
        };
        field.rivals = field.rivals(field.geometry.middle);
        Ok(Self { channels, field: Some(field), beams })
    }

    /// The array's channels.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Whether its antennas lie on one line, and so fix only a cone.
    pub fn is_line(&self) -> bool {
        self.field.as_ref().is_some_and(|field| field.geometry.is_line())
    }

    /// The fixed beams in which echoes are looked for, each with the power 1.
    #[doc(hidden)]
    pub fn beams(&self) -> &[Vec<Complex64>] {
        &self.beams.weights
    }

    /// The share of its power that an echo keeps in its best beam, for this share of the field of view or less.
    #[doc(hidden)]
    pub fn beam_share(&self, quantile: f64) -> f64 {
        let shares = &self.beams.shares;
        shares[((quantile * shares.len() as f64) as usize).min(shares.len() - 1)].into()
    }

    /// The directions that are tried, times the channels.
    #[doc(hidden)]
    pub fn grid_values(&self) -> usize {
        self.channels * self.field.as_ref().map_or(1, |field| field.grid.len())
    }

    /// The log of how many times as often noise passes a high `score` in some direction as in a given one.
    ///
    /// That is what two more sides add to the Euler characteristic of a field over range, speed and acceleration, but
    /// no more than for channels with any gains.
    #[doc(hidden)]
    pub fn ln_directions(&self, score: f64) -> f64 {
        let (mut ln_term, mut ln_any) = (0.0, 0.0f64);
        for order in 1..self.channels {
            ln_term += (score / order as f64).ln();
            ln_any = ln_any.max(ln_term) + (-(ln_any - ln_term).abs()).exp().ln_1p();
        }
        let (Some(field), edge) = (&self.field, (2.0 * TAU * score).sqrt()) else { return ln_any };
        let more = match field.geometry.is_line() {
            true => field.size * edge,
            false => {
                (PI * field.size).sqrt() * edge + field.size * TAU * (2.0 * score - 7.0).max(0.0)
            }
        };
        // Lobes that pass together are one echo's. The logistic curve stands for the normal one.
        let passes_too = |share: &f64| {
            let sigmas = (score * (1.0 - share) - share)
                / (2.0 * score * share * (1.0 - share)).sqrt().max(1e-9);
            (1.0 + (1.7 * sigmas).exp()).recip()
        };
        let together = 1.0 + field.rivals.iter().map(passes_too).sum::<f64>();
        -(together / (1.0 + more) + (-ln_any).exp()).min(1.0).ln()
    }
}
