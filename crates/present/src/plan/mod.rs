//! The flags that explain a radar or design one, and the report.

mod report;

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use subpulse::Method;
use subpulse_io::RadarFile;
use subpulse_plan::{Analysis, Error, Goal, Modulation};

pub use self::report::Report;
use self::report::ReportArgs;
use crate::messages::Listener;

pub const DESIGN: &str = "Design";

#[derive(clap::Args)]
pub struct PlanArgs {
    /// The radar to explain; with --max-range-m, the one to give new PRFs, gate and subpulses
    #[arg(long, short, value_name = "FILE", required_unless_present = "carrier_hz")]
    pub radar: Option<PathBuf>,

    /// The top speed, closing or receding [default: the radar file's]
    #[arg(long, value_name = "M/S")]
    max_speed_mps: Option<f64>,

    /// Design a radar that sees this far
    #[arg(long, value_name = "M", help_heading = DESIGN, requires = "max_speed_mps")]
    max_range_m: Option<f64>,

    /// The transmitted frequency
    #[arg(long, value_name = "HZ", help_heading = DESIGN)]
    #[arg(conflicts_with = "radar", requires_all = ["max_range_m", "max_speed_mps"])]
    carrier_hz: Option<f64>,

    /// The nearest range; the pulse ends before its echo starts [default: gate from 0]
    #[arg(long, value_name = "M", help_heading = DESIGN, requires = "max_range_m")]
    min_range_m: Option<f64>,

    /// The coarsest range resolution that will do [default: up to 1000 cells in the range]
    #[arg(long, value_name = "M", help_heading = DESIGN, conflicts_with = "radar")]
    range_resolution_m: Option<f64>,

    /// The kind of pulse [default: code]
    #[arg(long, value_name = "KIND", help_heading = DESIGN, conflicts_with = "radar")]
    #[arg(ignore_case = true, value_parser = modulation_parser())]
    waveform: Option<Modulation>,

    /// For sonar and the like [default: the speed of light]
    #[arg(long, value_name = "M/S", help_heading = DESIGN, conflicts_with = "radar")]
    propagation_speed_mps: Option<f64>,

    /// The highest PRF, even if it folds the range [default: the highest that does not]
    #[arg(long, value_name = "HZ", help_heading = DESIGN, requires = "max_range_m")]
    max_prf_hz: Option<f64>,
    /// Bursts in a dwell [default: the fewest from 4 to 8 that can spare one]
    #[arg(long, value_name = "N", help_heading = DESIGN, requires = "max_range_m")]
    bursts: Option<usize>,

    /// Pulses in a burst [default: 8 to 16]
    #[arg(long, value_name = "N", help_heading = DESIGN, requires = "max_range_m")]
    pulses: Option<usize>,

    #[command(flatten, next_help_heading = "Report")]
    report: ReportArgs,
}

fn modulation_parser() -> impl TypedValueParser<Value = Modulation> {
    let kind = |name: String| {
        if name.eq_ignore_ascii_case("lfm") { Modulation::Lfm } else { Modulation::Code }
    };
    PossibleValuesParser::new(["code", "lfm"]).map(kind)
}

/// A top speed that is out of reach is what a plan is there to show, so it is only a warning.
fn explain(
    file: &RadarFile,
    max_speed_mps: Option<f64>,
    listener: &impl Listener,
) -> anyhow::Result<Analysis> {
    let processing = max_speed_mps
        .into_iter()
        .try_fold(*file.processing(), |p, mps| p.with_max_speed_mps(mps))?;
    Ok(match Analysis::new(file.radar(), &processing) {
        Err(Error::Receiver(cause @ subpulse::Error::SpeedUnresolvable { resolvable_mps, .. })) => {
            listener.warn(format_args!("{cause}. The figures are for the speed that it resolves"));
            let subpulses = processing.subpulses_for(file.radar())?;
            let reachable =
                processing.with_subpulses(subpulses)?.with_max_speed_mps(resolvable_mps)?;
            Analysis::new(file.radar(), &reachable)?
        }
        other => other?,
    })
}

impl PlanArgs {
    /// `given` is the radar that `--radar` names.
    pub fn analyse(
        &self,
        given: Option<&RadarFile>,
        listener: &impl Listener,
    ) -> anyhow::Result<(Analysis, Report)> {
        let analysis =
            match (given.zip(self.radar.as_ref()), self.max_speed_mps.zip(self.max_range_m)) {
                (_, Some((speed_mps, range_m))) => self.design(given, speed_mps, range_m)?,
                (Some((file, name)), None) => explain(file, self.max_speed_mps, listener)
                    .with_context(|| name.display().to_string())?,
                (None, None) => anyhow::bail!("give --radar, or --max-speed-mps and --max-range-m"),
            };
        let report = Report::new(&analysis, &self.report)?;
        report::warn_of_weaknesses(&analysis, listener);
        Ok((analysis, report))
    }

    pub fn is_design(&self) -> bool {
        self.max_range_m.is_some()
    }

    fn design(
        &self,
        given: Option<&RadarFile>,
        speed_mps: f64,
        range_m: f64,
    ) -> anyhow::Result<Analysis> {
        let mut goal = match given {
            Some(file) => Goal::for_radar(file.radar(), speed_mps, range_m)?,
            None => Goal::new(self.carrier_hz.context("give --carrier-hz")?, speed_mps, range_m)?,
        };
        goal = self.waveform.into_iter().fold(goal, Goal::with_modulation);
        goal = self.min_range_m.into_iter().try_fold(goal, Goal::with_min_range_m)?;
        goal = self.range_resolution_m.into_iter().try_fold(goal, Goal::with_range_resolution_m)?;
        goal = self
            .propagation_speed_mps
            .into_iter()
            .try_fold(goal, Goal::with_propagation_speed_mps)?;
        goal = self.max_prf_hz.into_iter().try_fold(goal, Goal::with_max_prf_hz)?;
        goal = self.bursts.into_iter().try_fold(goal, Goal::with_bursts)?;
        goal = self.pulses.into_iter().try_fold(goal, Goal::with_pulses)?;
        let design = goal.design().map_err(|cause| match cause {
            Error::OutOfRange { .. } | Error::TooFewBursts { .. } => cause.into(),
            _ => anyhow!("no radar meets this goal; lower the carrier, speed or range ({cause})"),
        })?;
        let Some(file) = given else { return Ok(design) };
        // The file's other settings stay, but the new PRFs do not suit the classic method.
        let kept = file.processing().with_method(Method::Joint).with_max_speed_mps(speed_mps)?;
        let has_top_range = kept.max_range_m().or(design.processing().max_range_m()).is_some();
        let kept = if has_top_range { kept.with_max_range_m(range_m)? } else { kept };
        Ok(Analysis::new(design.radar(), &kept.with_subpulses(design.subpulses())?)?)
    }
}
