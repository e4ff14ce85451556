//! Designs for one task in several bands: a higher carrier folds more, and so needs more bursts.

use subpulse_plan::{Error, Goal};

fn main() -> Result<(), Error> {
    for carrier_ghz in [1.3, 3.0, 6.0, 10.0, 35.0] {
        let plan = Goal::new(carrier_ghz * 1e9, 3000.0, 50e3)?.design()?;
        let prfs_hz: Vec<f64> = plan.radar().bursts().iter().map(|burst| burst.prf_hz()).collect();
        println!(
            "{carrier_ghz:>4} GHz: {:>2} subpulses, bears errors of {:.0} Hz, PRFs {prfs_hz:?}",
            plan.subpulses(),
            plan.tolerance_hz(),
        );
    }
    Ok(())
}
