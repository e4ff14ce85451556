//! Simulated samples against the exact formulas.

use subpulse::scene::Target;
use subpulse::{Burst, Gate, Processing, Radar, Sweep, Waveform};
use subpulse_montecarlo::theory::{Event, Model, Noise};
use subpulse_montecarlo::waveform::Trials;
use subpulse_montecarlo::{Error, Estimate};

const DWELLS: u64 = 20_000;

/// 32 samples a pulse in 4 subpulses, whose bins are 125 kHz apart; 5 pulses, with bins of 5 kHz.
fn radar() -> Radar {
    let pulse = Waveform::lfm(2e6, 8e-6, Sweep::Up).unwrap();
    let builder = Radar::builder(6e10, 4e6).waveform(pulse).gate(Gate::new(48, 9e-6).unwrap());
    builder.burst(Burst::new(25e3, 5).unwrap()).build().unwrap()
}

fn trials(lag: f64, doppler_hz: f64, snr_db: f64) -> Trials {
    let radar = radar();
    let target = Target::new(radar.range_m(lag), radar.range_rate_mps(doppler_hz), snr_db).unwrap();
    let processing = Processing::new().with_subpulses(4).unwrap();
    Trials::new(radar, processing, DWELLS, 1).unwrap().with_target(target)
}

/// That a steady signal of this SNR beats all the other cells.
fn one_branch(cells: usize, snr: f64) -> f64 {
    let model = Model::new(cells, 1, 1.0, 1.0, Noise::Equal).unwrap().with_m(snr).unwrap();
    model.probabilities().unwrap().pd()
}

#[track_caller]
fn assert_binomial(found: f64, exact: f64) {
    let error = (exact * (1.0 - exact) / DWELLS as f64).sqrt();
    assert!((found - exact).abs() < 3.5 * error, "{found} against {exact}");
}

#[test]
fn an_on_bin_target_wins_the_plane_as_the_one_branch_formula_says() {
    // A moving target loses sinc²(1/4) to the staircase phase of four subpulses.
    for (doppler_hz, snr_db, loss_db) in
        [(0.0, 0.0, 0.0), (0.0, 8.0, 0.0), (125e3, 5.0, 0.91), (-125e3, 9.0, 0.91)]
    {
        let score = trials(8.0, doppler_hz, snr_db).at_known_gate(0).unwrap();
        let filter_loss_db = snr_db - loss_db - 10.0 * score.plane_snr().log10();
        assert!((0.0..0.4).contains(&filter_loss_db), "{filter_loss_db}");
        assert_binomial(score.plane().value(), one_branch(5 * 4, score.plane_snr()));
    }
}

#[test]
fn each_branch_alone_follows_the_one_branch_formula() {
    let score = trials(8.0, 0.0, 6.0).at_known_gate(0).unwrap();
    assert!((score.pulse_snr() / score.subpulse_snr() - 5.0).abs() < 1e-3);
    let rate = |event| score.branches().get(event).value();
    assert_binomial(rate(Event::PdPp), one_branch(5, score.pulse_snr()));
    let subpulse_right = rate(Event::Pd) + rate(Event::PfaPp) - rate(Event::Pfa);
    assert_binomial(subpulse_right, one_branch(4, score.subpulse_snr()));
}

#[test]
fn between_bins_the_formula_promises_too_much() {
    let score = trials(8.0, 2.2e3, 12.0).at_known_gate(0).unwrap();
    assert!(score.plane().high() < one_branch(5 * 4, score.plane_snr()) - 0.05);
}

#[test]
fn the_receiver_is_scored_target_by_target() {
    let more = [Burst::new(21e3, 7).unwrap(), Burst::new(19e3, 6).unwrap()];
    let radar = radar().to_builder().burst(more[0]).burst(more[1]).build().unwrap();
    let target = |lag, snr_db| Target::new(radar.range_m(lag), 40.0, snr_db).unwrap();
    let processing = Processing::new().with_max_speed_mps(100.0).unwrap();
    let trials = Trials::new(radar.clone(), processing, 60, 1).unwrap();
    let trials = trials.with_target(target(3.0, -20.0)).with_target(target(10.0, 25.0));

    let score = trials.through_receiver(75.0, 2.0).unwrap();
    assert_eq!(score.found().iter().map(Estimate::value).collect::<Vec<_>>(), [0.0, 1.0]);
    assert!(score.false_reports_per_dwell() < 0.1);
    let strict = trials.through_receiver(75.0, 1e-9).unwrap();
    assert!(strict.found()[1].value() == 0.0 && strict.false_reports_per_dwell() >= 1.0);
}

#[test]
fn a_target_outside_the_gate_or_a_missing_burst_is_an_error() {
    let outside = trials(30.0, 0.0, 10.0).at_known_gate(0).unwrap_err();
    assert!(outside.to_string().contains("inside the gate"));
    assert!(matches!(trials(8.0, 0.0, 10.0).at_known_gate(1), Err(Error::Cube(_))));
    let empty = Trials::new(radar(), Processing::new(), 1, 1).unwrap();
    assert!(empty.at_known_gate(0).unwrap_err().to_string().contains("targets is 0"));
}
