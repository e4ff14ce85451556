//! Selection on made-up patches: four bursts of 20 pulses, and a compressed pulse that is a sinc.

use std::f64::consts::{PI, TAU};

use ndarray::Array3;
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use subpulse_compress::direct::narrow;

use super::*;

const PULSES: usize = 20;
const SIDE: usize = 14;
const LAG_STEP: f64 = 2.0 / 3.0;

/// Scatterers as `(range cells, amplitude)`, with a score of 1000 a burst at amplitude 1.
fn selected(scatterers: &[(f64, f64)], mut gain: impl FnMut(usize, f64) -> Complex64) -> Selection {
    let (mut random, mut start_s) = (Xoshiro256PlusPlus::seed_from_u64(1), -0.03);
    let sinc = |cells: f64| (PI * (cells + 1e-9)).sin() / (PI * (cells + 1e-9));
    let cells = |lag: usize| (lag as f64 - SIDE as f64) * LAG_STEP;
    let mut bursts = Vec::new();
    for (burst, prf_hz) in [1000.0, 1170.0, 1410.0, 1630.0].into_iter().enumerate() {
        let times_s: Vec<f64> = (0..PULSES).map(|pulse| start_s + pulse as f64 / prf_hz).collect();
        start_s += PULSES as f64 / prf_hz;
        let mut outputs = Array3::zeros((1, PULSES, 2 * SIDE + 1));
        for (pulse, &time_s) in times_s.iter().enumerate() {
            let echo = gain(burst, time_s) * 1000f64.sqrt() / PULSES as f64;
            let mut all: Vec<_> = scatterers.iter().map(|&(at, size)| (at, echo * size)).collect();
            // Noise that has passed the matched filter is a scatterer in every cell.
            all.extend((-20..=20).map(|cell| {
                let value =
                    Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal));
                (f64::from(cell), value / (2.0 * PULSES as f64).sqrt())
            }));
            for lag in 0..=2 * SIDE {
                outputs[[0, pulse, lag]] =
                    narrow(all.iter().map(|(at, one)| one * sinc(cells(lag) - at)).sum());
            }
        }
        bursts.push(BurstPatch {
            pulses: (0..PULSES).collect(),
            times_s,
            gram: Gram { energies: vec![1.0 / PULSES as f64; PULSES], removed: Vec::new() },
            outputs,
            point: (0..=2 * SIDE).map(|lag| sinc(cells(lag)).into()).collect(),
            lags_inside: 0..2 * SIDE + 1,
        });
    }
    let noise = Level { over_noise: 1.0, freedom: 1e12 };
    let quiet =
        Background { noise, smoothness: 0.0, added: 0.0, beside: 0.0, own: 1.0, sensitivity: 1.0 };
    let around = Surroundings { bursts: vec![quiet; 4], is_compact: true, threshold: 30.0 };
    select(&Patch { bursts, lag_step: LAG_STEP, alias_hz: f64::INFINITY }, &around)
}

fn point(gain: impl Fn(f64) -> Complex64) -> Selection {
    selected(&[(0.0, 1.0)], |_, time_s| gain(time_s))
}

fn tone(shift_hz: f64, time_s: f64) -> Complex64 {
    Complex64::cis(TAU * shift_hz * time_s)
}

#[test]
fn noise_is_nothing_and_a_steady_point_no_more_than_that() {
    assert_eq!(point(|_| Complex64::ZERO).class, Class::Nothing);
    let steady = point(|_| Complex64::I);
    assert!(
        steady.class == Class::Coherent
            && steady.gain.is_steady()
            && steady.gain.unexplained == 0.0
    );
    assert_eq!(steady.response, Response::default());
}

#[test]
fn a_swing_of_amplitude_or_phase_gives_its_rate_within_its_error() {
    let tumble = point(|time_s| (1.0 + 0.6 * tone(233.0, time_s).re).into());
    let rotor = point(|time_s| Complex64::cis(0.5 * tone(1911.0, time_s).im));
    for (found, true_hz) in [(tumble, 233.0), (rotor, 1911.0)] {
        let (rate_hz, sigma_hz) = found.gain.modulation_hz.unwrap();
        assert!(
            (rate_hz - true_hz).abs() < 4.0 * sigma_hz && sigma_hz < 2.0,
            "{rate_hz} ± {sigma_hz}"
        );
        assert!(found.class == Class::Coherent && found.gain.body_hz.unwrap().0.abs() < 2.0);
    }
}

#[test]
fn the_body_is_the_middle_line_though_a_sideband_is_stronger() {
    let turbine =
        point(|time_s| Complex64::cis(1.7 * tone(370.0, time_s).im) * tone(-370.0, time_s));
    assert!((turbine.gain.body_hz.unwrap().0 + 370.0).abs() < 2.0, "{:?}", turbine.gain.body_hz);
    assert!((turbine.gain.modulation_hz.unwrap().0 - 370.0).abs() < 2.0);
}

#[test]
fn a_line_with_no_partner_is_left_for_another_target() {
    for size in [0.2, 1.0] {
        let first = point(|time_s| 1.0 + size * tone(233.0, time_s));
        assert!(
            first.class == Class::Coherent
                && first.gain.is_steady()
                && first.gain.unexplained > 0.03
        );
        assert!(first.gain.series.iter().all(|one| one.floor.clear().is_none()));
    }
}

#[test]
fn random_phases_are_incoherent_and_one_burst_is_lone() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let scrambled = selected(&[(0.0, 1.0)], |_, _| Complex64::cis(TAU * random.random::<f64>()));
    assert_eq!(scrambled.class, Class::Incoherent);
    assert_eq!(selected(&[(0.0, 1.0)], |burst, _| f64::from(burst == 2).into()).class, Class::Lone);
}

#[test]
fn scatterers_make_an_extent_and_ripple_does_not() {
    let long = selected(&[(0.0, 1.0), (-1.0, 0.5), (1.3, 0.4)], |_, _| Complex64::ONE).response;
    assert!(long.extent_cells.is_some_and(|cells| (1.0..3.0).contains(&cells)), "{long:?}");
    let rippled =
        selected(&[(0.0, 1.0), (3.0, 0.12), (-3.0, -0.05)], |_, _| Complex64::ONE).response;
    assert!(rippled.extent_cells.is_none() && rippled.ripple_cells > 3.0, "{rippled:?}");
    assert!(long.range_sigma_cells > 0.0 && rippled.range_sigma_cells > 0.0);
}
