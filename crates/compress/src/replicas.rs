use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::error::{Error, MAX_CELLS, count, whole_rows};

/// The signed bins of a DFT of `length` points in rising order, such as `-4..4` for 8 points.
///
/// Every Doppler axis of these crates is in this order.
pub fn signed_bins(length: usize) -> Range<i64> {
    let below = (length / 2) as i64;
    -below..(length - length / 2) as i64
}

/// The subpulse that a tap belongs to. Lengths differ by at most one tap.
pub(crate) fn subpulse_of(tap: usize, taps: usize, subpulses: usize) -> usize {
    (tap as u64 * subpulses as u64 / taps as u64) as usize
}

/// Checks a replica, and returns the factor that gives it unit energy.
pub(crate) fn unit_scale(replica: &[Complex64]) -> Result<f64, Error> {
    let energy: f64 = replica.iter().map(Complex64::norm_sqr).sum();
    if !energy.is_normal() {
        return Err(Error::Unusable { name: "the replica's energy", value: energy });
    }
    Ok(energy.sqrt().recip())
}

/// The pulses to correlate with, one a filter.
///
/// Each has unit energy, so white noise keeps its power, and output power over noise power is SNR.
#[derive(Debug, Clone, PartialEq)]
pub struct Replicas {
    taps: usize,
    samples: Vec<Complex64>,
}

impl Replicas {
    /// The matched filter alone.
    ///
    /// Fails if the replica is empty, all zero or not finite.
    pub fn matched(replica: &[Complex64]) -> Result<Self, Error> {
        Self::subpulse(replica, 1)
    }

    /// Subpulse compression with the DFT across subpulses folded in.
    ///
    /// That DFT is linear, so its bin `l` is one correlation, with the replica turned by
    /// `exp(j2π l n / subpulses)` in subpulse `n`. Filters are in the order of [`signed_bins`];
    /// bin `l` is centred on `l` cycles a pulse. Any count from 1 to the replica's length works.
    ///
    /// Fails for any other count, and as [`matched`](Self::matched) does.
    pub fn subpulse(replica: &[Complex64], subpulses: usize) -> Result<Self, Error> {
        let taps = replica.len();
        unit_scale(replica)?;
        count("subpulses", subpulses, 1, taps)?;
        let first_bin = signed_bins(subpulses).start as f64;
        Self::turned(replica, subpulses, |filter, tap| {
            (first_bin + filter as f64) * subpulse_of(tap, taps, subpulses) as f64
                / subpulses as f64
        })
    }

    /// True Doppler-shifted replicas, at the given shifts in cycles a sample (hertz over the sample
    /// rate), with zero phase at the pulse's middle.
    ///
    /// They cost the same as subpulse filters, and lose nothing to the steps of the staircase.
    pub fn doppler_shifted(
        replica: &[Complex64],
        cycles_per_sample: &[f64],
    ) -> Result<Self, Error> {
        if let Some(&value) = cycles_per_sample.iter().find(|shift| !shift.is_finite()) {
            return Err(Error::Unusable { name: "a Doppler shift", value });
        }
        let middle = (replica.len() as f64 - 1.0) / 2.0;
        Self::turned(replica, cycles_per_sample.len(), |filter, tap| {
            cycles_per_sample[filter] * (tap as f64 - middle)
        })
    }

    /// Any replicas of one length, `taps`, one after the other in `samples`.
    pub fn each(samples: &[Complex64], taps: usize) -> Result<Self, Error> {
        count("taps", taps, 1, samples.len())?;
        whole_rows("the replicas", samples.len(), taps)?;
        let mut samples = samples.to_vec();
        for replica in samples.chunks_exact_mut(taps) {
            let scale = unit_scale(replica)?;
            replica.iter_mut().for_each(|tap| *tap *= scale);
        }
        Ok(Self { taps, samples })
    }

    fn turned(
        replica: &[Complex64],
        filters: usize,
        turns: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, Error> {
        let (scale, taps) = (unit_scale(replica)?, replica.len());
        count("the number of filters", filters, 1, MAX_CELLS / taps)?;
        let sample = |cell: usize| {
            replica[cell % taps]
                * Complex64::from_polar(scale, TAU * turns(cell / taps, cell % taps))
        };
        Ok(Self { taps, samples: (0..filters * taps).map(sample).collect() })
    }

    /// The length of each replica.
    pub fn taps(&self) -> usize {
        self.taps
    }

    /// The number of replicas.
    pub fn filters(&self) -> usize {
        self.samples.len() / self.taps
    }

    /// Each replica's taps.
    pub fn iter(&self) -> impl Iterator<Item = &[Complex64]> {
        self.samples.chunks_exact(self.taps)
    }
}
