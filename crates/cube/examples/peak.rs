//! Where a target at 10 km and 900 m/s shows in one burst's cube.

use subpulse_cube::CubePlan;
use subpulse_cube::radar::{Burst, Gate, Processing, Radar, Waveform};
use subpulse_scene::{Scene, Target};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let radar = Radar::builder(6e9, 4e6)
        .waveform(Waveform::random_code(50, 1, 25e-6)?)
        .gate(Gate::new(512, 30e-6)?)
        .burst(Burst::new(1700.0, 17)?)
        .build()?;
    let plan = CubePlan::new(&radar, &Processing::new())?;
    let samples = Scene::new(radar).with_target(Target::new(10e3, 900.0, 20.0)?).dwell(1, 0)?;
    let cube = plan.cube(samples.view(), 0, 0)?;
    let (power, axes) = (cube.power(), cube.axes());
    if let Some(((coarse, fine, lag), _)) = power.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)) {
        println!("range {:.0} m", axes.range_m()[lag]);
        println!("subpulses: about {:.0} m/s", axes.subpulse_range_rate_mps()[coarse]);
        println!("pulses: {:.1} m/s, folded", axes.range_rate_mps()[fine]);
    }
    Ok(())
}
