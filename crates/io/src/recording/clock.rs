//! When a recording's samples were taken, across the pauses that its time stamps show.

use subpulse_radar::Radar;

use crate::Utc;

/// A stamp may be this much early, as a host's clock is, before that is worth a warning.
const HOST_JITTER_S: f64 = 1.0;

/// The sample that follows each pause, and all pauses up to there together, in seconds.
pub(super) type Pauses = Vec<(u64, f64)>;

#[derive(Debug, Default)]
pub(super) struct Clock {
    /// When the first pulse starts.
    pub(super) start: Option<Utc>,
    pauses: Pauses,
}

/// The time from the first pulse to a sample of rows that lie end to end from `start` on.
pub(super) fn in_rows_s(radar: &Radar, start: u64, sample: u64) -> f64 {
    let (row, sample) = (radar.row_samples() as u64, sample.saturating_sub(start));
    radar.pulse_time_s(sample / row)
        + radar.gate().delay_s()
        + (sample % row) as f64 / radar.sample_rate_hz()
}

impl Clock {
    /// `stamps` are samples with their times, and `running_s` is a sample's time from the first
    /// pulse if there is no pause.
    pub(super) fn new(
        stamps: &[(u64, Utc)],
        running_s: impl Fn(u64) -> f64,
        warnings: &mut Vec<String>,
    ) -> Self {
        let Some(&(first, origin)) = stamps.first() else { return Self::default() };
        let resolution_s = stamps.iter().map(|(_, time)| time.resolution_s()).fold(1.0, f64::min);
        let (mut pauses, mut paused_s, mut goes_back) = (Vec::new(), 0.0, None);
        for &(sample, time) in &stamps[1..] {
            let late_s = time.seconds_after(origin) - (running_s(sample) - running_s(first));
            if late_s - paused_s > resolution_s {
                paused_s = late_s;
                pauses.push((sample, paused_s));
            } else if late_s - paused_s < -HOST_JITTER_S {
                goes_back.get_or_insert(sample);
            }
        }
        warnings.extend(goes_back.map(|sample| {
            format!("its time goes back at sample {sample}, so that stamp is ignored")
        }));
        Self { start: origin.after(-running_s(first)), pauses }
    }

    /// Pauses that were counted in samples are more exact than any stamp.
    pub(super) fn with_counted(self, pauses: Pauses) -> Self {
        if pauses.is_empty() { self } else { Self { pauses, ..self } }
    }

    /// The pauses before a sample, together.
    pub(super) fn paused_s(&self, sample: u64) -> f64 {
        let before = self.pauses.partition_point(|&(after, _)| after <= sample);
        self.pauses[..before].last().map_or(0.0, |&(_, paused_s)| paused_s)
    }
}
