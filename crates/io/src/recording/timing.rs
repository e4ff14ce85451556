//! Whether a recording must be cut into pulses, and where its first pulse is.

use subpulse_radar::Radar;

use super::timeline::Timeline;
use super::{Recording, Start, leakage, pulse_position};
use crate::error::Result;

/// A stationary return this strong is worth a hint that it may be leakage.
const SUSPICIOUS_DB: f32 = 25.0;
const LATEST_START: f64 = 1e15;

impl Recording {
    /// An array with an axis of pulses is rows already, unless those are whole intervals.
    pub(super) fn is_continuous(
        &self,
        radar: &Radar,
        is_flat: bool,
        is_sequential: bool,
    ) -> Result<bool> {
        if is_flat {
            return Ok(radar.is_continuous() || self.options.continuous);
        }
        let gate = radar.row_samples() as f64;
        let rows_touch = (0..radar.pulses_per_dwell() as u64).all(|pulse| {
            (pulse_position(radar, pulse + 1) - pulse_position(radar, pulse) - gate).abs() < 1e-6
        });
        let continuous = radar.is_continuous() && rows_touch && is_sequential;
        if !continuous && (self.options.continuous || self.options.start.is_some()) {
            return Err(self.invalid("it is cut into pulses already; leave out --start and --continuous, or save it flat"));
        }
        Ok(continuous)
    }

    pub(super) fn start(
        &self,
        timeline: &mut Timeline,
        radar: &Radar,
        continuous: bool,
        warnings: &mut Vec<String>,
    ) -> Result<f64> {
        let swapped = self.options.swap_iq;
        match self.options.start {
            Some(Start::Sample(start)) if !(0.0..=LATEST_START).contains(&start) => {
                Err(self.invalid(format!("--start is {start}, but must be from 0 to {LATEST_START:e} samples")))
            }
            Some(Start::Sample(start)) if !continuous && start.fract() != 0.0 => {
                Err(self.invalid(format!("--start is {start}, but must be whole in a recording with a [gate]")))
            }
            Some(Start::Sample(start)) => Ok(start),
            Some(Start::Leakage) if !continuous => {
                Err(self.invalid("--start auto needs a continuous recording, but the radar file has a [gate]; remove that, or pass --continuous"))
            }
            Some(Start::Leakage) if leakage::searched_samples(radar).is_none() => {
                Err(self.invalid("a dwell is too long to search for the transmit leakage; give the first pulse's sample with --start"))
            }
            Some(Start::Leakage) => leakage::find(timeline, radar, swapped)?.map(|found| found.start).ok_or_else(|| {
                self.invalid(format!(
                    "no transmit leakage keeps to the PRFs in its first {} samples; check the waveform, \
                     the bursts and --swap-iq, or give the first pulse's sample with --start",
                    (leakage::searched_samples(radar).unwrap_or(0) as u64).min(timeline.len().unwrap_or(u64::MAX))
                ))
            }),
            None => {
                // A live stream must not wait for the search, and our own recordings start on time.
                let is_ours = self.contents.sigmf.as_ref().is_some_and(|extras| extras.radar_text.is_some());
                if continuous && !is_ours && !timeline.samples.parts.plane().bytes.is_pipe() {
                    let found = leakage::find(timeline, radar, swapped)?;
                    warnings.extend(found.filter(|found| found.start > 1.0 && found.above_median_db > SUSPICIOUS_DB).map(|found| {
                        format!(
                            "a strong stationary pulse starts at sample {:.1}; if that is the transmit leakage, \
                             ranges are wrong without --start auto (--start 0 silences this)",
                            found.start
                        )
                    }));
                }
                Ok(0.0)
            }
        }
    }
}
