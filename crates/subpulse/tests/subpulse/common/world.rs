//! Echoes made the slow, obvious way, with no code of the workspace.
//!
//! Each sliver of each pulse is followed to the target and back, and rings the receiver's filter
//! when it arrives. Doppler, stretch and walk are nowhere put in: they come out.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::Rng;
use rand_distr::{Distribution, StandardNormal};
use subpulse::ndarray::Array2;
use subpulse::{Gate, Radar, Stagger, Sweep, Waveform};

use super::Random;

const SLIVERS_A_SAMPLE: f64 = 4.0;
const KERNEL_STEPS: usize = 64;

#[derive(Debug, Clone)]
pub(crate) enum Pulse {
    /// The phase of each chip, in degrees.
    Code(Vec<f64>),
    /// The bandwidth of an up-sweep.
    Sweep(f64),
}

impl Pulse {
    pub(crate) fn random_code(chips: usize, random: &mut Random) -> Self {
        Self::Code((0..chips).map(|_| random.random_range(0.0..360.0)).collect())
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mover {
    pub(crate) range_m: f64,
    pub(crate) rate_mps: f64,
    pub(crate) acceleration_mps2: f64,
    /// Of an ideally integrated 12-pulse burst.
    pub(crate) snr_db: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct World {
    pub(crate) carrier_hz: f64,
    pub(crate) sample_rate_hz: f64,
    pub(crate) wave_mps: f64,
    /// These take turns.
    pub(crate) pulses: Vec<Pulse>,
    pub(crate) width_s: f64,
    pub(crate) gate: usize,
    pub(crate) delay_s: f64,
    /// Each one's intervals and number of pulses.
    pub(crate) bursts: Vec<(Vec<f64>, usize)>,
    pub(crate) gap_s: f64,
    /// The width of the receiver's filter, as a share of the sample rate.
    pub(crate) band: f64,
}

pub(crate) fn at_prfs(prfs_hz: &[f64], pulses: usize) -> Vec<(Vec<f64>, usize)> {
    prfs_hz.iter().map(|prf_hz| (vec![prf_hz.recip()], pulses)).collect()
}

pub(crate) fn gaussian(random: &mut Random) -> Complex64 {
    Complex64::new(StandardNormal.sample(random), StandardNormal.sample(random)) * 0.5f64.sqrt()
}

pub(crate) fn single(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

impl World {
    /// 6 GHz, a 25 µs pulse of 2 MHz, and four bursts of 16 pulses: with a code, and with a sweep.
    pub(crate) fn usual() -> [Self; 2] {
        [Pulse::random_code(50, &mut rand::SeedableRng::seed_from_u64(7)), Pulse::Sweep(2e6)].map(
            |pulse| Self {
                carrier_hz: 6e9,
                sample_rate_hz: 4e6,
                wave_mps: 299_792_458.0,
                pulses: vec![pulse],
                width_s: 25e-6,
                gate: 512,
                delay_s: 30e-6,
                bursts: at_prfs(&[1523.4, 1811.9, 2093.7, 2477.2], 16),
                gap_s: 0.0,
                band: 0.85,
            },
        )
    }

    pub(crate) fn name(&self) -> &'static str {
        if let Pulse::Code(_) = self.pulses[0] { "code" } else { "sweep" }
    }

    pub(crate) fn taps(&self) -> usize {
        (self.width_s * self.sample_rate_hz).ceil() as usize
    }

    pub(crate) fn bandwidth_hz(&self) -> f64 {
        match &self.pulses[0] {
            Pulse::Code(phases_deg) => phases_deg.len() as f64 / self.width_s,
            Pulse::Sweep(bandwidth_hz) => *bandwidth_hz,
        }
    }

    pub(crate) fn range_step_m(&self) -> f64 {
        self.wave_mps / (2.0 * self.sample_rate_hz)
    }

    /// The Doppler bin of the longest burst, as a speed.
    pub(crate) fn bin_mps(&self) -> f64 {
        let length_s = |(intervals_s, pulses): &(Vec<f64>, usize)| {
            intervals_s.iter().cycle().take(*pulses).sum::<f64>()
        };
        self.wave_mps
            / (2.0 * self.carrier_hz * self.bursts.iter().map(length_s).fold(0.0, f64::max))
    }

    /// The description that the receiver is given.
    pub(crate) fn radar(&self) -> Radar {
        let mut radar = Radar::builder(self.carrier_hz, self.sample_rate_hz)
            .propagation_speed_mps(self.wave_mps)
            .gate(Gate::new(self.gate, self.delay_s).unwrap());
        for pulse in &self.pulses {
            radar = radar.waveform(match pulse {
                Pulse::Code(phases_deg) => Waveform::code(phases_deg, self.width_s).unwrap(),
                Pulse::Sweep(bandwidth_hz) => {
                    Waveform::lfm(*bandwidth_hz, self.width_s, Sweep::Up).unwrap()
                }
            });
        }
        for (intervals_s, pulses) in &self.bursts {
            radar = radar.staggered_burst(
                Stagger::new(intervals_s, *pulses).unwrap().with_gap_s(self.gap_s).unwrap(),
            );
        }
        radar.build().unwrap()
    }

    /// Each pulse's time and burst.
    pub(crate) fn sent(&self) -> Vec<(f64, usize)> {
        let (mut time_s, mut sent) = (0.0, Vec::new());
        for (burst, (intervals_s, pulses)) in self.bursts.iter().enumerate() {
            for interval_s in intervals_s.iter().cycle().take(*pulses) {
                sent.push((time_s, burst));
                time_s += interval_s;
            }
            time_s += self.gap_s;
        }
        sent
    }

    pub(crate) fn noise(&self, random: &mut Random) -> Array2<Complex32> {
        Array2::from_shape_simple_fn((self.sent().len(), self.gate), || single(gaussian(random)))
    }

    /// The filter's reach in samples, and its response from minus that on: a Hann-windowed sinc.
    pub(crate) fn kernel(&self) -> (usize, Vec<f64>) {
        let reach = (8.0 / self.band) as usize;
        let response = |step: usize| {
            let time = step as f64 / KERNEL_STEPS as f64 - reach as f64 + 1e-9;
            (PI * self.band * time).sin() / (PI * time)
                * (PI / 2.0 * time / reach as f64).cos().powi(2)
        };
        (reach, (0..=2 * reach * KERNEL_STEPS + 1).map(response).collect())
    }

    /// The pulse as slivers of equal length that never straddle a chip's edge.
    pub(crate) fn slivers(&self, pulse: &Pulse) -> Vec<Complex64> {
        let wanted = self.width_s * self.sample_rate_hz * SLIVERS_A_SAMPLE;
        match pulse {
            Pulse::Code(phases_deg) => {
                let each = (wanted / phases_deg.len() as f64).ceil() as usize;
                phases_deg
                    .iter()
                    .flat_map(|phase| vec![Complex64::cis(phase.to_radians()); each])
                    .collect()
            }
            Pulse::Sweep(bandwidth_hz) => {
                let share = |sliver: usize| (sliver as f64 + 0.5) / wanted.ceil() - 0.5;
                (0..wanted.ceil() as usize)
                    .map(|sliver| {
                        Complex64::cis(PI * bandwidth_hz * self.width_s * share(sliver).powi(2))
                    })
                    .collect()
            }
        }
    }

    /// Adds a target with a new phase in each burst.
    pub(crate) fn add(&self, samples: &mut Array2<Complex32>, mover: &Mover, random: &mut Random) {
        let phases: Vec<f64> = self.bursts.iter().map(|_| random.random_range(0.0..TAU)).collect();
        self.add_with(samples, mover, |_, burst| Complex64::cis(phases[burst]));
    }

    /// Adds a target with the `gain` of each pulse and burst. A far echo lands in a later row.
    pub(crate) fn add_with(
        &self,
        samples: &mut Array2<Complex32>,
        mover: &Mover,
        mut gain: impl FnMut(usize, usize) -> Complex64,
    ) {
        self.add_gained(samples, mover, &mut gain);
    }

    fn add_gained(
        &self,
        samples: &mut Array2<Complex32>,
        mover: &Mover,
        gain: &mut dyn FnMut(usize, usize) -> Complex64,
    ) {
        let (sent, (reach, kernel), rate_hz) = (self.sent(), self.kernel(), self.sample_rate_hz);
        let amplitude = (10f64.powf(mover.snr_db / 10.0) / (12.0 * self.width_s * rate_hz)).sqrt();
        let range_m = |time_s: f64| {
            mover.range_m + (mover.rate_mps + mover.acceleration_mps2 * time_s / 2.0) * time_s
        };
        let slowness = self.wave_mps.recip();
        let shapes: Vec<_> = self.pulses.iter().map(|pulse| self.slivers(pulse)).collect();
        // The filter's response at whole samples, for each step between two of them.
        let response = |step: usize| kernel[step..].iter().step_by(KERNEL_STEPS).take(2 * reach);
        let responses: Vec<Vec<f32>> = (0..KERNEL_STEPS + 2)
            .map(|step| response(step).map(|&tap| tap as f32).collect())
            .collect();
        for (pulse, &(start_s, burst)) in sent.iter().enumerate() {
            let slivers = &shapes[pulse % shapes.len()];
            let sliver_s = self.width_s / slivers.len() as f64;
            let (gain, mut flight_s) = (gain(pulse, burst) * amplitude * sliver_s * rate_hz, 0.0);
            let back_s = start_s + 2.0 * range_m(start_s) / self.wave_mps + self.width_s;
            let row = sent.partition_point(|row| row.0 + self.delay_s < back_s).max(pulse + 1) - 1;
            let line = samples.row_mut(row).into_slice().unwrap();
            for (sliver, value) in slivers.iter().enumerate() {
                let left_s = start_s + (sliver as f64 + 0.5) * sliver_s;
                for _ in 0..if sliver == 0 { 12 } else { 3 } {
                    flight_s = range_m(left_s + flight_s) * slowness;
                }
                let value = single(
                    gain * value
                        * Complex64::cis(-TAU * (2.0 * flight_s * self.carrier_hz).fract()),
                );
                let at = (left_s - sent[row].0 + 2.0 * flight_s - self.delay_s) * rate_hz;
                let first = (at - reach as f64).ceil();
                let step = (first - at + reach as f64) * KERNEL_STEPS as f64;
                let (below, share) = (step as usize, step.fract() as f32);
                let (skipped, first) = ((-first) as usize, first as usize);
                let taps = responses[below].iter().zip(&responses[below + 1]).skip(skipped);
                let rung = line.get_mut(first..).unwrap_or_default();
                for (sample, (before, after)) in rung.iter_mut().zip(taps) {
                    *sample += value * (before + share * (after - before));
                }
            }
        }
    }
}
