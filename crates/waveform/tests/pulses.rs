//! Pulses and windows, judged by their textbook figures.

use std::f64::consts::TAU;

use subpulse_waveform::{Ambiguity, BandLimited, Complex64, Polyphase, Sweep, Waveform, Window};

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

/// The response at the true delay, and the peak's level and lag.
fn response(pulse: &Waveform, rate_hz: f64, doppler_hz: f64) -> (f64, f64, f64) {
    let ambiguity = Ambiguity::new(pulse, rate_hz, &[doppler_hz]).unwrap();
    let row = ambiguity.power().row(0).to_vec();
    let peak = (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap();
    (decibels(row[row.len() / 2]), decibels(row[peak]), ambiguity.delay_s()[peak] * rate_hz)
}

fn peak_sidelobe_db(pulse: &Waveform, chip_rate_hz: f64) -> f64 {
    let ambiguity = Ambiguity::new(pulse, chip_rate_hz, &[0.0]).unwrap();
    let one_side = ambiguity.delay_s().len() / 2;
    decibels(ambiguity.power().iter().take(one_side).fold(0.0, |peak, &power| power.max(peak)))
}

#[test]
fn barker_sidelobes_are_one_chip_high() {
    for chips in [2, 3, 4, 5, 7, 11, 13] {
        let measured = peak_sidelobe_db(&Waveform::barker(chips, chips as f64).unwrap(), 1.0);
        assert!((measured + 2.0 * decibels(chips as f64)).abs() < 1e-9, "{chips}: {measured}");
    }
}

#[test]
fn polyphase_codes_have_their_known_sidelobes() {
    use Polyphase::{Frank, P1, P2, P3, P4};
    for (family, expected) in [(Frank, -29.8), (P1, -29.8), (P2, -29.8), (P3, -26.3), (P4, -26.3)] {
        let measured = peak_sidelobe_db(&Waveform::polyphase(family, 100, 100.0).unwrap(), 1.0);
        assert!((measured - expected).abs() < 0.1, "{family:?}: {measured}");
    }
}

#[test]
fn doppler_moves_a_sweep_and_destroys_a_code() {
    for (sweep, expected_lag) in [(Sweep::Up, -2.0), (Sweep::Down, 2.0)] {
        let (at_truth, peak, lag) = response(&Waveform::lfm(2e6, 25e-6, sweep).unwrap(), 4e6, 36e3);
        assert!((at_truth + 19.2).abs() < 0.05 && (peak + 0.3).abs() < 0.05, "{at_truth} {peak}");
        assert!((lag - expected_lag).abs() < 1e-9);
    }
    let (at_truth, peak, _) = response(&Waveform::random_code(50, 1, 25e-6).unwrap(), 4e6, 36e3);
    assert!((at_truth + 19.2).abs() < 0.05 && peak < -10.0, "{at_truth} {peak}");
}

#[test]
fn seeded_pulses_never_change() {
    // Radar files store the seed alone. The first word of xoshiro256++ seeded by SplitMix64(0):
    let first = 0x5317_5d61_490b_23df_u64 as f64 / 2f64.powi(64);
    let code = Waveform::random_code(8, 0, 8.0).unwrap().sample(1.0).unwrap();
    assert!((code[0] - Complex64::cis(TAU * first)).norm() < 1e-12);

    let noise = Waveform::noise(8, 0, 8.0).unwrap().sample(1.0).unwrap();
    assert!((noise[0] / noise[0].norm() - code[1]).norm() < 1e-12);
    assert!((noise.iter().map(Complex64::norm_sqr).sum::<f64>() - 8.0).abs() < 1e-12);
}

#[test]
fn windows_have_their_stated_sidelobes_and_loss() {
    for (window, sidelobe_db, loss_db) in [
        (Window::Rectangular, -13.3, 0.0),
        (Window::Hann, -31.5, 1.76),
        (Window::Hamming, -42.7, 1.34),
        (Window::Blackman, -58.1, 2.37),
        (Window::BlackmanHarris, -92.0, 3.02),
    ] {
        let weights = window.weights(256);
        let gain = |bins: f64| {
            let turn = |n: usize| Complex64::cis(TAU * bins * n as f64 / 256.0);
            let sum: Complex64 = weights.iter().enumerate().map(|(n, w)| w * turn(n)).sum();
            decibels(sum.norm_sqr() / 256.0 / 256.0)
        };
        let curve: Vec<f64> = (0..800).map(|step| gain(f64::from(step) / 50.0)).collect();
        let null = curve.windows(2).position(|pair| pair[1] > pair[0]).unwrap();
        let peak = curve[null..].iter().copied().fold(f64::MIN, f64::max);
        assert!((peak - curve[0] - sidelobe_db).abs() < 0.2, "{window:?}: {}", peak - curve[0]);
        assert!((curve[0] + loss_db).abs() < 0.01, "{window:?}: {}", curve[0]);
    }
}

#[test]
fn a_filtered_pulse_is_half_up_at_its_edges() {
    let pulse = BandLimited::new(&Waveform::rectangular(40.0).unwrap(), 1.0, 0.8, 0.01).unwrap();
    assert!((pulse.at(0.0).re - 0.5).abs() < 2e-3 && (pulse.at(40.0).norm() - 0.5).abs() < 2e-3);
    assert!((pulse.at(20.3) - Complex64::cis(TAU * 0.203)).norm() < 2e-3);
    assert!(pulse.at(-20.0).norm() < 2e-3 && pulse.at(f64::NAN) == Complex64::ZERO);
}

#[test]
fn a_sampled_pulse_keeps_its_samples() {
    let samples = Waveform::noise(30, 5, 30.0).unwrap().sample(1.0).unwrap();
    let pulse =
        BandLimited::new(&Waveform::sampled(&samples, 1.0).unwrap(), 1.0, 0.8, 0.0).unwrap();
    for (n, sample) in samples.iter().enumerate() {
        assert!((pulse.at(n as f64) - sample).norm() < 1e-9);
    }
}

#[test]
fn refusals_name_the_value() {
    let sweep = Waveform::lfm(2e6, 25e-6, Sweep::Up).unwrap();
    let sampled = Waveform::sampled(&[Complex64::ONE], 5.0).unwrap();
    for (error, words) in [
        (Waveform::lfm(-1.0, 1.0, Sweep::Up).unwrap_err(), "bandwidth_hz is -1"),
        (Waveform::rectangular(f64::NAN).unwrap_err(), "width_s is NaN"),
        (Waveform::code(&[], 1.0).unwrap_err(), "phases_deg is 0"),
        (Waveform::code(&[f64::INFINITY], 1.0).unwrap_err(), "phases_deg is inf"),
        (Waveform::barker(6, 1.0).unwrap_err(), "chips is 6"),
        (Waveform::polyphase(Polyphase::P2, 9, 1.0).unwrap_err(), "chips is 9"),
        (Waveform::noise(usize::MAX, 0, 1.0).unwrap_err(), "from 1 to 131072"),
        (Waveform::sampled(&[Complex64::ZERO], 1.0).unwrap_err(), "energy is 0"),
        (sweep.sample(1e6).unwrap_err(), "needs 2000000"),
        (sweep.sample(1e12).unwrap_err(), "25000000 samples"),
        (sampled.sample(6.0).unwrap_err(), "sampled at 5 Hz"),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}
