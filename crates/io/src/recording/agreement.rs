//! Checks that what a recording states agrees with the radar description.

use subpulse_radar::Radar;

use super::Recording;
use crate::error::{Error, Result};
use crate::formats::Channels;
use crate::storage::Array;

/// Slack for values that were rounded when someone wrote them down.
const ROUNDING: f64 = 1e-6;

impl Recording {
    fn mismatch(
        &self,
        stated_as: impl Into<String>,
        stated: f64,
        key: &'static str,
        expected: f64,
    ) -> Error {
        Error::Mismatch {
            path: self.path.clone(),
            stated_as: stated_as.into(),
            stated,
            key,
            expected,
        }
    }

    pub(super) fn check_sample_rate(&self, expected_hz: f64) -> Result<()> {
        match self.contents.sample_rate {
            Some(rate)
                if (rate.hz - expected_hz).abs() > rate.rounding_hz.max(ROUNDING * expected_hz) =>
            {
                Err(self.mismatch(rate.key, rate.hz, "sample_rate_hz", expected_hz))
            }
            _ => Ok(()),
        }
    }

    /// Fails on a disagreement that must give wrong numbers, and warns of one that may.
    pub(super) fn check_agreement(&self, radar: &Radar, warnings: &mut Vec<String>) -> Result<()> {
        self.check_sample_rate(radar.sample_rate_hz())?;
        warnings.extend(low_carrier(radar));
        let mut carriers = self.tunings_hz();
        if let Some(&(sample, hz)) = carriers.find(|(_, hz)| {
            // A radio that is tuned beside the carrier says where it is tuned.
            [0.0, radar.offset_hz()]
                .iter()
                .all(|offset_hz| ((hz + offset_hz) / radar.carrier_hz() - 1.0).abs() > ROUNDING)
        }) {
            let place = if sample > 0 { format!(" from sample {sample}") } else { String::new() };
            return Err(self.mismatch(
                format!("{}{place}", self.contents.tuning_name),
                hz,
                "carrier_hz",
                radar.carrier_hz(),
            ));
        }
        // A damaged description is no obstacle to one who supplies another.
        let Ok(Some(own)) = self.radar_file() else { return Ok(()) };
        let own = own.radar();
        let row = |radar: &Radar| (!radar.is_continuous()).then(|| radar.row_samples() as f64);
        let layout = if self.options.continuous { None } else { row(radar) };
        match (row(own), layout) {
            (Some(stated), Some(expected)) if stated != expected => {
                return Err(self.mismatch(
                    "its own [gate] samples",
                    stated,
                    "[gate] samples",
                    expected,
                ));
            }
            (Some(stated), None) => {
                return Err(self.invalid(format!("it was written with a [gate] of {stated} samples, but is being read as continuous; add that gate to the radar file")));
            }
            (None, Some(_)) => {
                return Err(self.invalid("it is continuous, but the radar file has a [gate]; remove that, or pass <continuous>"));
            }
            _ => {}
        }
        let (stated, expected) = (own.schedule(), radar.schedule());
        if (stated.times_s(), stated.duration_s()) != (expected.times_s(), expected.duration_s()) {
            warnings.push(
                "it was written with other bursts than the radar file has; the radar file is used"
                    .into(),
            );
        }
        Ok(())
    }

    /// Real samples are accepted where the file or the user declares them, or the radar has an offset.
    pub(super) fn check_complex(
        &self,
        array: &Array,
        radar: &Radar,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        if array.parts.datatype().complex || radar.has_clear_mirror() {
            return Ok(());
        }
        if !self.options.real && self.contents.holds_arrays {
            return Err(self.invalid(format!(
                "the array of {} is real, but samples need I and Q; save it as complex or with a \
                 last axis of length 2, or pass <real> if Q is truly absent",
                crate::storage::shape_text(&array.shape)
            )));
        }
        if !self.options.real && matches!(self.contents.channels, Channels::Pairs(_)) {
            return Err(self.invalid("it has one channel (mono), but I and Q need two channels; pass <real> if Q is truly absent"));
        }
        warnings.push("the samples are real, not complex, so each target can also appear at the opposite speed; if the pulse lies at an intermediate frequency, give that as offset_hz".into());
        Ok(())
    }
}

/// A pulse's band cannot reach below 0 Hz, so such a carrier is likely to be in another unit.
fn low_carrier(radar: &Radar) -> Option<String> {
    let (carrier_hz, band_hz) = (radar.carrier_hz(), radar.waveforms().first()?.bandwidth_hz());
    let units = [("kHz", 3), ("MHz", 6), ("GHz", 9)];
    let (unit, power) = units
        .into_iter()
        .find(|unit| carrier_hz * 10f64.powi(unit.1) > 10.0 * band_hz)
        .unwrap_or(units[2]);
    (carrier_hz < band_hz / 2.0 ).then(|| format!(
        "the radar file's carrier_hz is {carrier_hz}, too low for a pulse that is {band_hz:.0} Hz wide; if that is in {unit}, write {carrier_hz}e{power}"
    ))
}
