//! The transmitted pulse as a stream holds it: the matched filter, and one pulse's place and phase.

use num_complex::{Complex32, Complex64};
use subpulse_compress::delay::{MARGIN, interpolate};
use subpulse_compress::direct::{correlate, narrow, shift, widen};
use subpulse_compress::{Compressor, Replicas};
use subpulse_radar::Radar;
use subpulse_waveform::BandLimited;

use super::stream::{Stream, read_padded};
use crate::{Error, Tuner};

/// The receiver's filter is taken to be flat over this share of the band.
const PASSBAND: f64 = 0.8;
/// A peak is measured on its flanks, half a range cell to each side but no more samples than this.
const WIDEST_FLANK: f64 = 16.0;

/// What the matched filter shows near a place.
pub(super) enum Sighting {
    Peak(Peak),
    /// It still rises at the edge of where a peak was looked for.
    Slope,
    /// The stream ends first.
    Ended,
}

pub(super) struct Peak {
    pub(super) position: f64,
    pub(super) amplitude: f64,
    /// At the pulse's start, beyond those of an offset that has run since the stream's first sample.
    pub(super) turns: f64,
    /// The output of the pulse's second half, times the conjugate of its first half's.
    pub(super) twist: Complex64,
}

#[derive(Debug, Clone)]
pub(super) struct Leakage {
    /// Of unit energy, one for each waveform.
    replicas: Vec<Vec<Complex32>>,
    /// The samples in each one's range cell.
    cells: Vec<f64>,
    /// The radar's offset, and the tuning error, in cycles a sample.
    pub(super) offset: f64,
    pub(super) tuning: f64,
    tuner: Tuner,
    buffer: Vec<Complex32>,
}

impl Leakage {
    /// `None` if the pulse is not described.
    pub(super) fn new(radar: &Radar) -> Option<Self> {
        let rate_hz = radar.sample_rate_hz();
        let replica = |waveform| {
            let pulse = BandLimited::new(waveform, rate_hz, PASSBAND, 0.0).ok()?;
            let taps: Vec<_> =
                (0..waveform.taps(rate_hz).ok()?).map(|n| pulse.at(n as f64)).collect();
            let norm = taps.iter().map(|tap| tap.norm_sqr()).sum::<f64>().sqrt();
            Some(taps.iter().map(|tap| narrow(tap / norm)).collect())
        };
        radar.recorded_pulse().is_none().then_some(Self {
            replicas: radar.waveforms().iter().map(replica).collect::<Option<_>>()?,
            cells: radar
                .waveforms()
                .iter()
                .map(|one| (rate_hz / one.bandwidth_hz()).max(1.0))
                .collect(),
            offset: radar.offset_hz() / rate_hz,
            tuning: 0.0,
            tuner: Tuner::new(radar).ok()?,
            buffer: Vec::new(),
        })
    }

    pub(super) fn taps(&self, waveform: usize) -> usize {
        self.replicas[waveform].len()
    }

    pub(super) fn cell(&self, waveform: usize) -> f64 {
        self.cells[waveform]
    }

    pub(super) fn flank(&self, waveform: usize) -> f64 {
        (self.cells[waveform] / 2.0).min(WIDEST_FLANK)
    }

    /// For each tuning error, the amplitude of a pulse that starts at each of these samples.
    pub(super) fn amplitudes(
        &self,
        waveform: usize,
        samples: &[Complex32],
        tunings: impl Iterator<Item = f64>,
    ) -> Result<impl Iterator<Item = Result<Vec<f32>, Error>>, Error> {
        let replica: Vec<_> = self.replicas[waveform].iter().copied().map(widen).collect();
        let (length, scale) =
            (samples.len() + replica.len(), (replica.len() as f64).sqrt().recip());
        let compressor = Compressor::new(&Replicas::matched(&replica)?, length)?;
        Ok(tunings.map(move |tuning| {
            let mut shifted = samples.to_vec();
            shift(&mut shifted, 0.0, -self.offset - tuning);
            shifted.resize(length, Complex32::ZERO);
            let amplitude = |&value: &Complex32| (scale * widen(value).norm_sqr().sqrt()) as f32;
            Ok(compressor.compress(&shifted)?.iter().take(samples.len()).map(amplitude).collect())
        }))
    }

    /// Looks for a pulse that starts within `slack` samples of `expected`.
    pub(super) fn sight<S: Stream>(
        &mut self,
        stream: &mut S,
        waveform: usize,
        (expected, slack): (f64, f64),
    ) -> Result<Sighting, S::Error> {
        let (flank, replica) = (self.flank(waveform), &self.replicas[waveform]);
        let (side, edge) = ((slack + flank).ceil() as usize + 1, MARGIN + flank as usize + 3);
        let (first, lags) = (expected.round() - (side + edge) as f64, 2 * (side + edge) + 1);
        let count =
            read_padded((first as i64, lags + replica.len()), &mut self.buffer, |first, out| {
                stream.read(first, out)
            })?;
        if count < side + edge + replica.len() {
            return Ok(Sighting::Ended);
        }
        // A mirror image would pull the peak to and fro, and so shake strong leakage past a notch.
        self.tuner.remove_mirror(&mut self.buffer)?;
        shift(&mut self.buffer, 0.0, -self.offset - self.tuning);
        let outputs: Vec<_> =
            (0..lags).map(|lag| correlate(&self.buffer, lag as isize, replica)).collect();
        let power = |lag: &usize| widen(outputs[*lag]).norm_sqr();
        let top = (edge..lags - edge).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(edge);
        if top == edge || top + 1 == lags - edge {
            return Ok(Sighting::Slope);
        }
        let at = |lag: f64| {
            let mut value = [Complex32::ZERO];
            interpolate(&outputs[lag.round() as usize - MARGIN..], lag - lag.round(), &mut value);
            widen(value[0])
        };
        // The two flanks are equal at the peak, whatever filter the pulse has been through.
        let lag = (0..5).fold(top as f64, |lag, _| {
            let [early, middle, late] = [-flank, 0.0, flank].map(|step| at(lag + step).norm());
            let step = flank * (late - early) / (2.0 * (2.0 * middle - early - late));
            (lag + if step.is_finite() { step } else { 0.0 })
                .clamp(top as f64 - 1.0, top as f64 + 1.0)
        });
        let (early, late) = replica.split_at(replica.len() / 2);
        let half = |start: usize, part| widen(correlate(&self.buffer, start as isize, part));
        Ok(Sighting::Peak(Peak {
            position: first + lag,
            amplitude: at(lag).norm() / (replica.len() as f64).sqrt(),
            turns: at(lag).arg() / std::f64::consts::TAU + self.tuning * lag - self.offset * first,
            twist: half(top + early.len(), late) * half(top, early).conj(),
        }))
    }
}
