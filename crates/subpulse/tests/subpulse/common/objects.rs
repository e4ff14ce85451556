//! Objects that are no steady points, on radars drawn at random.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::Rng;
use subpulse::ndarray::{Array2, s};
use subpulse::{Clutter, Processing};

use super::Random;
use super::troubles::{add_clutter, add_tone, clip, unbalance};
use super::world::{Mover, Pulse, World, at_prfs, gaussian, single};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Steady, or crossing a beam.
    Point,
    /// Its amplitude swings by 60%, two to five times a burst.
    Tumble,
    /// Its phase swings by 0.5 rad, at 0.15 to 0.9 of the PRF.
    Rotor,
    /// Three more scatterers within 1.5 cells, 5 to 12 dB down.
    Long,
    /// A point behind a filter with 1 dB and 10° of ripple.
    Ripple,
    /// Two targets in one cell, 3 to 15 bins and up to 15 dB apart.
    Neighbours,
    /// One of the first four, with each of eight troubles in one dwell of four.
    Mixed,
    /// Its phase swings by 1 to 1.8 rad, so that the body's line need not be the strongest.
    Turbine,
    /// A body, and as much power again in glints that come two to four times a burst.
    Glinting,
    /// A random gain that changes one to three times a burst.
    Scintillating,
    /// Four lines to each side of its body's, each 8 to 25 dB down.
    Bladed,
    /// Its amplitude and phase swing 0.3 to 2 times a burst.
    Wobbling,
    /// Its phase wanders at random, by 3° to 12° a pulse.
    Wandering,
    /// It tumbles, and has a rotor.
    Helicopter,
    /// The samples are clipped at 20% to 70% of the strongest echo.
    Clipped,
    /// The gate misses 10% to 45% of it.
    Eclipsed,
    /// The receiver is off until 10% to 45% of it has passed.
    Muted,
    /// A point at 6 to 16 samples a chip, behind a filter that is wide or as narrow as the pulse's band.
    Oversampled,
    /// A point of 45 to 65 dB whose shift changes by up to four bins in a burst.
    Accelerating,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Object {
    pub(crate) body: Mover,
    pub(crate) modulation_hz: Option<f64>,
}

pub(crate) struct Site {
    pub(crate) world: World,
    pub(crate) top_mps: f64,
}

fn log_uniform(random: &mut Random, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.random())
}

impl Site {
    pub(crate) fn draw(kind: Kind, random: &mut Random) -> Self {
        loop {
            let (carrier_hz, band_hz) =
                (log_uniform(random, 160e6, 30e9), log_uniform(random, 0.3e6, 10e6));
            let chips = random.random_range(16..64);
            let barker =
                [0, 0, 0, 0, 0, 1, 1, 0, 0, 1, 0, 1, 0].map(|chip| 180.0 * f64::from(chip));
            let (pulse, chips) = match random.random_range(0..5) {
                0 | 1 => (Pulse::Sweep(band_hz), chips),
                2 | 3 => (Pulse::random_code(chips, random), chips),
                _ => (Pulse::Code(barker.into()), 13),
            };
            let width_s = chips as f64 / band_hz;
            let a_chip = [1.5, 2.0, 2.5, 3.0, 4.0][random.random_range(0..5)];
            let sample_rate_hz =
                band_hz * a_chip * if kind == Kind::Oversampled { 4.0 } else { 1.0 };
            let gate = (width_s * sample_rate_hz) as usize + random.random_range(300..700);
            let mut prf_hz = (1.2 * width_s + gate as f64 / sample_rate_hz).recip()
                / random.random_range(1.2..3.0);
            let (fold_mps, mut bursts) = (prf_hz * 299_792_458.0 / (2.0 * carrier_hz), Vec::new());
            for _ in 0..random.random_range(3..=5) {
                bursts.extend(at_prfs(&[prf_hz], random.random_range(10..=32)));
                prf_hz *= random.random_range(0.8..0.94);
            }
            let world = World {
                carrier_hz,
                sample_rate_hz,
                pulses: vec![pulse],
                width_s,
                gate,
                delay_s: 1.2 * width_s,
                bursts,
                band: if kind == Kind::Oversampled && random.random() {
                    1.5 * band_hz / sample_rate_hz
                } else {
                    0.85
                },
                ..World::usual()[0].clone()
            };
            let site = Self { world, top_mps: fold_mps * random.random_range(3.0..25.0) };
            let walked_m = site.top_mps * site.world.sent().last().unwrap().0;
            if walked_m < 40.0 * site.world.range_step_m()
                && subpulse::Receiver::new(&site.world.radar(), &site.processing()).is_ok()
            {
                return site;
            }
        }
    }

    pub(crate) fn processing(&self) -> Processing {
        Processing::new().with_max_speed_mps(self.top_mps).unwrap()
    }

    pub(crate) fn cell_m(&self) -> f64 {
        self.world.wave_mps / (2.0 * self.world.bandwidth_hz())
    }

    /// The mean PRF, and the Doppler bin of a burst of mean length.
    pub(crate) fn prf_and_bin_hz(&self) -> (f64, f64) {
        let bursts = &self.world.bursts;
        let dwell_s: f64 = bursts.iter().map(|burst| burst.0[0] * burst.1 as f64).sum();
        (self.world.sent().len() as f64 / dwell_s, bursts.len() as f64 / dwell_s)
    }

    pub(crate) fn mps_a_hz(&self) -> f64 {
        self.world.wave_mps / (2.0 * self.world.carrier_hz)
    }

    pub(crate) fn range_m(&self, lag: f64) -> f64 {
        (self.world.delay_s * self.world.sample_rate_hz + lag) * self.world.range_step_m()
    }

    /// One to three bodies of 20 to 50 dB, six cells or more apart.
    fn bodies(&self, random: &mut Random) -> Vec<Mover> {
        let (mut bodies, count) = (Vec::<Mover>::new(), random.random_range(1..=3));
        while bodies.len() < count {
            let last_lag = (self.world.gate - self.world.taps()) as f64;
            let body = Mover {
                range_m: self.range_m(random.random_range(50.0..last_lag - 50.0)),
                rate_mps: self.top_mps * random.random_range(-0.95..0.95),
                acceleration_mps2: 0.0,
                snr_db: random.random_range(20.0..50.0),
            };
            if bodies.iter().all(|other| (other.range_m - body.range_m).abs() > 6.0 * self.cell_m())
            {
                bodies.push(body);
            }
        }
        bodies
    }

    /// A dwell's samples, its objects, and the clutter filter that it needs.
    pub(crate) fn dwell(
        &self,
        kind: Kind,
        random: &mut Random,
    ) -> (Array2<Complex32>, Vec<Object>, Clutter) {
        let (world, mut bodies) = (&self.world, self.bodies(random));
        let [land, rain, tone, impulses, phase_noise, ripple, imbalance, eight_bits] =
            [(); 8].map(|()| kind == Kind::Mixed && random.random_bool(0.25));
        if kind == Kind::Neighbours {
            let bins: f64 = random.random_range(3.0..15.0);
            let first = Mover { snr_db: bodies[0].snr_db.max(35.0), ..bodies[0] };
            let apart_mps = bins * self.prf_and_bin_hz().1 * self.mps_a_hz();
            let second = Mover {
                range_m: first.range_m + self.cell_m() * random.random_range(-0.3..0.3),
                rate_mps: first.rate_mps - apart_mps * first.rate_mps.signum(),
                snr_db: first.snr_db - random.random_range(0.0..15.0),
                ..first
            };
            bodies = vec![first, second];
        } else if kind == Kind::Eclipsed {
            let missed = world.taps() as f64 * random.random_range(0.1..0.45);
            let last_lag = (world.gate - world.taps()) as f64;
            let lag = if random.random() { -missed } else { last_lag + missed };
            // It moves into the gate.
            let rate_mps = -bodies[0].rate_mps.abs() * lag.signum();
            bodies = vec![Mover { range_m: self.range_m(lag), rate_mps, ..bodies[0] }];
        } else if kind == Kind::Muted {
            bodies.truncate(1);
        } else if kind == Kind::Accelerating {
            let acceleration_mps2 =
                random.random_range(-4.0..4.0) * self.prf_and_bin_hz().1.powi(2) * self.mps_a_hz();
            let snr_db = random.random_range(45.0..65.0);
            bodies = vec![Mover {
                acceleration_mps2,
                snr_db,
                rate_mps: 0.8 * bodies[0].rate_mps,
                ..bodies[0]
            }];
        } else if kind == Kind::Clipped {
            bodies = vec![Mover { snr_db: random.random_range(45.0..65.0), ..bodies[0] }];
        }

        let jitter = if phase_noise { random.random_range(1.0..6f64).to_radians() } else { 0.0 };
        let jitters: Vec<f64> =
            world.sent().iter().map(|_| jitter * 2f64.sqrt() * gaussian(random).re).collect();
        let mut samples = Array2::zeros((jitters.len(), world.gate));
        let mut objects = Vec::new();
        for &body in &bodies {
            let mixed = [Kind::Point, Kind::Tumble, Kind::Rotor, Kind::Long];
            let kind = if kind == Kind::Mixed { mixed[random.random_range(0..4)] } else { kind };
            objects.push(self.add(&mut samples, (body, kind), &jitters, random));
        }
        let mut lags = 0..world.gate as isize;
        if land {
            add_clutter(
                world,
                &mut samples,
                lags.clone(),
                self.clutter(0.0, 0.003, random),
                random,
            );
        }
        if rain {
            lags.start = random.random_range(0..world.gate / 2) as isize;
            lags.end = lags.start + world.gate as isize / 2;
            let mean = random.random_range(-0.3..0.3);
            add_clutter(world, &mut samples, lags, self.clutter(mean, 0.02, random), random);
        }
        if ripple || kind == Kind::Ripple {
            samples = self.rippled(&samples, random);
        }
        let noise = world.noise(random);
        samples +=
            &if world.band < 0.5 && random.random() { filtered(world, &noise) } else { noise };
        if kind == Kind::Muted {
            let lag = (bodies[0].range_m - self.range_m(0.0)) / world.range_step_m();
            let end = (lag + world.taps() as f64 * random.random_range(0.1..0.45)) as usize;
            samples.slice_mut(s![.., ..end]).mapv_inplace(|sample| 0.03 * sample);
            samples
                .slice_mut(s![.., ..end])
                .scaled_add(Complex32::ONE, &world.noise(random).slice(s![.., ..end]));
        }
        if tone {
            add_tone(world, &mut samples, random.random_range(0.0..20.0), 0.0, random);
        }
        for _ in 0..if impulses { 8 } else { 0 } {
            let (row, first) =
                (random.random_range(0..jitters.len()), random.random_range(0..world.gate - 4));
            let spark = single(40.0 * gaussian(random));
            samples.slice_mut(s![row, first..first + 4]).mapv_inplace(|sample| sample + spark);
        }
        if imbalance {
            unbalance(&mut samples);
            samples += Complex32::new(1.5, -0.7);
        }
        let peak =
            samples.iter().fold(0.0, |peak: f32, one| peak.max(one.re.abs()).max(one.im.abs()));
        if eight_bits {
            let count = |part: f32| (part * 127.0 / peak).round();
            samples.mapv_inplace(|sample| Complex32::new(count(sample.re), count(sample.im)));
        }
        if kind == Kind::Clipped {
            clip(&mut samples, peak * random.random_range(0.2..0.7));
        }
        (samples, objects, if land || rain { Clutter::Adaptive } else { Clutter::None })
    }

    /// Its power a sample, and its mean and spread from these shares of the PRF.
    fn clutter(&self, mean: f64, spread: f64, random: &mut Random) -> [f64; 3] {
        let fold_mps = self.prf_and_bin_hz().0 * self.mps_a_hz();
        [random.random_range(5.0..25.0), mean * fold_mps, spread * fold_mps]
    }

    fn add(
        &self,
        samples: &mut Array2<Complex32>,
        (body, kind): (Mover, Kind),
        jitters: &[f64],
        random: &mut Random,
    ) -> Object {
        let (world, sent, (prf_hz, bin_hz)) =
            (&self.world, self.world.sent(), self.prf_and_bin_hz());
        let modulation_hz = match kind {
            Kind::Tumble => Some(bin_hz * random.random_range(2.0..5.0)),
            Kind::Glinting => Some(bin_hz * random.random_range(2.0..4.0)),
            Kind::Rotor | Kind::Turbine | Kind::Bladed => {
                Some(prf_hz * random.random_range(0.15..0.9))
            }
            _ => None,
        };
        let (start, depth, is_in_beam) =
            (random.random_range(0.0..TAU), random.random_range(1.0..1.8), random.random_bool(0.5));
        let width_hz = bin_hz * random.random_range(0.15..0.5);
        let lines: Vec<(f64, Complex64)> = (0..40)
            .map(|_| {
                (width_hz * 2f64.sqrt() * gaussian(random).re, gaussian(random) / 40f64.sqrt())
            })
            .collect();
        let blades: Vec<(f64, Complex64)> = [-4.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 4.0]
            .map(|order| {
                (
                    order,
                    Complex64::from_polar(
                        log_uniform(random, 0.056, 0.4),
                        random.random_range(0.0..TAU),
                    ),
                )
            })
            .into();
        let (slow_hz, fast_hz) =
            (bin_hz * random.random_range(0.3..2.0), prf_hz * random.random_range(0.15..0.9));
        let (step, mut wandered) = (random.random_range(3.0..12f64).to_radians(), 0.0);
        let mut gain = |time_s: f64| {
            let swing_at = |hz: f64| (TAU * hz * time_s + start).sin();
            let swing = swing_at(modulation_hz.unwrap_or(0.0));
            let off_middle = time_s / sent[sent.len() - 1].0 - start / TAU;
            match kind {
                Kind::Point if is_in_beam => Complex64::from((-off_middle * off_middle).exp()),
                Kind::Tumble => Complex64::from(1.0 + 0.6 * swing),
                Kind::Rotor => Complex64::cis(0.5 * swing),
                Kind::Turbine => Complex64::cis(depth * swing),
                Kind::Glinting => Complex64::from(0.7 + 1.3 * (4.0 * (swing - 1.0)).exp()),
                Kind::Scintillating => {
                    lines.iter().map(|(hz, line)| line * Complex64::cis(TAU * hz * time_s)).sum()
                }
                Kind::Bladed => {
                    let turns = modulation_hz.unwrap_or(0.0) * time_s;
                    1.0 + blades
                        .iter()
                        .map(|(order, line)| line * Complex64::cis(TAU * order * turns))
                        .sum::<Complex64>()
                }
                Kind::Wobbling => {
                    Complex64::from_polar(1.0 + 0.6 * swing_at(slow_hz), 0.3 * swing_at(slow_hz))
                }
                Kind::Wandering => {
                    wandered += step * 2f64.sqrt() * gaussian(random).re;
                    Complex64::cis(wandered)
                }
                Kind::Helicopter => Complex64::from_polar(
                    1.0 + 0.6 * swing_at(slow_hz + 2.0 * bin_hz),
                    0.5 * swing_at(fast_hz),
                ),
                _ => Complex64::ONE,
            }
        };
        let gains: Vec<Complex64> = sent.iter().map(|pulse| gain(pulse.0)).collect();
        let phases: Vec<f64> = world.bursts.iter().map(|_| random.random_range(0.0..TAU)).collect();
        for scatterer in 0..if kind == Kind::Long { 4 } else { 1 } {
            let (cells, down_db) = match scatterer {
                0 => (0.0, 0.0),
                _ => (random.random_range(-1.5..1.5), random.random_range(5.0..12.0)),
            };
            let range_m = body.range_m + cells * self.cell_m();
            let part = Mover { range_m, snr_db: body.snr_db - down_db, ..body };
            world.add_with(samples, &part, |pulse, burst| {
                gains[pulse] * Complex64::cis(phases[burst] + jitters[pulse])
            });
        }
        Object { body, modulation_hz }
    }

    /// Ripple of two to four cycles across the pulse's band is a pair of echoes so many cells away.
    fn rippled(&self, samples: &Array2<Complex32>, random: &mut Random) -> Array2<Complex32> {
        let a_cell = self.world.sample_rate_hz / self.world.bandwidth_hz();
        let delay = (a_cell * random.random_range(2.0..4.0)) as usize;
        let [of_size, of_phase] = [Complex64::from(0.115), Complex64::new(0.0, PI / 18.0)];
        let [one, other] = [(); 2].map(|()| Complex64::cis(random.random_range(0.0..TAU)) / 2.0);
        let (mut out, end) = (samples.clone(), self.world.gate - delay);
        let (late, early) =
            (of_size * one + of_phase * other, of_size * one.conj() + of_phase * other.conj());
        out.slice_mut(s![.., delay..]).scaled_add(single(late), &samples.slice(s![.., ..end]));
        out.slice_mut(s![.., ..end]).scaled_add(single(early), &samples.slice(s![.., delay..]));
        out
    }
}

fn filtered(world: &World, noise: &Array2<Complex32>) -> Array2<Complex32> {
    let (reach, kernel) = world.kernel();
    let taps: Vec<f32> =
        kernel.iter().step_by(kernel.len() / (2 * reach)).map(|&tap| tap as f32).collect();
    Array2::from_shape_fn(noise.dim(), |(row, column)| {
        taps.iter()
            .enumerate()
            .map(|(tap, weight)| noise[(row, (column + tap) % world.gate)] * weight)
            .sum()
    })
}
