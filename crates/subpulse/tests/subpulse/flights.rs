//! Three objects fly through 24 dwells of a radar drawn at random, and two of them cross half-way.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use subpulse::Workspace;
use subpulse_track::{Observer, Point, Track, Tracker};

use crate::common::objects::{Kind, Site};
use crate::common::rates::study;
use crate::common::world::Mover;
use crate::common::{Random, in_parallel};

const DWELLS: u32 = 24;

struct Flyer {
    /// At the first pulse.
    body: Mover,
    modulation_hz: Option<f64>,
}

/// `Wobbling` stands for a tumble that takes two to eight dwells.
fn fly(kind: Kind, seed: u64, workspace: &mut Workspace) -> (Site, Vec<Flyer>, Vec<Track>) {
    let site = Site::draw(kind, &mut Random::seed_from_u64(seed));
    let random = &mut Random::seed_from_u64((kind as u64 + 1) << 32 | seed);
    let (world, radar, (prf_hz, bin_hz)) = (&site.world, site.world.radar(), site.prf_and_bin_hz());
    let (dwell_s, lags) = (radar.dwell_duration_s(), (world.gate - world.taps()) as f64);
    let half_s = f64::from(DWELLS) * dwell_s / 2.0;
    let top_mps = (0.95 * site.top_mps).min(0.25 * lags * world.range_step_m() / half_s);
    let [crossing, apart] = [(); 2].map(|()| site.range_m(lags * random.random_range(0.3..0.7)));
    let flyers = [crossing, crossing, apart].map(|middle_m| {
        let (rate_mps, snr_db) =
            (top_mps * random.random_range(-1.0..1.0), random.random_range(20.0..35.0));
        let modulation_hz = match kind {
            Kind::Tumble => Some(bin_hz * random.random_range(2.0..5.0)),
            Kind::Rotor => Some(prf_hz * random.random_range(0.15..0.9)),
            Kind::Wobbling => Some(random.random_range(2.0..8f64).recip() / dwell_s),
            _ => None,
        };
        Flyer {
            body: Mover {
                range_m: middle_m - rate_mps * half_s,
                rate_mps,
                acceleration_mps2: 0.0,
                snr_db,
            },
            modulation_hz,
        }
    });

    let observer = Observer::new(&radar, &site.processing(), &[]).unwrap();
    let (mut tracker, mut tracks, sent) = (Tracker::new(&observer), Vec::new(), world.sent());
    for dwell in 0..DWELLS {
        let (start_s, mut samples) = (f64::from(dwell) * dwell_s, world.noise(random));
        for Flyer { body, modulation_hz } in &flyers {
            let phases: Vec<f64> =
                world.bursts.iter().map(|_| random.random_range(0.0..TAU)).collect();
            let then = Mover { range_m: body.range_m + body.rate_mps * start_s, ..*body };
            world.add_with(&mut samples, &then, |pulse, burst| {
                let swing = (TAU * modulation_hz.unwrap_or(0.0) * (start_s + sent[pulse].0)).sin();
                let (size, phase) =
                    if kind == Kind::Rotor { (1.0, 0.5 * swing) } else { (1.0 + 0.6 * swing, 0.0) };
                Complex64::from_polar(size, phase + phases[burst])
            });
        }
        tracks.extend(
            tracker.push(observer.observe(samples.view(), dwell.into(), workspace).unwrap()),
        );
    }
    tracks.extend(tracker.finish());
    (site, flyers.into(), tracks)
}

fn holds(kind: Kind, radars: u64, slack: f64) -> bool {
    let [mut followed, mut others, mut points, mut far, mut rate_is_right] = [0.0; 5];
    for (site, flyers, mut tracks) in
        in_parallel(radars, &|workspace, seed| fly(kind, seed, workspace))
    {
        let (bin_hz, dwell_s) = (site.prf_and_bin_hz().1, site.world.radar().dwell_duration_s());
        for Flyer { body, modulation_hz } in &flyers {
            let errors = |point: &Point| {
                [
                    point.range_m() - body.range_m - body.rate_mps * point.time_s(),
                    point.range_rate_mps() - body.rate_mps,
                ]
                .map(f64::abs)
            };
            let is_right = |point: &&Point| {
                errors(point)[0] < 2.5 * site.cell_m()
                    && errors(point)[1] < bin_hz * site.mps_a_hz()
            };
            let is_its = |track: &Track| {
                !track.is_ambiguous()
                    && track.points().iter().filter(is_right).count() as f64
                        > 0.8 * f64::from(DWELLS)
            };
            let Some(track) = tracks.iter().position(is_its).map(|place| tracks.remove(place))
            else {
                continue;
            };
            let is_far = |point: &&Point| {
                errors(point)[0] > 4.5 * point.range_sigma_m()
                    || errors(point)[1] > 4.5 * point.range_rate_sigma_mps()
            };
            (followed, points) = (followed + 1.0, points + track.points().len() as f64);
            far += track.points().iter().filter(is_far).count() as f64;
            let is_alike = |(found_hz, true_hz): (f64, f64)| {
                (found_hz - true_hz).abs() < 0.5 / (f64::from(DWELLS) * dwell_s) + 0.01 * true_hz
            };
            rate_is_right += f64::from(
                track
                    .modulation_hz()
                    .zip(*modulation_hz)
                    .map_or(track.modulation_hz() == *modulation_hz, is_alike),
            );
        }
        others += tracks.iter().filter(|track| !track.is_ambiguous()).count() as f64;
    }
    let (rate_is_right, followed) = (rate_is_right / followed, followed / (3 * radars) as f64);
    let (others, far) = (others / radars as f64, far / points);
    println!(
        "{kind:?}: {followed:.3} followed, {others:.3} other sure tracks a flight, {far:.4} of points past 4.5σ, rate right {rate_is_right:.3}"
    );
    followed >= 0.97 - slack
        && others <= 1.0 / 12.0 + 2.0 * slack
        && far <= 0.02 + slack
        && rate_is_right >= 0.85 - slack
}

const KINDS: [Kind; 4] = [Kind::Point, Kind::Tumble, Kind::Rotor, Kind::Wobbling];

#[test]
fn each_object_is_one_track() {
    assert!(KINDS.into_iter().all(|kind| holds(kind, 2, 0.2)));
}

#[test]
#[ignore = "takes a minute"]
fn the_rates_hold_for_each_kind() {
    let (radars, slack) = study(102);
    assert_eq!(KINDS.into_iter().filter(|&kind| !holds(kind, radars, slack)).count(), 0);
}
