//! When each burst of a dwell starts, and which speeds it folds.

use subpulse_radar::{Burst, Radar, Waveform};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let radar = Radar::builder(6e9, 4e6)
        .waveform(Waveform::barker(13, 13e-6)?)
        .burst(Burst::new(700.0, 7)?)
        .burst(Burst::new(1100.0, 11)?)
        .build()?;
    let mut pulse = 0;
    for burst in radar.bursts() {
        let folds_at_mps = radar.range_rate_mps(-burst.prf_hz() / 2.0);
        println!("at {:.3} s: folds at ±{folds_at_mps:.2} m/s", radar.pulse_time_s(pulse));
        pulse += burst.pulses() as u64;
    }
    Ok(())
}
