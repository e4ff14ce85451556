//! Time for a million plain trials, and for a `pfa` near 1e-12 to ±5%.

use criterion::Criterion;
use subpulse_montecarlo::theory::{Event, Model, Noise};
use subpulse_montecarlo::{Experiment, Sampling};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let burst = Model::new(17, 8, 0.5, 0.99, Noise::Paper)?;
    let plain = Experiment::new(burst.with_m(10.0)?, Sampling::Plain, 1_000_000, 1)?;
    let rare = Experiment::new(burst.with_m(84.0)?, Sampling::RareEvent, 1_000_000_000, 1)?
        .with_precision(0.05, &[Event::Pfa])?;
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    criterion.bench_function("plain/million", |bencher| bencher.iter(|| plain.run()));
    criterion.bench_function("rare/1e-12", |bencher| bencher.iter(|| rare.run()));
    criterion.final_summary();
    Ok(())
}
