//! An array's channels, and the one beam of them that the search is looking at.
//!
//! The channels are whitened, so a beam is their part along a vector of power 1. What is done to the beam's
//! samples is put back into the channels when another is formed.

use std::sync::Arc;

use ndarray::ArrayView2;
use num_complex::{Complex32, Complex64};
use subpulse_array::vector::{inner, normalise};
use subpulse_compress::direct::{accumulate, correlate, energy, narrow, widen};
use subpulse_condition::Whitening;
use subpulse_radar::AntennaArray;

use super::check::{check_shape, list_sent, rescale};
use super::{Residual, Store};
use crate::Error;
use crate::error::check_finite;
use crate::model::{BurstLayout, Motion, work};

/// Beams are formed this many samples at a time, so that the sum stays in cache.
const CACHED_SAMPLES: usize = 2048;

/// The default is that of a radar with one channel.
#[derive(Debug, Clone, Default)]
pub(crate) struct Beam {
    /// The scanned beam that is most like it, and whose noise it is taken to have.
    pub(crate) scanned: usize,
    signature: Option<Arc<[Complex64]>>,
}

impl Beam {
    pub(crate) fn signature(&self) -> &[Complex64] {
        self.signature.as_deref().unwrap_or_default()
    }

    /// The share of the power of an echo in one that the other holds.
    pub(crate) fn overlap(&self, other: &Self) -> f64 {
        self.signature.as_ref().map_or(1.0, |own| inner(own, other.signature()).norm_sqr())
    }
}

#[derive(Debug, Default)]
pub(super) struct Channels {
    /// As `[channel, pulse, gate sample]`.
    samples: Vec<Complex32>,
    whitening: Whitening,
    scanned: Vec<Beam>,
    pub(super) formed: Beam,
    /// The beam's samples hold what the channels do not yet.
    pub(super) is_changed: bool,
}

/// One pulse's matched output in each channel, along a motion.
pub(crate) struct PulseOutputs {
    pub(crate) pulse: usize,
    pub(crate) energy: f64,
    pub(crate) values: Vec<Complex64>,
}

impl Residual<'_> {
    /// Takes a copy of each channel and conditions it. No beam is formed yet.
    pub(super) fn load_channels(
        &mut self,
        array: &AntennaArray,
        given: ArrayView2<'_, Complex32>,
        first_pulse: u64,
    ) -> Result<(), Error> {
        let (plan, Store { samples, sent, conditioned, channels, .. }) =
            (self.plan, &mut *self.store);
        let (gate, count) = (plan.layout.gate_samples(), array.channels());
        check_shape(plan.layout.radar(), given)?;
        list_sent(&plan.layout, first_pulse, sent);
        let (length, given) = (sent.len() * gate, given.as_standard_layout());
        samples.resize(length, Complex32::ZERO);
        channels.samples.clear();
        channels.samples.resize(count * length, Complex32::ZERO);
        let (rows, mut highest) =
            (given.as_slice().unwrap_or_default().chunks_exact(gate * count), 0);
        for (pulse, row) in rows.enumerate().filter(|row| sent[row.0].is_some()) {
            for (channel, own) in channels.samples.chunks_exact_mut(length).enumerate() {
                own[pulse * gate..][..gate]
                    .iter_mut()
                    .zip(row.chunks_exact(count))
                    .for_each(|(own, all)| *own = all[channel]);
            }
            highest = row
                .iter()
                .fold(highest, |highest, sample| sample.norm_sqr().abs().to_bits().max(highest));
        }
        if !(1e-16..1e16).contains(&f32::from_bits(highest)) {
            channels
                .samples
                .chunks_exact(length)
                .try_for_each(|own| check_finite(own, gate, first_pulse))?;
            rescale(&mut channels.samples);
        }

        let mut used = Vec::from_iter(sent.iter().map(Option::is_some));
        let whitening = plan.conditioner.run_channels(
            array,
            (&mut channels.samples, first_pulse),
            &mut used,
            conditioned,
        )?;
        sent.iter_mut().zip(used).for_each(|(sent, is_used)| *sent = sent.filter(|_| is_used));
        let whitened = |(scanned, weights): (usize, &Vec<Complex64>)| {
            let mut signature = weights.clone();
            whitening.response().apply(&mut signature);
            normalise(&mut signature);
            Beam { scanned, signature: Some(signature.into()) }
        };
        channels.scanned =
            plan.sky.iter().flat_map(|sky| sky.beams()).enumerate().map(whitened).collect();
        (channels.whitening, channels.formed, channels.is_changed) =
            (whitening, Beam::default(), false);
        Ok(())
    }

    pub(crate) fn whitening(&self) -> &Whitening {
        &self.store.channels.whitening
    }

    /// The one that is formed.
    pub(crate) fn beam(&self) -> &Beam {
        &self.store.channels.formed
    }

    pub(crate) fn scanned_beam(&self, place: usize) -> Beam {
        self.store.channels.scanned.get(place).cloned().unwrap_or_default()
    }

    pub(crate) fn beam_along(&self, mut signature: Vec<Complex64>) -> Beam {
        normalise(&mut signature);
        let beam = Beam { scanned: 0, signature: Some(signature.into()) };
        let overlaps =
            self.store.channels.scanned.iter().map(|other| (beam.overlap(other), other.scanned));
        Beam {
            scanned: overlaps.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1),
            ..beam
        }
    }

    /// Makes the residual's samples those of this beam.
    pub(crate) fn steer(&mut self, beam: &Beam) {
        self.store.channels.formed.scanned = beam.scanned;
        let Some(signature) =
            beam.signature.as_ref().filter(|_| beam.signature != self.beam().signature)
        else {
            return;
        };
        self.put_back();
        let Store { samples, channels, looked, .. } = &mut *self.store;
        samples.fill(Complex32::ZERO);
        add_beam(samples, &channels.samples, signature, 1.0);
        channels.formed = beam.clone();
        looked.fill(None);
        self.spend(self.store.channels.samples.len() as f64);
    }

    /// Steers to the scanned beam that holds the most power.
    pub(crate) fn steer_to_loudest(&mut self) {
        let powers = self.store.channels.scanned.clone().into_iter().map(|beam| {
            self.steer(&beam);
            (energy(&self.store.samples), beam)
        });
        let loudest = powers.max_by(|a, b| a.0.total_cmp(&b.0));
        self.steer(&loudest.unwrap_or_default().1);
    }

    fn put_back(&mut self) {
        let Store { samples, channels, conditioned, .. } = &mut *self.store;
        if !std::mem::take(&mut channels.is_changed) {
            return;
        }
        let (mut change, signature, gate) =
            (samples.clone(), channels.formed.signature(), self.plan.layout.gate_samples());
        add_beam(&mut change, &channels.samples, signature, -1.0);
        for (own, &part) in channels.samples.chunks_exact_mut(change.len()).zip(signature) {
            accumulate(own, 0, &change, narrow(part));
            for (row, samples) in own.chunks_exact_mut(gate).enumerate() {
                conditioned.blanks().clear(row, 0, samples);
            }
        }
    }

    /// Of each of a burst's pulses whose echo meets samples.
    pub(crate) fn channel_outputs(
        &mut self,
        motion: Motion,
        burst: &BurstLayout,
    ) -> Vec<PulseOutputs> {
        self.put_back();
        let (all, mut outputs) = (std::mem::take(&mut self.store.channels.samples), Vec::new());
        let (layout, length) = (self.layout(), self.store.samples.len());
        self.each_echo(motion, burst.pulses.clone(), |echo, row| {
            let of_channel = |own: &[Complex32]| {
                widen(correlate(
                    &own[echo.row * row.len()..][..row.len()],
                    echo.start,
                    echo.samples,
                )) * echo.gain.conj()
            };
            let values = all.chunks_exact(length).map(of_channel).collect();
            outputs.extend((echo.energy > 0.0).then_some(PulseOutputs {
                pulse: echo.pulse,
                energy: echo.energy,
                values,
            }));
        });
        self.spend(burst.pulses.len() as f64 * work::of_products(layout, all.len() / length));
        self.store.channels.samples = all;
        outputs
    }

    /// The most that one channel recorded of an echo whose amplitude in the beam is 1.
    pub(super) fn recorded_share(&self) -> f64 {
        let recorded = self.whitening().recorded(self.beam().signature());
        recorded.iter().map(|value| value.norm()).reduce(f64::max).unwrap_or(1.0)
    }
}

fn add_beam(sums: &mut [Complex32], channels: &[Complex32], signature: &[Complex64], sign: f64) {
    let length = sums.len();
    for (first, sums) in (0..).step_by(CACHED_SAMPLES).zip(sums.chunks_mut(CACHED_SAMPLES)) {
        for (own, part) in channels.chunks_exact(length).zip(signature) {
            accumulate(sums, 0, &own[first..], narrow(part.conj() * sign));
        }
    }
}
