//! The pulses of one dwell, and the rows in which their echoes land.

use std::borrow::Cow;
use std::f64::consts::TAU;

use ndarray::Array2;
use ndarray_rand::rand::{Rng, SeedableRng};
use num_complex::{Complex32, Complex64};
use rand_xoshiro::Xoshiro256PlusPlus;
use subpulse_radar::{Radar, Trajectory, Waveform};

use crate::echo::FilteredPulse;
use crate::{Error, Target};

const RECORDED_CHIPS: usize = 64;
const COPY_AMPLITUDE: f64 = 100.0;

pub(crate) struct Sender<'a> {
    radar: &'a Radar,
    waveforms: Cow<'a, [Waveform]>,
    passband: f64,
    stream: u64,
    first_pulse: u64,
}

impl<'a> Sender<'a> {
    pub(crate) fn new(
        radar: &'a Radar,
        passband: f64,
        (stream, dwell): (u64, u64),
    ) -> Result<Self, Error> {
        let waveforms = match radar.recorded_pulse() {
            Some(pulse) => {
                let chips = (pulse.len() / 2).clamp(1, RECORDED_CHIPS);
                vec![Waveform::random_code(chips, 0, radar.waveforms()[0].width_s())?].into()
            }
            None => radar.waveforms().into(),
        };
        Ok(Self { radar, waveforms, passband, stream, first_pulse: radar.first_pulse(dwell) })
    }

    /// The phase with which a pulse of the recording leaves.
    fn turns(&self, pulse: u64) -> f64 {
        let random = |_| Xoshiro256PlusPlus::seed_from_u64(!self.stream ^ pulse).random();
        self.radar.recorded_pulse().map_or(0.0, random)
    }

    /// Adds each pulse's own copy, where the radar records one.
    pub(crate) fn add_copies(&self, samples: &mut Array2<Complex32>) -> Result<(), Error> {
        let (radar, at_zero) = (self.radar, Trajectory::new(0.0, 0.0, 0.0));
        let (Some(_), Some(arrival)) = (radar.recorded_pulse(), radar.arrival(&at_zero, 0.0))
        else {
            return Ok(());
        };
        let pulse = FilteredPulse::new(radar, &self.waveforms[0], self.passband, &arrival)?;
        let before = radar.row_samples() - radar.gate().samples();
        for (mut row, index) in samples.rows_mut().into_iter().zip(0..) {
            let gain = Complex64::from_polar(
                COPY_AMPLITUDE,
                TAU * self.turns(self.first_pulse.wrapping_add(index)),
            );
            let (copy, gate) = row.as_slice_mut().unwrap_or_default().split_at_mut(before);
            pulse.add_echo(radar, (&arrival, 0.0), gain, copy);
            pulse.add_echo(radar, (&arrival, arrival.lag()), gain, gate);
        }
        Ok(())
    }

    /// The energy that an echo of amplitude 1 brings in a burst, on average over the dwell.
    fn mean_burst_energy(&self) -> Result<f64, Error> {
        let (radar, mut total) = (self.radar, 0.0);
        let mut energies: Vec<Option<f64>> = vec![None; self.waveforms.len()];
        for pulse in 0..radar.pulses_per_dwell() as u64 {
            let index = radar.waveform_index(self.first_pulse.wrapping_add(pulse));
            total += match energies[index] {
                Some(known) => known,
                None => *energies[index].insert(
                    self.waveforms[index]
                        .sample(radar.sample_rate_hz())?
                        .iter()
                        .map(Complex64::norm_sqr)
                        .sum(),
                ),
            };
        }
        Ok(total / radar.bursts().len() as f64)
    }

    /// `burst_turns` are the phases of the echoes of each burst's pulses.
    pub(crate) fn add_echoes(
        &self,
        target: &Target,
        burst_turns: &[f64],
        samples: &mut Array2<Complex32>,
    ) -> Result<(), Error> {
        let (radar, pulses) = (self.radar, self.radar.pulses_per_dwell() as u64);
        let amplitude = (10f64.powf(target.snr_db() / 10.0) / self.mean_burst_energy()?).sqrt();
        let mut filtered: Vec<Option<FilteredPulse>> = vec![None; self.waveforms.len()];
        let (before, taps) =
            (radar.row_samples() - radar.gate().samples(), radar.longest_taps() as f64);
        // Pulses are counted from some whole dwells back, the earliest that can be heard in this one.
        let late = radar.landing(0, radar.lag(target.range_m())).0 / pulses;
        let first = ((late + 2) * pulses).min(self.first_pulse);
        for pulse in 0..(first + pulses).min(4 * pulses) {
            let number = (self.first_pulse - first).wrapping_add(pulse);
            let (index, dwells_back) =
                (radar.waveform_index(number), (first / pulses - pulse / pulses) as f64);
            let waveform = &self.waveforms[index];
            let middle_s = radar.pulse_time_s(pulse % pulses)
                - dwells_back * radar.dwell_duration_s()
                + waveform.width_s() / 2.0;
            let Some(arrival) = radar.arrival(&target.trajectory(), middle_s) else { continue };
            let time_s = radar.pulse_time_s(self.first_pulse) + middle_s;
            let swing = target.modulation().map_or(Complex64::ONE, |one| one.gain(time_s));
            let nearest = pulse + radar.landing(pulse, arrival.lag()).0;
            for row in nearest.saturating_sub(1).max(pulse).max(first)..first + pulses {
                let lag = arrival.lag() - radar.samples_between(pulse, row);
                // Ringing alone is left to the pulse's own row.
                if row > pulse && lag < -taps * arrival.stretch() {
                    break;
                }
                let shape = match &mut filtered[index] {
                    Some(known) if known.suits(radar, &arrival) => known,
                    other => {
                        other.insert(FilteredPulse::new(radar, waveform, self.passband, &arrival)?)
                    }
                };
                let turns = burst_turns[radar.schedule().burst(pulse)] + self.turns(number);
                let mut row = samples.row_mut((row - first) as usize);
                let gate = &mut row.as_slice_mut().unwrap_or_default()[before..];
                shape.add_echo(
                    radar,
                    (&arrival, lag),
                    Complex64::from_polar(amplitude, TAU * turns) * swing,
                    gate,
                );
            }
        }
        Ok(())
    }
}
