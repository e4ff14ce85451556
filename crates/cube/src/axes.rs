use std::ops::Range;

use ndarray::ArrayView2;
use subpulse_compress::{Complex64, signed_bins};
use subpulse_radar::{Clutter, Processing, Radar};

use crate::Error;

const MAX_CELLS: u64 = 1 << 26;
/// Uneven times have no FFT, so their cost grows with the square of this.
const MOST_STAGGERED: usize = 1024;

/// What each index of a burst's cube stands for. Doppler axes rise, so speed axes fall.
#[derive(Debug, Clone, PartialEq)]
pub struct Axes {
    range_m: Vec<f64>,
    doppler_hz: Vec<f64>,
    range_rate_mps: Vec<f64>,
    subpulse_doppler_hz: Vec<f64>,
    subpulse_range_rate_mps: Vec<f64>,
}

impl Axes {
    /// The range of each lag at which the whole pulse lies in the gate, with no correction for
    /// range-Doppler coupling.
    pub fn range_m(&self) -> &[f64] {
        &self.range_m
    }

    /// Each pulse bin's Doppler shift, folded into ±PRF/2. Bin 0 is at index `pulses / 2`.
    ///
    /// A staggered burst has the bins of its mean PRF, taken at the pulses' true times. It does not
    /// fold: a shift beyond these bins is spread over them.
    pub fn doppler_hz(&self) -> &[f64] {
        &self.doppler_hz
    }

    /// Each pulse bin's folded range rate.
    pub fn range_rate_mps(&self) -> &[f64] {
        &self.range_rate_mps
    }

    /// Each subpulse bin's Doppler shift, in steps of one over the pulse's width.
    /// Bin 0, the plain matched filter, is at index `subpulses / 2`.
    pub fn subpulse_doppler_hz(&self) -> &[f64] {
        &self.subpulse_doppler_hz
    }

    /// Each subpulse bin's range rate: coarse, but not folded by the PRF.
    pub fn subpulse_range_rate_mps(&self) -> &[f64] {
        &self.subpulse_range_rate_mps
    }

    pub(crate) fn shape(&self) -> (usize, usize, usize) {
        (self.subpulse_doppler_hz.len(), self.doppler_hz.len(), self.range_m.len())
    }
}

/// What the literal and the fast path must agree on for one burst.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BurstLayout {
    pub(crate) axes: Axes,
    pub(crate) pulses: Range<usize>,
    /// The window, with the slow-time DFT's scale.
    pub(crate) weights: Vec<f64>,
    pub(crate) notch: bool,
    /// Each pulse's time in mean intervals, if they are staggered.
    pub(crate) staggered: Option<Vec<f64>>,
}

impl BurstLayout {
    pub(crate) fn new(radar: &Radar, processing: &Processing, burst: usize) -> Result<Self, Error> {
        let bursts = radar.bursts().len();
        let pulses = radar.burst_pulses(burst).ok_or(Error::NoSuchBurst { burst, bursts })?;
        let (subpulses, taps) = (processing.subpulses_for(radar)?, radar.longest_taps());
        let lags = radar.gate().samples() - taps + 1;
        let cells = subpulses as u64 * pulses.len() as u64 * lags as u64;
        if cells > MAX_CELLS {
            return Err(Error::TooLarge { cells });
        }
        let axis = |bins: usize, step_hz: f64| -> (Vec<f64>, Vec<f64>) {
            let hertz = signed_bins(bins).map(|bin| bin as f64 * step_hz);
            hertz.map(|shift_hz| (shift_hz, radar.range_rate_mps(shift_hz))).unzip()
        };
        let (doppler_hz, range_rate_mps) = axis(pulses.len(), radar.bursts()[burst].bin_hz());
        let (subpulse_doppler_hz, subpulse_range_rate_mps) =
            axis(subpulses, radar.sample_rate_hz() / taps as f64);
        let range_m = (0..lags).map(|lag| radar.range_m(lag as f64)).collect();
        let scale = (pulses.len() as f64).sqrt().recip();
        let (times_s, prf_hz) =
            (&radar.schedule().times_s()[pulses.clone()], radar.bursts()[burst].prf_hz());
        let staggered = (radar.schedule().intervals_s(burst).len() > 1)
            .then(|| times_s.iter().map(|time_s| (time_s - times_s[0]) * prf_hz).collect());
        if staggered.is_some() && pulses.len() > MOST_STAGGERED {
            let reason = format!(
                "the cube of a staggered burst has at most {MOST_STAGGERED} pulses, but burst {burst} has {}",
                pulses.len()
            );
            return Err(Error::Unsuitable { reason });
        }
        Ok(Self {
            staggered,
            axes: Axes {
                range_m,
                doppler_hz,
                range_rate_mps,
                subpulse_doppler_hz,
                subpulse_range_rate_mps,
            },
            weights: processing.window().weights(pulses.len()).iter().map(|w| w * scale).collect(),
            pulses,
            notch: processing.clutter() != Clutter::None,
        })
    }
}

/// Each waveform's replica, padded to the longest so that all pulses share one set of axes.
pub(crate) fn padded_replicas(radar: &Radar) -> Vec<Vec<Complex64>> {
    let padded = |waveform: &subpulse_radar::Waveform| {
        // The radar has checked that its waveforms can be sampled.
        let mut replica = waveform.sample(radar.sample_rate_hz()).unwrap_or_default();
        replica.resize(radar.longest_taps(), Complex64::ZERO);
        replica
    };
    radar.waveforms().iter().map(padded).collect()
}

pub(crate) fn check_dwell<T>(radar: &Radar, dwell: ArrayView2<'_, T>) -> Result<(), Error> {
    let ((rows, columns), pulses, samples) =
        (dwell.dim(), radar.pulses_per_dwell(), radar.gate().samples());
    if (rows, columns) == (pulses, samples) {
        Ok(())
    } else {
        Err(Error::Shape { rows, columns, pulses, samples })
    }
}
