//! `calibrate`.

use anyhow::Context;
use subpulse::Direction;
use subpulse_drive::{Calibration, Job};

use crate::messages::Listener;

/// Phases that noise moves by more than this leave a direction worse than a strong echo allows.
const ROUGH_DEG: f64 = 3.0;

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct SourceArgs {
    /// The echo's true azimuth, clockwise from north
    #[arg(long, value_name = "DEG")]
    azimuth_deg: f64,
    /// Its true elevation
    #[arg(long, value_name = "DEG")]
    elevation_deg: f64,
    /// Its range [default: that of the strongest echo]
    #[arg(long, value_name = "M")]
    range_m: Option<f64>,
}

impl SourceArgs {
    pub fn calibrate(&self, job: Job, listener: &impl Listener) -> anyhow::Result<Calibration> {
        let mut run =
            job.calibrate(Direction::new(self.azimuth_deg, self.elevation_deg)?, self.range_m)?;
        let calibration = listener.next_report(&mut run)?.with_context(|| {
            let place =
                self.range_m.map_or(String::new(), |range_m| format!(" at --range-m {range_m}"));
            format!("{} has no echo{place} to calibrate on", run.source().name().display())
        })?;
        let (echoes, sigma_deg) = (calibration.echoes(), calibration.phase_sigma_deg());
        listener.remark(format_args!(
            "from {echoes} echo{} like that at {:.1} m; each phase is good to {sigma_deg:.1}°",
            if echoes == 1 { "" } else { "es" },
            calibration.range_m()
        ));
        if sigma_deg > ROUGH_DEG {
            listener.warn("that is rough; use a stronger echo, or more dwells of it");
        }
        Ok(calibration)
    }
}
