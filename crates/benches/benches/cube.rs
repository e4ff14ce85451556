//! The time to form one burst's Doppler cube.

use criterion::{Criterion, Throughput};
use subpulse_cube::radar::{Burst, Gate, Processing, Radar, Waveform};
use subpulse_cube::{Complex64, CubePlan, Datacube};
use subpulse_scene::Scene;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default().configure_from_args();
    for (pulses, gates, taps) in [(17, 512, 100), (32, 1536, 100), (128, 9000, 1000)] {
        let radar = Radar::builder(6e9, 4e6)
            .waveform(Waveform::random_code(taps / 2, 1, taps as f64 / 4e6)?)
            .gate(Gate::new(gates, 0.0)?)
            .burst(Burst::new(400.0, pulses)?)
            .build()?;
        let processing = Processing::new().with_subpulses(8)?;
        let single = Scene::new(radar.clone()).dwell(1, 0)?;
        let double = single.mapv(|sample| Complex64::new(sample.re.into(), sample.im.into()));
        let mut group = criterion.benchmark_group(format!("{pulses} pulses x {gates} samples"));
        group.sample_size(20).throughput(Throughput::Elements(single.len() as u64));
        let plan = CubePlan::new(&radar, &processing)?;
        group.bench_function("f32", |timer| timer.iter(|| plan.cube(single.view(), 0, 0)));
        let plan = CubePlan::new(&radar, &processing)?;
        group.bench_function("f64", |timer| timer.iter(|| plan.cube(double.view(), 0, 0)));
        if taps <= 100 {
            let literal = || Datacube::new(&radar, &processing, double.view(), 0, 0);
            group.bench_function("literal", |timer| {
                timer.iter(|| literal().map(|cube| cube.doppler_cube()))
            });
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
