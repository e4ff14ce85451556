//! The vector loops against plain ones.

use subpulse_compress::direct::{accumulate, correlate, correlate_rows, fill_tone, turn, widen};
use subpulse_compress::{Complex32, Complex64};

fn ramp(length: usize, rate: f32) -> Vec<Complex32> {
    (0..length).map(|n| Complex32::from_polar(1.0 + n as f32 / 50.0, rate * n as f32)).collect()
}

#[test]
fn vector_loops_equal_plain_ones_at_every_overlap() {
    let (row, echo, gain) = (ramp(60, 0.7), ramp(39, -0.3), Complex32::new(0.5, -2.0));
    for start in -45..65 {
        let placed = |n: usize| usize::try_from(n as isize - start).ok().and_then(|n| echo.get(n));
        let placed = |n: usize| placed(n).copied().unwrap_or_default();
        let plain: Complex32 = (0..60).map(|n| row[n] * placed(n).conj()).sum();
        assert!((correlate(&row, start, &echo) - plain).norm() < 1e-4);
        // Each row has a phase of its own, so that a mix-up of rows shows.
        let phases = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(Complex32::cis);
        let rows: Vec<_> =
            phases.iter().flat_map(|phase| row.iter().map(move |x| x * phase)).collect();
        let mut outputs = [Complex32::ONE; 6];
        correlate_rows(&rows, start, &echo, &mut outputs);
        assert!(outputs.iter().zip(phases).all(|(sum, phase)| (sum - plain * phase).norm() < 1e-4));
        let mut sums = row.clone();
        accumulate(&mut sums, start, &echo, gain);
        assert!((0..60).all(|n| (sums[n] - row[n] - gain * placed(n)).norm() < 1e-5));
    }
}

#[test]
fn turns_and_tones_equal_the_sine_and_cosine() {
    let exact = |turns: f64| Complex64::cis(std::f64::consts::TAU * turns.fract());
    for turns in (-2000..2000).map(|step| f64::from(step) * 0.137).chain([0.5, 6e9 + 0.25]) {
        assert!((turn(turns) - exact(turns)).norm() < 1e-9, "{turns}");
    }
    let mut tone = [Complex32::ZERO; 1003];
    fill_tone(&mut tone, exact(0.3), -0.0123);
    let error = |n: usize| (widen(tone[n]) - exact(0.3 - 0.0123 * n as f64)).norm();
    assert!((0..tone.len()).all(|n| error(n) < 1e-6));
}
