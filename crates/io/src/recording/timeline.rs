//! Samples at their places in time, with zeros where the recorder dropped some.

use std::ops::Range;

use num_complex::Complex32;
use subpulse_radar::Radar;

use super::Recording;
use super::clock::Pauses;
use super::reorder::Ordered;
use crate::error::{Result, check_limit};
use crate::limits;

/// Samples that are missing before the stored sample `stored_at`.
pub(super) struct Gap {
    stored_at: u64,
    missing: Range<u64>,
}

pub(super) struct Timeline {
    pub(super) samples: Ordered,
    gaps: Vec<Gap>,
}

impl Timeline {
    pub(super) fn new(samples: Ordered, gaps: Vec<Gap>) -> Self {
        Self { samples, gaps }
    }

    pub(super) fn len(&self) -> Option<u64> {
        Some(self.samples.parts.len()?.0 + self.dropped())
    }

    pub(super) fn dropped(&self) -> u64 {
        self.gaps.last().map_or(0, |gap| gap.missing.end - gap.stored_at)
    }

    /// The first sample from `position` on that was not dropped.
    pub(super) fn resumes(&self, position: u64) -> u64 {
        let next = self.gaps.get(self.gaps.partition_point(|gap| gap.missing.end <= position));
        next.filter(|gap| gap.missing.contains(&position)).map_or(position, |gap| gap.missing.end)
    }

    /// Where a stored sample lies in time.
    pub(super) fn position(&self, stored: u64) -> u64 {
        let before = self.gaps[..self.gaps.partition_point(|gap| gap.stored_at <= stored)].last();
        stored.saturating_add(before.map_or(0, |gap| gap.missing.end - gap.stored_at))
    }

    /// The dropped parts of `span`.
    pub(super) fn missing(&self, span: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first = self.gaps.partition_point(|gap| gap.missing.end <= span.start);
        let gaps = self.gaps[first..].iter().take_while(move |gap| gap.missing.start < span.end);
        gaps.map(move |gap| gap.missing.start.max(span.start)..gap.missing.end.min(span.end))
    }

    pub(super) fn channels(&self) -> usize {
        self.samples.parts.channels()
    }

    /// Fills as much of `out` as the recording reaches, with a value for each channel. Gives the samples.
    pub(super) fn read(&mut self, first: u64, out: &mut [Complex32]) -> Result<usize> {
        let (channels, mut done) = (self.channels(), 0);
        while done < out.len() / channels {
            let (position, rest) = (first.saturating_add(done as u64), &mut out[done * channels..]);
            let next = self.gaps.partition_point(|gap| gap.missing.end <= position);
            let up_to = |end: u64| (end - position).min((rest.len() / channels) as u64) as usize;
            let wanted = match self.gaps.get(next) {
                Some(gap) if gap.missing.contains(&position) => {
                    let count = up_to(gap.missing.end);
                    rest[..count * channels].fill(Complex32::ZERO);
                    done += count;
                    continue;
                }
                Some(gap) => up_to(gap.missing.start),
                None => rest.len() / channels,
            };
            let dropped = self.gaps[..next].last().map_or(0, |gap| gap.missing.end - gap.stored_at);
            let count = self.samples.read(position - dropped, &mut rest[..wanted * channels])?;
            done += count;
            if count < wanted {
                break;
            }
        }
        Ok(done)
    }
}

impl Recording {
    /// The gaps that jumps in the samples' stated numbers stand for. `rows` is the radar, if gated: a
    /// jump may then be a pause, after which the pulses keep another time.
    pub(super) fn gaps(
        &self,
        stored: Option<u64>,
        rows: Option<&Radar>,
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<Gap>, Pauses)> {
        let (mut marks, name) = (self.contents.stream_indices.clone(), self.contents.index_name);
        if marks.is_empty() {
            return Ok(Default::default());
        }
        let origin = marks[0].1;
        if let Some(pair) =
            marks.windows(2).find(|p| p[1].1 < p[0].1.saturating_add(p[1].0 - p[0].0))
        {
            let (start, index) = pair[1];
            return Err(self.invalid(format!("{name} goes back to {index} at sample {start}; split the recording there, or remove the key")));
        }
        marks.iter_mut().for_each(|(_, index)| *index -= origin);
        if let Some(radar) = rows.filter(|_| marks.iter().any(|(start, index)| start != index)) {
            if let Some(in_rows) = as_pulse_times(&marks, radar) {
                marks = in_rows;
            } else if let Some(pauses) = as_pauses(&marks, radar) {
                return Ok((Vec::new(), pauses));
            } else if let Some(start) = first_pause(&marks, stored, radar) {
                warnings.push(format!("{name} jumps at sample {start}, between two whole dwells; the dropped samples are taken as a pause"));
                return Ok(Default::default());
            }
        }
        let gap = |pair: &[(u64, u64)]| Gap {
            stored_at: pair[1].0,
            missing: pair[0].1 + (pair[1].0 - pair[0].0)..pair[1].1,
        };
        let gaps: Vec<Gap> =
            marks.windows(2).map(gap).filter(|gap| !gap.missing.is_empty()).collect();
        let dropped = marks.last().map_or(0, |(start, index)| index - start);
        check_limit(
            &self.path,
            "the number of dropped samples (split the recording at the jump)",
            dropped,
            limits::PAUSED_SAMPLES,
        )?;
        Ok((gaps, Pauses::new()))
    }
}

/// A gated recorder may count the samples between its gates too. If every mark is then the start
/// of a pulse, these are the marks counted in gated samples.
fn as_pulse_times(marks: &[(u64, u64)], radar: &Radar) -> Option<Vec<(u64, u64)>> {
    let gate = radar.row_samples() as u64;
    let in_rows = |&(start, index): &(u64, u64)| {
        let pulse = radar.pulses_before(index as f64 - 1.5);
        let on_time = (radar.pulse_position(pulse) - index as f64).abs() <= 1.5;
        Some((start, pulse.checked_mul(gate)?)).filter(|_| on_time && start % gate == 0)
    };
    let marks: Vec<_> = marks.iter().map(in_rows).collect::<Option<_>>()?;
    marks.windows(2).all(|p| p[1].1 >= p[0].1.saturating_add(p[1].0 - p[0].0)).then_some(marks)
}

/// If the numbers count the samples between the gates, and keep to the pulses but for some long
/// steps, the radar paused there.
fn as_pauses(marks: &[(u64, u64)], radar: &Radar) -> Option<Pauses> {
    let gate = radar.row_samples() as u64;
    let (mut pauses, mut paused, mut is_ever_on_time) = (Pauses::new(), 0.0, false);
    for &(start, index) in &marks[1..] {
        let late = index as f64 - radar.pulse_position(start / gate) - paused;
        if start % gate != 0 || late < -1.5 {
            return None;
        } else if late > 1.5 {
            paused += late;
            pauses.push((start, paused / radar.sample_rate_hz()));
        } else {
            is_ever_on_time = true;
        }
    }
    is_ever_on_time.then_some(pauses)
}

/// If the file is whole dwells with jumps only between them, and closing the jumps would tear its
/// rows apart, the recorder paused. Returns the first such place.
fn first_pause(marks: &[(u64, u64)], stored: Option<u64>, radar: &Radar) -> Option<u64> {
    let (gate, dwell) = (radar.row_samples() as u64, radar.samples_per_dwell() as u64);
    let jumps = || marks.windows(2).filter(|p| p[1].1 - p[0].1 != p[1].0 - p[0].0).map(|p| p[1]);
    let is_pause = stored? % dwell == 0
        && jumps().all(|(start, _)| start % dwell == 0)
        && jumps().any(|(_, index)| index % gate != 0);
    jumps().next().filter(|_| is_pause).map(|(start, _)| start)
}
