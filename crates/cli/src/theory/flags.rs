//! The flags that `theory` and `montecarlo` share, and the points that they stand for.

use std::path::{Path, PathBuf};

use anyhow::bail;
use subpulse_present::model::{NoiseName, Point};
use subpulse_present::pictures::{Sample, probabilities};

use super::sweep::Sweep;
use crate::picture_file::{PictureFile, path_parser};

pub(crate) const MODEL: &str = "Model";

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// Pulses in a burst, 1 to 4096; several counts are the bursts of one dwell
    #[arg(long, required = true, value_delimiter = ',', value_name = "M,…", help_heading = MODEL)]
    pulses: Vec<usize>,

    /// Subpulses in a pulse, 1 to 64
    #[arg(long, value_name = "N", help_heading = MODEL)]
    subpulses: usize,

    /// Weight of the common component in the pulse branch, above 0 and at most 1
    #[arg(long, value_name = "A", help_heading = MODEL)]
    lambda1: f64,

    /// The same in the subpulse branch
    #[arg(long, value_name = "B", help_heading = MODEL)]
    lambda2: f64,

    /// Signal power of the common component, 0 to 1e4: a value, a list or START:STOP:STEP
    #[arg(long, value_name = "X", help_heading = MODEL)]
    m: Option<Sweep>,

    /// The pulse branch's SNR instead, s·lambda1²·m in dB: a value, a list or START:STOP:STEP
    #[arg(long, value_name = "X", help_heading = MODEL)]
    snr_db: Option<Sweep>,

    /// Noise in the target's cell, over that in the others
    #[arg(long, value_enum, ignore_case = true, default_value = "paper", help_heading = MODEL)]
    noise: NoiseName,

    /// How the target fluctuates between bursts: 0 (steady), 1 or 3
    #[arg(long, value_name = "CASE", default_value_t = 0, help_heading = MODEL)]
    swerling: u8,

    /// The M of M-of-L: how many of the bursts must have an event [default: all]
    #[arg(long, value_name = "COUNT", help_heading = MODEL)]
    required: Option<usize>,

    /// Report each pulse count on its own instead of as one dwell
    #[arg(long, conflicts_with = "required", help_heading = MODEL)]
    per_prf: bool,
}

impl ModelArgs {
    pub(crate) fn sweeps_m(&self) -> bool {
        self.m.is_some()
    }

    /// Each dwell that was asked for, with no signal yet.
    pub(crate) fn dwells(&self) -> impl Iterator<Item = Point> {
        self.pulses.chunks(if self.per_prf { 1 } else { self.pulses.len() }).map(|pulses| {
            Point::new(
                (pulses, self.required),
                self.subpulses,
                [self.lambda1, self.lambda2],
                (self.noise, self.swerling),
            )
        })
    }

    /// Each dwell at each signal level, all checked.
    pub(crate) fn points(&self) -> anyhow::Result<Vec<Point>> {
        let mut points = Vec::new();
        for dwell in self.dwells() {
            for &m in self.m.iter().flat_map(|sweep| &sweep.0) {
                points.push(dwell.at_m(m)?);
            }
            for &snr_db in self.snr_db.iter().flat_map(|sweep| &sweep.0) {
                points.push(dwell.at_snr_db(snr_db)?);
            }
        }
        if points.is_empty() {
            bail!("give the signal with --m or --snr-db");
        }
        Ok(points)
    }
}

#[derive(clap::Args)]
pub(crate) struct PlotArgs {
    /// Draw the probabilities to this .png or .svg file
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

impl PlotArgs {
    pub(crate) fn path(&self) -> Option<&Path> {
        self.plot.as_deref()
    }

    pub(crate) fn draw(&self, samples: &[Sample<'_>], against_m: bool) -> anyhow::Result<()> {
        let file = PictureFile::if_named(self.path(), &[])?;
        file.map_or(Ok(()), |file| file.finish(&probabilities(samples, against_m)?))
    }
}
