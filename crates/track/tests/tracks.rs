//! Tracks of meteors and aircraft, on echoes that are worked out here with no code of the workspace.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use subpulse::compress::Complex64;
use subpulse::compress::Helpers;
use subpulse::ndarray::{Array2, s};
use subpulse::{Burst, Complex32, Gate, Processing, Radar, Sweep, Waveform, Workspace};
use subpulse_track::{Observer, Point, Track, Tracker};

const LIGHT_MPS: f64 = 299_792_458.0;
const BARKER: [f64; 13] = [1., 1., 1., 1., 1., -1., -1., 1., 1., -1., 1., -1., 1.];

#[derive(Clone)]
struct Body {
    /// When it is heard, and its range and the first three derivatives in the middle of that.
    time_s: Range<f64>,
    motion: [f64; 4],
    /// Of one pulse.
    snr_db: f64,
    /// Of the phase from pulse to pulse, in radians.
    jitter: f64,
}

impl Body {
    fn middle_s(&self) -> f64 {
        self.time_s.start.midpoint(self.time_s.end)
    }

    fn state(&self, time_s: f64) -> [f64; 3] {
        let ([r, v, a, j], t) = (self.motion, time_s - self.middle_s());
        [r + t * (v + t * (a / 2.0 + t * j / 6.0)), v + t * (a + t * j / 2.0), a + t * j]
    }

    fn errors(&self, point: &Point) -> [f64; 3] {
        let [r, v, a] = self.state(point.time_s());
        [point.range_m() - r, point.range_rate_mps() - v, point.acceleration_mps2() - a]
    }

    fn errors_in_middle(&self, track: &Track) -> [f64; 3] {
        let apart = |point: &&Point| (point.time_s() - self.middle_s()).abs();
        self.errors(track.points().iter().min_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap())
    }
}

struct Site {
    radar: Radar,
    processing: Processing,
    is_sweep: bool,
}

impl Site {
    fn new(
        (carrier_hz, rate_hz): (f64, f64),
        gate: Gate,
        bursts: &[(f64, usize)],
        is_sweep: bool,
        top_mps: f64,
    ) -> Self {
        let pulse = if is_sweep {
            Waveform::lfm(rate_hz / 2.0, 26.0 / rate_hz, Sweep::Up)
        } else {
            Waveform::barker(13, 26.0 / rate_hz)
        };
        let start = Radar::builder(carrier_hz, rate_hz).waveform(pulse.unwrap()).gate(gate);
        let radar = bursts.iter().fold(start, |radar, &(prf_hz, pulses)| {
            radar.burst(Burst::new(prf_hz, pulses).unwrap())
        });
        Self {
            radar: radar.build().unwrap(),
            processing: Processing::new().with_max_speed_mps(top_mps).unwrap(),
            is_sweep,
        }
    }

    /// 46.5 MHz, Barker 13 in 156 µs, and a pulse every 3.12 ms.
    fn of_meteors(pulses: usize, is_sweep: bool) -> Self {
        let site = Self::new(
            (46.5e6, 1e6 / 6.0),
            Gate::new(85, 486e-6).unwrap(),
            &[(1.0 / 3.12e-3, pulses)],
            is_sweep,
            72e3,
        );
        Self { processing: site.processing.with_max_acceleration_mps2(30e3).unwrap(), ..site }
    }

    /// Each sample is the mean, over its own interval, of what was sent one round trip before.
    fn record(&self, bodies: &[Body], pulses: usize, random: &mut Random) -> Array2<Complex32> {
        let (radar, mut normal) = (&self.radar, || random.sample::<f64, _>(StandardNormal));
        let (rate_hz, gate) = (radar.sample_rate_hz(), radar.gate());
        let mut rows = Array2::from_shape_simple_fn((pulses, gate.samples()), || {
            Complex64::new(normal(), normal()) * 0.5f64.sqrt()
        });
        for (body, pulse) in
            bodies.iter().flat_map(|body| (0..pulses).map(move |pulse| (body, pulse)))
        {
            let sent_s = radar.pulse_time_s(pulse as u64);
            let gain = Complex64::from_polar(
                (10f64.powf(body.snr_db / 10.0) / 26.0).sqrt() / 8.0,
                body.jitter * normal(),
            );
            for sliver in (0..26 * 8).filter(|_| body.time_s.contains(&sent_s)) {
                let at = (f64::from(sliver) + 0.5) / 8.0;
                let flight_s = (0..3).fold(0.0, |flight_s, _| {
                    body.state(sent_s + at / rate_hz + flight_s)[0] / LIGHT_MPS
                });
                let sent = if self.is_sweep {
                    Complex64::cis(TAU / 4.0 / 26.0 * (at - 13.0).powi(2))
                } else {
                    BARKER[at as usize / 2].into()
                };
                let echo = gain
                    * sent
                    * Complex64::cis(-TAU * (2.0 * flight_s * radar.carrier_hz()).fract());
                let place = at + (2.0 * flight_s - gate.delay_s()) * rate_hz + 0.5;
                let early = ((place.fract() * 8.0 - 0.5).min(0.0)).abs();
                let late = (place.fract() * 8.0 - 7.5).max(0.0);
                for (step, share) in [(-1.0, early), (0.0, 1.0 - early - late), (1.0, late)] {
                    if let Some(sample) = rows
                        .get_mut((pulse, (place + step) as usize))
                        .filter(|_| place + step >= 0.0)
                    {
                        *sample += echo * share;
                    }
                }
            }
        }
        rows.mapv(|sample| Complex32::new(sample.re as f32, sample.im as f32))
    }

    fn tracks(
        &self,
        observer: &Observer,
        bodies: &[Body],
        pulses: usize,
        random: &mut Random,
    ) -> Vec<Track> {
        let (samples, each) = (self.record(bodies, pulses, random), self.radar.pulses_per_dwell());
        let (mut tracker, mut workspace, mut tracks) =
            (Tracker::new(observer), Workspace::default(), Vec::new());
        for dwell in 0..pulses / each {
            let rows = samples.slice(s![dwell * each..(dwell + 1) * each, ..]);
            tracks.extend(
                tracker.push(observer.observe(rows, dwell as u64, &mut workspace).unwrap()),
            );
        }
        tracks.extend(tracker.finish());
        tracks
    }

    fn observer(&self) -> Observer {
        Observer::new(&self.radar, &self.processing, &[]).unwrap()
    }
}

fn meteor(snr_db: f64, random: &mut Random) -> Body {
    let start_s = random.random_range(0.1..0.2);
    let motion = [
        random.random_range(88e3..112e3),
        random.random_range(-60e3..-30e3),
        random.random_range(2e3..20e3),
        0.0,
    ];
    Body { time_s: start_s..start_s + 64.0 * 3.12e-3, motion, snr_db, jitter: 0.0 }
}

#[derive(Debug, Default)]
struct Study {
    /// The shares of meteors that gave one track within the tolerance, a sure one, and a sure one at a wrong fold.
    right: f64,
    sure: f64,
    sure_but_wrong: f64,
    /// Further tracks a meteor.
    others: f64,
    /// The rms of error over standard error, where the fold is right.
    sigmas: [f64; 3],
}

fn study(
    site: &Site,
    count: u64,
    tolerance: [f64; 3],
    draw: impl Fn(&mut Random) -> Body + Sync,
) -> Study {
    let observer = site.observer();
    let run = |seed: u64| {
        let random = &mut Random::seed_from_u64(seed);
        let body = draw(random);
        (site.tracks(&observer, std::slice::from_ref(&body), 192, random), body)
    };
    let (mut study, share, mut fitted) = (Study::default(), (count as f64).recip(), 0.0);
    for (tracks, body) in
        Helpers::Pool.each(0..count as usize, &mut (), |(), seed| run(seed as u64))
    {
        study.others += share * tracks.len().saturating_sub(1) as f64;
        let [track] = &tracks[..] else { continue };
        let (errors, middle) = (body.errors_in_middle(track), track.middle());
        let is_fold_right = errors[1].abs() < 500.0 || !track.is_coherent();
        study.right += share
            * f64::from(errors.iter().zip(tolerance).all(|(error, most)| error.abs() <= most));
        study.sure += share * f64::from(!track.is_ambiguous());
        study.sure_but_wrong += share * f64::from(!track.is_ambiguous() && !is_fold_right);
        let sigmas = [
            middle.range_sigma_m(),
            middle.range_rate_sigma_mps(),
            middle.acceleration_sigma_mps2(),
        ];
        for (index, error) in body.errors(middle).iter().enumerate().filter(|_| is_fold_right) {
            study.sigmas[index] += (error / sigmas[index]).powi(2);
        }
        fitted += f64::from(is_fold_right);
    }
    study.sigmas = study.sigmas.map(|sum| (sum / fitted).sqrt());
    println!("{study:.3?}");
    study
}

const FINE: [f64; 3] = [100.0, 20.0, 300.0];
const ROUGH: [f64; 3] = [1800.0, 3000.0, f64::MAX];

fn head_echoes_hold(count: u64, slack: f64) {
    let site = Site::of_meteors(8, false);
    for (snr_db, tolerance, least) in [(20.0, FINE, 0.97), (8.0, ROUGH, 0.92)] {
        let study = study(&site, count, tolerance, |random| meteor(snr_db, random));
        assert!(
            study.right >= least - slack
                && study.others <= 0.05
                && study.sure_but_wrong <= 0.01 + slack
        );
        assert!(study.sigmas.iter().all(|rms| (rms - 1.0).abs() < 0.3 + 3.0 * slack));
    }
}

#[test]
fn a_head_echo_is_one_track() {
    head_echoes_hold(20, 0.08);
}

#[test]
#[ignore = "takes a quarter of a minute"]
fn the_rates_hold_for_head_echoes() {
    head_echoes_hold(300, 0.0);
}

#[test]
fn dwells_of_any_length_and_sweeps_give_the_same_track() {
    for (pulses, is_sweep) in [(1, false), (2, false), (4, false), (64, false), (8, true)] {
        let study =
            study(&Site::of_meteors(pulses, is_sweep), 10, FINE, |random| meteor(22.0, random));
        assert!(study.right > 0.85 && study.others == 0.0, "{pulses} pulses a dwell");
    }
}

#[test]
fn a_changing_acceleration_is_followed() {
    let draw = |random: &mut Random| {
        let body = meteor(20.0, random);
        Body { motion: [body.motion[0], body.motion[1], 14e3, 120e3], ..body }
    };
    assert!(study(&Site::of_meteors(8, false), 10, FINE, draw).right > 0.85);
}

#[test]
fn an_echo_without_a_steady_phase_gets_a_coarse_speed_and_says_so() {
    let (site, draw) = (Site::of_meteors(8, false), |random: &mut Random| Body {
        jitter: 10.0,
        ..meteor(20.0, random)
    });
    let study = study(&site, 10, [100.0, 500.0, f64::MAX], draw);
    assert!(study.right > 0.85 && study.sigmas[1] < 1.6);
    let random = &mut Random::seed_from_u64(1);
    assert!(!site.tracks(&site.observer(), &[draw(random)], 192, random)[0].is_coherent());
}

#[test]
fn tracks_survive_a_fade_and_a_crossing() {
    let (site, random) = (Site::of_meteors(8, false), &mut Random::seed_from_u64(4));
    let whole =
        Body { time_s: 0.1..0.4, motion: [100e3, -55e3, 8e3, 0.0], snr_db: 20.0, jitter: 0.0 };
    let part = |time_s: Range<f64>| {
        let [range_m, rate_mps, acceleration_mps2] = whole.state(time_s.start.midpoint(time_s.end));
        Body { time_s, motion: [range_m, rate_mps, acceleration_mps2, 0.0], ..whole.clone() }
    };
    let other = Body { motion: [100e3, -30e3, 4e3, 0.0], snr_db: 17.0, ..whole.clone() };
    let tracks = site.tracks(
        &site.observer(),
        &[part(0.1..0.15), part(0.21..0.4), other.clone()],
        192,
        random,
    );
    assert_eq!(tracks.len(), 2, "{tracks:?}");
    for body in [&whole, &other] {
        let is_right =
            |track: &&Track| track.points().iter().all(|point| body.errors(point)[1].abs() < 20.0);
        let points = tracks.iter().find(is_right).unwrap().points();
        assert!(points[0].time_s() < 0.11 && points[points.len() - 1].time_s() > 0.39);
    }
}

#[test]
fn noise_gives_no_track() {
    let site = Site::of_meteors(8, false);
    assert_eq!(site.tracks(&site.observer(), &[], 8000, &mut Random::seed_from_u64(1)), []);
}

/// Far longer than the samples that are held, so it is fitted in pieces.
#[test]
fn a_long_track_at_several_prfs_or_at_one_comes_out_whole() {
    let gate = Gate::new(160, 60e-6).unwrap();
    for (bursts, snr_db) in
        [(&[(1523.4, 16), (1811.9, 16), (2093.7, 16)][..], 5.0), (&[(1800.0, 48)], 14.0)]
    {
        let (site, random) =
            (Site::new((3e9, 2e6), gate, bursts, false, 1500.0), &mut Random::seed_from_u64(2));
        let body =
            Body { time_s: 0.0..1.6, motion: [14e3, -900.0, 20.0, 30.0], snr_db, jitter: 0.0 };
        let tracks = site.tracks(&site.observer(), std::slice::from_ref(&body), 60 * 48, random);
        let [track] = &tracks[..] else { panic!("{} tracks", tracks.len()) };
        let points = track.points();
        let worst =
            points.iter().map(|point| body.errors(point)).fold([0.0; 3], |worst, errors| {
                [0, 1, 2].map(|index| errors[index].abs().max(worst[index]))
            });
        assert!(
            worst[0] < 10.0
                && worst[1] < 0.5
                && worst[2] < 15.0
                && !track.is_ambiguous()
                && track.is_coherent(),
            "{worst:?}"
        );
        let steps_s = points.windows(2).map(|pair| pair[1].time_s() - pair[0].time_s());
        assert!(
            steps_s.clone().all(|step_s| step_s > 0.0 && step_s < 0.04)
                && steps_s.sum::<f64>() > 1.5
        );
    }
}
