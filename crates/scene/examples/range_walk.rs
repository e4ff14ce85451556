//! A fast target's echo moves through the gate during one burst.

use subpulse_scene::radar::{Burst, Gate, Radar, Waveform};
use subpulse_scene::{Scene, Target};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let radar = Radar::builder(6e9, 4e6)
        .waveform(Waveform::rectangular(5e-6)?)
        .gate(Gate::new(64, 60e-6)?)
        .burst(Burst::new(100.0, 8)?)
        .build()?;
    let scene = Scene::new(radar).with_target(Target::new(10e3, -7000.0, 50.0)?);
    for row in scene.dwell(1, 0)?.rows() {
        println!(
            "{}",
            row.iter().map(|x| if x.norm() > 10.0 { '#' } else { '.' }).collect::<String>()
        );
    }
    Ok(())
}
