//! Timing, conventions and refusals.

use subpulse_radar::{Burst, Gate, Processing, Radar, RadarBuilder, Waveform};

fn two_bursts() -> RadarBuilder {
    Radar::builder(6e9, 4e6)
        .waveform(Waveform::barker(13, 13e-6).unwrap())
        .waveform(Waveform::rectangular(25e-6).unwrap())
        .burst(Burst::new(1000.0, 3).unwrap())
        .burst(Burst::new(1500.0, 2).unwrap().with_waveform(1))
}

#[test]
fn pulses_run_on_across_bursts_and_dwells() {
    let radar = two_bursts().build().unwrap();
    let turns: Vec<_> = (0..10).map(|pulse| radar.waveform_index(pulse)).collect();
    assert_eq!(turns, [0, 1, 0, 1, 1, 1, 0, 1, 1, 1]);
    assert!((radar.pulse_time_s(9) - (6e-3 + 3.0 / 1500.0)).abs() < 1e-15);
    assert_eq!((radar.burst_pulses(1), radar.burst_pulses(2)), (Some(3..5), None));
    assert!(radar.is_continuous() && radar.gate().samples() == 2666);
}

#[test]
fn range_and_doppler_follow_the_conventions() {
    let radar = two_bursts().propagation_speed_mps(3e8).gate(Gate::new(512, 30e-6).unwrap());
    let radar = radar.build().unwrap();
    assert!((radar.range_m(40.0) - 6000.0).abs() < 1e-9 && (radar.lag(6000.0) - 40.0).abs() < 1e-9);
    assert_eq!((radar.doppler_hz(900.0), radar.range_rate_mps(36e3)), (-36e3, -900.0));
    let fast = Processing::new().with_max_speed_mps(3500.0).unwrap();
    assert_eq!(fast.subpulses_for(&radar), Ok(7));
}

#[test]
fn refusals_name_the_value() {
    let refusal = |builder: RadarBuilder| builder.build().unwrap_err();
    let gate = |samples| Gate::new(samples, 0.0).unwrap();
    let burst = |prf_hz, pulses| Burst::new(prf_hz, pulses).unwrap();
    let too_many = Processing::new().with_subpulses(101).unwrap();
    for (error, words) in [
        (refusal(Radar::builder(f64::NAN, 1.0)), "carrier_hz is NaN"),
        (refusal(Radar::builder(1.0, 1.0)), "number of waveforms is 0"),
        (refusal(two_bursts().gate(gate(99))), "samples is 99, but must be at least the 100"),
        (refusal(two_bursts().burst(burst(5e4, 1))), "width_s = 0.000025 is longer"),
        (refusal(two_bursts().burst(burst(1e3, 1).with_waveform(2))), "burst is 2"),
        (refusal(two_bursts().burst(burst(1e3, 65536))), "in a dwell is 174732306"),
        (Burst::new(-1.0, 1).unwrap_err(), "prf_hz is -1"),
        (Burst::new(1.0, 0).unwrap_err(), "pulses is 0"),
        (too_many.subpulses_for(&two_bursts().build().unwrap()).unwrap_err(), "subpulses is 101"),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}
