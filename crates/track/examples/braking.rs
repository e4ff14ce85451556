//! How well a meteor's braking is measured as its echo grows fainter.

use subpulse::scene::{Motion, Scene, Target};
use subpulse::{Burst, Gate, Processing, Radar, Waveform, Workspace};
use subpulse_track::{Observer, Tracker};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let radar = Radar::builder(50e6, 1e6)
        .waveform(Waveform::barker(13, 26e-6)?)
        .gate(Gate::new(200, 550e-6)?)
        .burst(Burst::new(1000.0, 16)?)
        .build()?;
    let observer = Observer::new(&radar, &Processing::new().with_max_speed_mps(72e3)?, &[])?;
    let mut workspace = Workspace::default();
    println!("A meteor closes at 40 km/s, and brakes by 10 km/s².");
    for snr_db in [40.0, 30.0, 20.0] {
        let meteor = Target::new(100e3, -40e3, snr_db)?.with_acceleration_mps2(10e3)?;
        let scene = Scene::new(radar.clone()).with_target(meteor).with_motion(Motion::Continue);
        let (mut tracker, mut tracks) = (Tracker::new(&observer), Vec::new());
        for dwell in 0..6 {
            let samples = scene.dwell(1, dwell)?;
            tracks.extend(tracker.push(observer.observe(samples.view(), dwell, &mut workspace)?));
        }
        for track in tracks.into_iter().chain(tracker.finish()) {
            let doubt = if track.is_ambiguous() { ", at a fold that is in doubt" } else { "" };
            let middle = track.middle();
            println!(
                "{snr_db} dB: {:.0} m/s, {:.0} m/s²{doubt}",
                middle.range_rate_mps(),
                middle.acceleration_mps2()
            );
        }
    }
    Ok(())
}
