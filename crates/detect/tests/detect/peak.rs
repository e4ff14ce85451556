//! Interpolation of peaks whose place is known.

use std::f64::consts::TAU;

use subpulse_detect::{Complex, Error, dft_peak, parabolic_peak};

/// The DFT of a tone of amplitude 2, `frequency` in bins.
fn spectrum(count: u32, frequency: f64) -> Vec<Complex<f64>> {
    let turn = |n: u32, k: u32| TAU * (frequency - f64::from(k)) * f64::from(n) / f64::from(count);
    let bin = |k| (0..count).map(|n| Complex::from_polar(2.0, 0.7 + turn(n, k))).sum();
    (0..count).map(bin).collect()
}

fn offsets() -> impl Iterator<Item = f64> {
    (-50..=50).map(|hundredths| f64::from(hundredths) / 100.0)
}

#[test]
fn a_tone_is_placed_exactly_in_any_bin() {
    for count in [3, 4, 7, 32] {
        for (bin, offset) in (0..count).flat_map(|bin| offsets().map(move |offset| (bin, offset))) {
            let frequency = f64::from(bin) + offset;
            let peak = dft_peak(&spectrum(count, frequency), bin as usize).unwrap();
            assert!((peak.position() - frequency).abs() < 1e-12, "{frequency} of {count}");
            assert!((peak.height() / f64::from(2 * count) - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn a_parabola_on_the_same_bins_is_biased() {
    let bias = |offset: f64| {
        let heights: Vec<f64> = spectrum(32, 9.0 + offset).iter().map(|bin| bin.norm()).collect();
        (parabolic_peak(&heights, 9).unwrap().position() - 9.0 - offset).abs()
    };
    let worst = offsets().map(bias).fold(0.0, f64::max);
    assert!((0.225..0.235).contains(&worst), "{worst}");
}

#[test]
fn a_gaussian_in_decibels_is_placed_exactly() {
    for offset in offsets() {
        let decibels = [0.0, 1.0, 2.0, 3.0].map(|cell| -5.0 - 3.0 * (cell - 2.0 - offset).powi(2));
        let peak = parabolic_peak(&decibels, 2).unwrap();
        assert!((peak.position() - 2.0 - offset).abs() < 1e-12);
        assert!((peak.height() + 5.0).abs() < 1e-12);
    }
}

#[test]
fn ends_and_flat_tops_stay_where_they_are() {
    assert_eq!(parabolic_peak(&[3.0, 1.0], 0).unwrap().position(), 0.0);
    assert_eq!(parabolic_peak(&[1.0, 3.0], 1).unwrap().position(), 1.0);
    assert_eq!(parabolic_peak(&[2.0; 3], 1).unwrap().position(), 1.0);
    assert_eq!(dft_peak(&[Complex::new(0.0f32, 0.0); 4], 1).unwrap().position(), 1.0);
}

#[test]
fn what_is_no_peak_is_refused() {
    assert!(matches!(parabolic_peak(&[1.0, 2.0, 3.0], 1), Err(Error::NotAPeak { .. })));
    assert!(matches!(parabolic_peak(&[f64::NAN, 2.0, 1.0], 1), Err(Error::NotAPeak { .. })));
    assert!(matches!(parabolic_peak(&[1.0], usize::MAX), Err(Error::TooShort { .. })));
    assert!(matches!(dft_peak(&spectrum(2, 0.0), 0), Err(Error::TooShort { needed: 3, .. })));
    assert!(matches!(dft_peak(&spectrum(8, 2.2), 3), Err(Error::NotAPeak { .. })));
}
