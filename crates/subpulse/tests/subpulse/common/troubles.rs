//! What real recordings hold besides targets and white noise.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rand::Rng;
use subpulse::ndarray::{Array2, s};
use subpulse::{Clutter, NoteKind, Processing};

use super::rates::{anywhere, dwell_of};
use super::world::{Mover, Pulse, World, at_prfs, gaussian, single};
use super::{Random, processing};

pub(crate) type Dwell = (Array2<Complex32>, Vec<Mover>);

pub(crate) struct Trouble {
    pub(crate) name: &'static str,
    pub(crate) worlds: Vec<World>,
    pub(crate) processing: Processing,
    pub(crate) draw: fn(&World, &mut Random) -> Dwell,
    pub(crate) least_found: f64,
    pub(crate) most_false: f64,
    /// Its mean work, over that of noise.
    pub(crate) most_work: f64,
    /// The note that it must get; `Some(None)` if it must get none.
    pub(crate) note: Option<Option<NoteKind>>,
}

fn amplitude(power_db: f64) -> f64 {
    10f64.powf(power_db / 20.0)
}

fn with_targets(world: &World, snrs_db: &[f64], random: &mut Random) -> Dwell {
    dwell_of(world, snrs_db.iter().map(|&snr_db| anywhere(random, snr_db)).collect(), random)
}

/// Adds whatever `signal` is at each sample's own time.
fn add_in_time(world: &World, samples: &mut Array2<Complex32>, signal: impl Fn(f64) -> Complex64) {
    let sent = world.sent();
    for ((pulse, n), sample) in samples.indexed_iter_mut() {
        *sample += single(signal(sent[pulse].0 + world.delay_s + n as f64 / world.sample_rate_hz));
    }
}

/// A carrier that swings by `swing_hz` 40 times a second.
pub(crate) fn add_tone(
    world: &World,
    samples: &mut Array2<Complex32>,
    power_db: f64,
    swing_hz: f64,
    random: &mut Random,
) {
    let (hz, phase) =
        (world.sample_rate_hz * random.random_range(-0.3..0.3), random.random_range(0.0..TAU));
    add_in_time(world, samples, |time_s| {
        Complex64::from_polar(
            amplitude(power_db),
            TAU * hz * time_s + swing_hz / 40.0 * (TAU * 40.0 * time_s + phase).sin(),
        )
    });
}

/// Another radar's pulses, which are ours if they are as long as ours.
pub(crate) fn add_neighbour(
    world: &World,
    samples: &mut Array2<Complex32>,
    (width_s, power_db): (f64, f64),
    random: &mut Random,
) {
    let (interval_s, start, hz) = (
        random.random_range(250e-6..400e-6),
        random.random_range(0.0..1.0),
        random.random_range(-1e5..1e5),
    );
    let slivers = world.slivers(&world.pulses[0]);
    add_in_time(world, samples, |time_s| {
        match (time_s / interval_s + start).fract() * interval_s / width_s {
            share if share < 1.0 => {
                let shape = if width_s == world.width_s {
                    slivers[(share * slivers.len() as f64) as usize]
                } else {
                    Complex64::ONE
                };
                shape * Complex64::from_polar(amplitude(power_db), TAU * hz * time_s)
            }
            _ => Complex64::ZERO,
        }
    });
}

/// Scatterers at each of some lags, with this power a sample, mean speed and spread of speeds.
pub(crate) fn add_clutter(
    world: &World,
    samples: &mut Array2<Complex32>,
    lags: std::ops::Range<isize>,
    [power_db, mean_mps, spread_mps]: [f64; 3],
    random: &mut Random,
) {
    let (sent, hz_per_mps) = (world.sent(), -2.0 * world.carrier_hz / world.wave_mps);
    let mut pulse = Array2::zeros((sent.len(), world.gate));
    let range_m = world.wave_mps / 2.0 * (world.delay_s + 8.0 / world.sample_rate_hz);
    let unit = Mover { range_m, snr_db: 10.0 * 12f64.log10(), ..Mover::default() };
    World { bursts: at_prfs(&[1e3], 1), ..world.clone() }
        .add_with(&mut pulse, &unit, |_, _| Complex64::ONE);
    let pulse = &pulse.as_slice().unwrap()[..(world.width_s * world.sample_rate_hz) as usize + 16];
    // Each lag's gain is a sum of so many speeds that a dwell cannot tell them apart.
    let side = (6.0 * spread_mps * hz_per_mps.abs() * sent[sent.len() - 1].0) as i32 + 8;
    let sigmas: Vec<f64> =
        (-side..=side).map(|step| 4.0 * f64::from(step) / f64::from(side)).collect();
    let scale = amplitude(power_db)
        / sigmas.iter().map(|sigma| (-sigma * sigma / 2.0).exp()).sum::<f64>().sqrt();
    let line = |time_s: f64, sigma: f64| {
        single(Complex64::from_polar(
            scale * (-sigma * sigma / 4.0).exp(),
            TAU * hz_per_mps * (mean_mps + spread_mps * sigma) * time_s,
        ))
    };
    let lines: Vec<Vec<_>> = sent
        .iter()
        .map(|&(time_s, _)| sigmas.iter().map(|&sigma| line(time_s, sigma)).collect())
        .collect();
    for lag in lags {
        let drops: Vec<_> = sigmas.iter().map(|_| single(gaussian(random))).collect();
        for (mut row, lines) in samples.rows_mut().into_iter().zip(&lines) {
            let gain: Complex32 = drops.iter().zip(lines).map(|(drop, line)| drop * line).sum();
            let (row, skipped) = (row.as_slice_mut().unwrap(), (8 - lag).max(0) as usize);
            row.iter_mut()
                .skip((lag - 8).max(0) as usize)
                .zip(pulse.iter().skip(skipped))
                .for_each(|(sample, tap)| *sample += gain * tap);
        }
    }
}

/// Noise behind the world's filter, over a floor 40 dB down.
pub(crate) fn filtered_noise(world: &World, random: &mut Random) -> Array2<Complex32> {
    let (reach, kernel) = world.kernel();
    let taps: Vec<f32> =
        kernel.iter().step_by(kernel.len() / (2 * reach)).map(|&tap| tap as f32).collect();
    let white = World { gate: world.gate + taps.len(), ..world.clone() }.noise(random);
    let filtered = |(pulse, n): (usize, usize)| {
        white.row(pulse).as_slice().unwrap()[n..]
            .iter()
            .zip(&taps)
            .map(|(value, tap)| value * tap)
            .sum::<Complex32>()
    };
    Array2::from_shape_fn((white.nrows(), world.gate), filtered) + world.noise(random) * 0.01
}

/// Adds a target whose pulses jitter by these standard deviations of phase and amplitude.
pub(crate) fn add_jittered(
    world: &World,
    samples: &mut Array2<Complex32>,
    mover: &Mover,
    (radians, share): (f64, f64),
    random: &mut Random,
) {
    let phases: Vec<f64> = world.bursts.iter().map(|_| random.random_range(0.0..TAU)).collect();
    world.add_with(samples, mover, |_, burst| {
        let jitter = gaussian(random) * 2f64.sqrt();
        Complex64::from_polar(1.0 + share * jitter.re, phases[burst] + radians * jitter.im)
    });
}

pub(crate) fn sweep_gain(world: &World, samples: &mut Array2<Complex32>) {
    let first = world.delay_s * world.sample_rate_hz;
    samples.indexed_iter_mut().for_each(|((_, n), sample)| {
        *sample *= ((first + n as f64) / (first + world.gate as f64)).powi(2) as f32
    });
}

pub(crate) fn unbalance(samples: &mut Array2<Complex32>) {
    samples.mapv_inplace(|sample| sample + Complex32::from_polar(0.04, 1.0) * sample.conj());
}

pub(crate) fn clip(samples: &mut Array2<Complex32>, limit: f32) {
    samples.mapv_inplace(|sample| {
        Complex32::new(sample.re.clamp(-limit, limit), sample.im.clamp(-limit, limit))
    });
}

fn barker(world: World) -> World {
    let phases = [0, 0, 0, 0, 0, 1, 1, 0, 0, 1, 0, 1, 0].map(|chip| 180.0 * f64::from(chip));
    World { pulses: vec![Pulse::Code(phases.into())], width_s: 13e-6, ..world }
}

/// A weak target, and a strong one at least a pulse's length away.
fn apart(world: &World, strong_db: f64, random: &mut Random) -> Dwell {
    let [near, far] = [6e3..9e3, 14e3..18e3]
        .map(|range_m| Mover { range_m: random.random_range(range_m), ..anywhere(random, 20.0) });
    let (strong, weak) = if random.random() { (near, far) } else { (far, near) };
    dwell_of(world, vec![Mover { snr_db: strong_db, ..strong }, weak], random)
}

/// `$dwell` changed by `$body`.
macro_rules! spoiled {
    ($dwell:expr, |$samples:ident| $body:expr) => {{
        let (mut $samples, movers) = $dwell;
        $body;
        ($samples, movers)
    }};
}

pub(crate) fn all() -> Vec<Trouble> {
    let trouble = |name, least_found, note, draw| Trouble {
        name,
        worlds: World::usual().into(),
        processing: processing(),
        draw,
        least_found,
        most_false: 0.05,
        most_work: 40.0,
        note,
    };
    let changed = |change: &dyn Fn(World) -> World| World::usual().map(change).into();
    let with_barker =
        || World::usual().into_iter().chain([barker(World::usual()[0].clone())]).collect();
    let (adaptive, noted, clean) =
        (processing().with_clutter(Clutter::Adaptive), |kind| Some(Some(kind)), Some(None));
    vec![
        trouble("clean", 0.99, clean, |world, random| {
            let snrs_db = [random.random_range(16.0..60.0), 18.0];
            with_targets(world, &snrs_db, random)
        }),
        trouble("tones", 0.97, noted(NoteKind::Tone), |world, random| {
            spoiled!(with_targets(world, &[18.0], random), |samples| [0.0, 15.0]
                .into_iter()
                .for_each(|db| add_tone(world, &mut samples, db, 0.0, random)))
        }),
        trouble("wandering tone", 0.97, noted(NoteKind::Tone), |world, random| {
            spoiled!(with_targets(world, &[18.0], random), |samples| add_tone(
                world,
                &mut samples,
                25.0,
                75e3,
                random
            ))
        }),
        trouble("neighbour", 0.97, noted(NoteKind::Impulses), |world, random| {
            spoiled!(with_targets(world, &[18.0], random), |samples| add_neighbour(
                world,
                &mut samples,
                (2e-6, 35.0),
                random
            ))
        }),
        trouble("twin radar", 0.95, noted(NoteKind::Impulses), |world, random| {
            let pulses = (world.width_s, random.random_range(8.0..35.0));
            spoiled!(with_targets(world, &[18.0], random), |samples| add_neighbour(
                world,
                &mut samples,
                pulses,
                random
            ))
        }),
        trouble("swept-gain", 0.97, clean, |world, random| {
            spoiled!(with_targets(world, &[45.0, 20.0], random), |samples| sweep_gain(
                world,
                &mut samples
            ))
        }),
        trouble("receiver off", 0.97, clean, |world, random| {
            let movers = vec![
                Mover { range_m: random.random_range(5.5e3..6.5e3), ..anywhere(random, 50.0) },
                Mover { range_m: 14e3, ..anywhere(random, 20.0) },
            ];
            spoiled!(dwell_of(world, movers, random), |samples| samples
                .slice_mut(s![.., ..64])
                .fill(Complex32::ZERO))
        }),
        Trouble {
            worlds: changed(&|world| World {
                sample_rate_hz: 16e6,
                gate: 2048,
                band: 3.0 / 16.0,
                ..world
            }),
            ..trouble("oversampled", 0.97, clean, |world, random| {
                let (mut samples, mover) = (filtered_noise(world, random), anywhere(random, 18.0));
                world.add(&mut samples, &mover, random);
                (samples, vec![mover])
            })
        },
        trouble("phase-noise", 0.95, None, |world, random| {
            let (mut samples, movers) =
                (world.noise(random), vec![anywhere(random, 40.0), anywhere(random, 20.0)]);
            movers.iter().for_each(|mover| {
                add_jittered(world, &mut samples, mover, (10f64.to_radians(), 0.02), random)
            });
            (samples, movers)
        }),
        Trouble {
            worlds: with_barker(),
            ..trouble("unbalanced", 0.95, None, |world, random| {
                spoiled!(with_targets(world, &[45.0], random), |samples| unbalance(&mut samples))
            })
        },
        Trouble {
            worlds: with_barker(),
            ..trouble("clipped", 0.95, noted(NoteKind::Clipping), |world, random| {
                let limit =
                    amplitude(60.0) / (12.0 * world.width_s * world.sample_rate_hz).sqrt() / 3.0;
                spoiled!(apart(world, 60.0, random), |samples| clip(&mut samples, limit as f32))
            })
        },
        Trouble {
            worlds: changed(&|world| World {
                bursts: at_prfs(&[5230.0, 5870.0, 6310.0, 6110.0], 16),
                ..world
            }),

            ..trouble("unasked-far", 0.95, noted(NoteKind::Unresolved), |world, random| {
                let far =
                    Mover { range_m: random.random_range(33.5e3..42e3), ..anywhere(random, 35.0) };
                spoiled!(with_targets(world, &[20.0], random), |samples| world.add(
                    &mut samples,
                    &far,
                    random
                ))
            })
        },
        Trouble {
            processing: adaptive,
            ..trouble("land", 0.90, None, |world, random| {
                spoiled!(with_targets(world, &[22.0], random), |samples| add_clutter(
                    world,
                    &mut samples,
                    -100..512,
                    [30.0, 0.0, 0.25],
                    random
                ))
            })
        },
        Trouble {
            processing: adaptive,
            ..trouble("rain", 0.90, None, |world, random| {
                let (first, mean_mps) =
                    (random.random_range(0..156), random.random_range(-15.0..15.0));
                spoiled!(with_targets(world, &[22.0], random), |samples| add_clutter(
                    world,
                    &mut samples,
                    first as isize..first as isize + 256,
                    [15.0, mean_mps, 1.5],
                    random
                ))
            })
        },
        Trouble {
            processing: adaptive,
            most_work: 80.0,
            // Three kinds of clutter overlap, and hide a target from several bursts at once.
            ..trouble("patchy coast", 0.70, None, |world, random| {
                let snr_db = random.random_range(22.0..55.0);
                let (mut samples, movers) = with_targets(world, &[snr_db], random);
                for (first, clutter) in
                    [(0, [25.0, 0.0, 0.2]), (170, [15.0, 3.0, 0.8]), (330, [10.0, -9.0, 1.0])]
                {
                    let (first, length) = (
                        first + random.random_range(0..30i32) as isize,
                        random.random_range(90..130i32) as isize,
                    );
                    add_clutter(world, &mut samples, first..first + length, clutter, random);
                }
                for _ in 0..4 {
                    let tower = Mover {
                        rate_mps: random.random_range(-0.05..0.05),
                        snr_db: random.random_range(30.0..70.0),
                        ..anywhere(random, 0.0)
                    };
                    world.add(&mut samples, &tower, random);
                }
                (samples, movers)
            })
        },
        trouble("unfiltered rain", 0.0, noted(NoteKind::Spread), |world, random| {
            let mean_mps = random.random_range(-15.0..15.0);
            spoiled!(with_targets(world, &[22.0], random), |samples| add_clutter(
                world,
                &mut samples,
                100..356,
                [15.0, mean_mps, 1.5],
                random
            ))
        }),
        Trouble {
            most_work: 80.0,
            ..trouble("spread", 0.0, noted(NoteKind::Spread), |world, random| {
                // 40 dB in all, over 1.5 km and all Doppler bins.
                let (first, spread_mps) =
                    (random.random_range(100..250i32) as isize, random.random_range(3.0..30.0));
                spoiled!(with_targets(world, &[], random), |samples| add_clutter(
                    world,
                    &mut samples,
                    first..first + 40,
                    [13.2, 200.0, spread_mps],
                    random
                ))
            })
        },
        Trouble {
            worlds: vec![World {
                pulses: vec![Pulse::Code(vec![0.0])],
                sample_rate_hz: 2e6,
                width_s: 10e-6,
                gate: 300,
                band: 0.07,
                ..World::usual()[0].clone()
            }],
            most_false: 0.02,
            ..trouble("narrow-filter", 0.0, clean, |world, random| {
                (filtered_noise(world, random), Vec::new())
            })
        },
        trouble("incoherent", 0.0, noted(NoteKind::Incoherent), |world, random| {
            let mover = anywhere(random, 35.0);
            spoiled!(with_targets(world, &[], random), |samples| add_jittered(
                world,
                &mut samples,
                &mover,
                (100.0, 0.0),
                random
            ))
        }),
    ]
}

/// Up to three targets, under troubles that are each there with the chance of one in four.
pub(crate) fn mixed(world: &World, has_clutter: bool, random: &mut Random) -> Dwell {
    let strikes: [bool; 9] = std::array::from_fn(|_| random.random_bool(0.25));
    let (mut samples, mut movers) = (world.noise(random), Vec::new());
    for _ in 0..random.random_range(0..=3) {
        let snr_db = random.random_range(18.0..50.0);
        movers.push(anywhere(random, snr_db));
        add_jittered(
            world,
            &mut samples,
            &movers[movers.len() - 1],
            if strikes[0] { (0.17, 0.02) } else { (0.0, 0.0) },
            random,
        );
    }
    let level_db = random.random_range(0.0..35.0);
    if strikes[1] {
        add_tone(world, &mut samples, level_db, 2e4, random);
    }
    if strikes[2] {
        add_neighbour(
            world,
            &mut samples,
            (if strikes[0] { world.width_s } else { 2e-6 }, 40.0 - level_db),
            random,
        );
    }
    if strikes[3] {
        add_jittered(world, &mut samples, &anywhere(random, 20.0 + level_db), (100.0, 0.0), random);
    }
    if has_clutter {
        let (first, mean_mps) =
            (random.random_range(-100..300i32) as isize, random.random_range(-10.0..10.0));
        add_clutter(
            world,
            &mut samples,
            first..first + 200,
            [random.random_range(5.0..30.0), mean_mps, 0.8],
            random,
        );
    }
    if strikes[4] {
        sweep_gain(world, &mut samples);
    }
    if strikes[5] {
        unbalance(&mut samples);
    }
    if strikes[6] {
        let peak = samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.re.abs()));
        clip(&mut samples, 0.6 * peak);
    }
    if strikes[7] {
        let first = random.random_range(0..28_000);
        samples.as_slice_mut().unwrap()[first..first + random.random_range(20..3000)]
            .fill(Complex32::new(-512.0, -512.0));
    }
    if strikes[8] {
        samples.mapv_inplace(|sample| sample + 2.0);
    }
    (samples, movers)
}

/// Dwells that were built to take long, each with its name.
pub(crate) fn costly(world: &World, random: &mut Random) -> Vec<(&'static str, Dwell)> {
    let swarm: Vec<f64> = (0..300).map(|index| 50.0 - 0.1 * f64::from(index)).collect();
    let mut sparks = world.noise(random);
    sparks.mapv_inplace(|sample| sample * sample.norm_sqr().powi(3));
    let mut flickers = with_targets(world, &[], random);
    (0..40).for_each(|_| {
        add_jittered(world, &mut flickers.0, &anywhere(random, 40.0), (100.0, 0.5), random)
    });
    let mut carriers = with_targets(world, &[], random);
    (0..30).for_each(|index| add_tone(world, &mut carriers.0, f64::from(index), 3e5, random));
    let row: Vec<Mover> = (0..60)
        .map(|index| Mover {
            range_m: 3e3 + 300.0 * f64::from(index),
            ..anywhere(random, 25.0 + 0.5 * f64::from(index))
        })
        .collect();
    vec![
        ("300 targets", with_targets(world, &swarm, random)),
        ("a row of 60 targets", dwell_of(world, row, random)),
        ("spiky noise", (sparks, Vec::new())),
        ("40 incoherent echoes", flickers),
        ("30 wandering tones", carriers),
        (
            "150 targets",
            with_targets(
                world,
                &swarm.iter().step_by(2).map(|snr_db| 2.0 * snr_db - 20.0).collect::<Vec<_>>(),
                random,
            ),
        ),
    ]
}
