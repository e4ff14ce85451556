//! Time for one point: the paper's size (target 50 µs) and the slowest corners (target 50 ms).

use std::hint::black_box;

use criterion::Criterion;
use subpulse_theory::{Error, Model, Noise, Swerling};

fn main() -> Result<(), Error> {
    let paper = Model::new(19, 8, 0.5, 0.99, Noise::Paper)?;
    let largest = |lambda1, lambda2| Model::new(4096, 64, lambda1, lambda2, Noise::Equal);
    let points = [
        ("paper/m=0", paper),
        ("paper/2dB", paper.with_snr_db(2.0)?),
        ("paper/10dB", paper.with_snr_db(10.0)?),
        ("paper/20dB", paper.with_snr_db(20.0)?),
        ("largest/m=0", largest(0.5, 0.99)?),
        ("largest/steady", largest(0.1, 0.1)?.with_m(1e3)?),
        ("largest/swerling1", largest(0.01, 0.01)?.with_m(1e4)?.with_swerling(Swerling::One)?),
        ("largest/swerling3", largest(0.1, 0.5)?.with_m(1e4)?.with_swerling(Swerling::Three)?),
    ];
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for (name, model) in points {
        criterion.bench_function(name, |bencher| bencher.iter(|| black_box(model).probabilities()));
    }
    criterion.final_summary();
    Ok(())
}
