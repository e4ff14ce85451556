//! Three targets in one range cell, told apart by speed, on PRFs with no common factor.

use subpulse::scene::{self, Scene};
use subpulse::{Burst, Gate, Processing, Radar, Receiver, Waveform};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut radar = Radar::builder(6e9, 4e6)
        .waveform(Waveform::random_code(50, 1, 25e-6)?)
        .gate(Gate::new(512, 30e-6)?);
    for prf_hz in [1523.4, 1811.9, 2093.7, 2311.2] {
        radar = radar.burst(Burst::new(prf_hz, 16)?);
    }
    let radar = radar.build()?;
    let receiver = Receiver::new(&radar, &Processing::new().with_max_speed_mps(3500.0)?)?;

    let mut scene = Scene::new(radar);
    for (range_rate_mps, snr_db) in [(-3100.0, 30.0), (900.0, 22.0), (2750.0, 15.0)] {
        scene = scene.with_target(scene::Target::new(12e3, range_rate_mps, snr_db)?);
    }
    for target in receiver.process(scene.dwell(1, 0)?.view(), 0)? {
        println!(
            "{:8.1} ± {:.1} m  {:8.2} ± {:.2} m/s  {:.1} dB",
            target.range_m(),
            target.range_sigma_m(),
            target.range_rate_mps(),
            target.range_rate_sigma_mps(),
            target.snr_db()
        );
    }
    Ok(())
}
