//! Whether a recording must be cut into pulses, and where its first pulse is.

use subpulse_condition::Aligner;
use subpulse_radar::Radar;

use super::Recording;
use super::samples::Samples;
use super::timeline::Timeline;
use crate::Start;
use crate::error::Result;

/// A stationary return this strong is worth a hint that it may be leakage.
const SUSPICIOUS_DB: f64 = 25.0;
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
            (radar.pulse_position(pulse + 1) - radar.pulse_position(pulse) - gate).abs() < 1e-6
        });
        let continuous = radar.is_continuous() && rows_touch && is_sequential;
        if !continuous && (self.options.continuous || self.options.start.is_some()) {
            return Err(self.invalid("it is cut into pulses already; leave out <start> and <continuous>, or save it flat"));
        }
        Ok(continuous)
    }

    /// The sample that was given for the first pulse, or 0.
    pub(super) fn given_start(&self, continuous: bool) -> Result<f64> {
        match self.options.start {
            Some(Start::Sample(start)) if !(0.0..=LATEST_START).contains(&start) => Err(self
                .invalid(format!(
                    "<start> is {start}, but must be from 0 to {LATEST_START:e} samples"
                ))),
            Some(Start::Sample(start)) if !continuous && start.fract() != 0.0 => Err(self.invalid(
                format!("<start> is {start}, but must be whole in a recording with a [gate]"),
            )),
            Some(Start::Sample(start)) => Ok(start),
            Some(Start::Leakage) if !continuous => Err(self.invalid(
                "<start> auto needs a continuous recording, but the radar file has a [gate]; \
     remove that, or pass <continuous>",
            )),
            _ => Ok(0.0),
        }
    }

    pub(super) fn aligner(
        &self,
        timeline: &mut Timeline,
        radar: &Radar,
        warnings: &mut Vec<String>,
    ) -> Result<Aligner> {
        let (start, plane) = (self.given_start(true)?, timeline.samples.parts.plane().clone());
        let (searched, is_followed) =
            (Aligner::searched_samples(radar), self.options.start == Some(Start::Leakage));
        // Rows overlap, and the leakage is followed ahead of them.
        let behind = (radar.gate().delay_s().abs() * radar.sample_rate_hz()) as usize
            + searched.filter(|_| is_followed).map_or(0, |(_, behind)| behind);
        plane.bytes.remember(
            behind.saturating_add(radar.row_samples()).saturating_mul(plane.step as usize),
        );
        let mut samples = Samples::new(timeline, radar, self.options.swap_iq);
        if is_followed {
            let remedy = "give the first pulse's sample with <start>";
            let (head, _) = searched.ok_or_else(|| {
                self.invalid(format!(
                    "a dwell is too long to search for the transmit leakage; {remedy}"
                ))
            })?;
            return Aligner::from_leakage(radar, &mut samples)?.ok_or_else(|| self.invalid(format!(
"no transmit leakage keeps to the PRFs in its first {} samples; check the waveform, \
 the bursts and <swap_iq>, or {remedy}", (head as u64).min(samples.timeline.len().unwrap_or(u64::MAX)))));
        }
        // A live stream must not wait for the search, and our own recordings start on time.
        let is_ours = self.contents.radar_text.is_some();
        if self.options.start.is_none()
            && self.options.head_samples.is_none()
            && !is_ours
            && !plane.bytes.is_pipe()
        {
            let found = Aligner::from_leakage(radar, &mut samples)?.filter(is_suspicious);
            warnings.extend(found.map(|found| format!("a strong stationary pulse starts at sample {:.1}; if that is the transmit leakage, \
 ranges are wrong without <start> auto (<start> 0 silences this)", found.start())));
        }
        Ok(Aligner::starting_at(radar, start)?)
    }
}

fn is_suspicious(found: &Aligner) -> bool {
    let interval_s = found.radar().schedule().shortest_interval_s();
    found.start() > 1.0
        && found.alignment().is_some_and(|seen| {
            seen.leakage_db > SUSPICIOUS_DB && (seen.tuning_error_hz * interval_s).abs() < 0.1
        })
}
