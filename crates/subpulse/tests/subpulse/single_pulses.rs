//! Range and speed from single pulses, on a meteor radar.

use crate::common::scene;
use subpulse::{Burst, Echo, Gate, Processing, PulseReceiver, Radar, Sweep, Waveform, Workspace};

fn meteor_radar(waveform: Waveform) -> (Radar, PulseReceiver) {
    let radar = Radar::builder(50e6, 1e6)
        .waveform(waveform)
        .gate(Gate::new(300, 534e-6).unwrap())
        .burst(Burst::new(1000.0, 12).unwrap())
        .build()
        .unwrap();
    let processing =
        Processing::new().with_subpulses(13).unwrap().with_max_speed_mps(75e3).unwrap();
    (radar.clone(), PulseReceiver::new(&radar, &processing).unwrap())
}

/// The first pulse of many dwells. Targets are `(range_m, range_rate_mps, snr_db of one pulse)`.
fn first_pulses(waveform: Waveform, targets: &[(f64, f64, f64)], count: u64) -> Vec<Vec<Echo>> {
    let (radar, receiver) = meteor_radar(waveform);
    let in_burst: Vec<_> = targets
        .iter()
        .map(|&(range, rate, snr)| (range, rate, snr + 10.0 * 12f64.log10()))
        .collect();
    let scene = scene(&radar, &in_burst);
    (0..count)
        .map(|dwell| receiver.process(scene.dwell(1, dwell).unwrap().row(0), 0).unwrap())
        .collect()
}

fn code() -> Waveform {
    Waveform::random_code(25, 3, 50e-6).unwrap()
}

#[test]
fn speed_is_refined_between_subpulse_bins_to_the_bound() {
    // The bins are 60 km/s apart.
    for rate_mps in [-70e3, -41e3, 0.0, 13e3, 30e3] {
        let pulses = first_pulses(code(), &[(95.07e3, rate_mps, 30.0)], 60);
        let errors = pulses.iter().map(|echoes| {
            assert!(
                (echoes[0].range_m() - 95.07e3).abs() < 30.0
                    && (echoes[0].snr_db() - 30.0).abs() < 2.0,
                "{echoes:?}"
            );
            (echoes[0].range_rate_mps().unwrap() - rate_mps)
                / echoes[0].range_rate_sigma_mps().unwrap()
        });
        let mean_square = errors.map(|error| error * error).sum::<f64>() / 60.0;
        assert!((0.5..1.7).contains(&mean_square), "{rate_mps}: {mean_square}");
    }
}

#[test]
fn the_matched_filter_loses_what_the_sinc_says() {
    let echo = first_pulses(code(), &[(95e3, -42e3, 50.0)], 1)[0][0];
    let angle = std::f64::consts::PI * 2.0 * 42e3 * 50e6 / 299_792_458.0 * 50e-6;
    assert!(
        (echo.matched_snr_db() - echo.snr_db() - 20.0 * (angle.sin() / angle).log10()).abs() < 0.4,
        "{echo:?}"
    );
}

#[test]
fn noise_and_sidelobes_are_not_echoes() {
    let count = |pulses: Vec<Vec<Echo>>| pulses.iter().map(Vec::len).sum::<usize>();
    assert!(count(first_pulses(code(), &[], 1200)) <= 5);
    for waveform in
        [code(), Waveform::barker(13, 13e-6).unwrap(), Waveform::rectangular(40e-6).unwrap()]
    {
        for snr_db in [25.0, 40.0, 60.0] {
            let echoes = count(first_pulses(waveform.clone(), &[(95.1e3, -41e3, snr_db)], 30));
            assert!((30..=31).contains(&echoes), "{snr_db} dB: {echoes}");
        }
    }
}

#[test]
fn a_weak_echo_shows_under_a_strong_ones_sidelobes() {
    let pulses = first_pulses(code(), &[(95e3, -41e3, 42.0), (98e3, 20e3, 22.0)], 200);
    let is_right =
        |echoes: &&Vec<Echo>| echoes.len() == 2 && (echoes[1].range_m() - 98e3).abs() < 100.0;
    let right = pulses.iter().filter(is_right).count();
    assert!(right >= 194, "{right}");
}

#[test]
fn a_sweep_gives_range_but_no_speed() {
    for echoes in
        first_pulses(Waveform::lfm(8e5, 50e-6, Sweep::Up).unwrap(), &[(95e3, -41e3, 45.0)], 10)
    {
        // Closing moves an up-sweep's peak nearer by f τ / B, and the target gains 14 m before
        // the pulse meets it.
        assert!(
            echoes.len() == 1 && (echoes[0].range_m() - (95e3 - 128.1 - 14.0)).abs() < 10.0,
            "{echoes:?}"
        );
        assert!(
            echoes[0].range_rate_mps().is_none()
                && (echoes[0].matched_snr_db() - echoes[0].snr_db()).abs() < 0.1
        );
    }
}

#[test]
fn profiles_peak_at_the_echo() {
    let (radar, receiver) = meteor_radar(code());
    let samples = scene(&radar, &[(radar.range_m(100.0), -60e3, 40.8)]).dwell(1, 0).unwrap();
    let profiles = receiver.range_profiles(samples.row(0), 0, &mut Workspace::default()).unwrap();
    assert_eq!(profiles.subpulse().len(), 251);
    assert!((600.0..1400.0).contains(&profiles.subpulse()[100]) && profiles.matched()[100] < 15.0);
}
