//! Follows the chance that both branches are wrong far below what plain trials can see.

use subpulse_montecarlo::theory::{Event, Model, Noise};
use subpulse_montecarlo::{Experiment, Sampling};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for m in [10.0, 80.0, 400.0] {
        let burst = Model::new(17, 8, 0.5, 0.99, Noise::Paper)?.with_m(m)?;
        let experiment = Experiment::new(burst, Sampling::RareEvent, 10_000_000, 1)?;
        let found = experiment.with_precision(0.02, &[Event::Pfa])?.run();
        let (pfa, exact) = (found.get(Event::Pfa).value(), burst.probabilities()?.pfa());
        println!("m = {m:3}: {pfa:.3e} after {} trials; exactly {exact:.3e}", found.trials());
    }
    Ok(())
}
