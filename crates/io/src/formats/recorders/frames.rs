//! Samples that come in frames, each behind a header: packets, segments or chunks.
//!
//! A file's headers are read once, for its length and its gaps. Only some places in it are kept, from
//! which the others are found again. A pipe has its gaps filled as they come.

use std::ops::Range;

use crate::error::{Error, Result, check_limit};
use crate::formats::Contents;
use crate::storage::{Bytes, Datatype, View};
use crate::{ReadOptions, Utc, limits};

const KEPT_PLACES: usize = 1 << 14;
const BUFFER_BYTES: usize = 1 << 16;

/// A frame may hold no samples, and only say something of them.
#[derive(Clone, Default)]
pub(super) struct Frame {
    pub(super) payload: Range<u64>,
    /// Where the next header is.
    pub(super) next: u64,
    /// The time of its first sample, as whole seconds and the rest.
    pub(super) stamp: Option<(u64, f64)>,
    /// Its number, modulo 16.
    pub(super) count: Option<u64>,
    pub(super) tuning_hz: Option<f64>,
}

/// A format's headers.
pub(super) trait Framing: Clone + Send + 'static {
    /// The frame whose header is `at` a byte, after `stored` bytes of samples. `None` at the end.
    fn frame(
        &self,
        headers: &mut Headers,
        at: u64,
        stored: u64,
        rate_hz: f64,
    ) -> Result<Option<Frame>>;

    fn utc(&self, _stamp: (u64, f64)) -> Option<Utc> {
        None
    }

    /// The samples that were lost, if a frame is so many `late` after one of so many `samples`.
    fn lost(&self, late: f64, _samples: u64) -> f64 {
        late.round()
    }
}

/// Short reads, with few calls of the system.
pub(super) struct Headers {
    pub(super) bytes: Bytes,
    start: u64,
    held: Vec<u8>,
}

impl Headers {
    pub(super) fn new(bytes: &Bytes) -> Self {
        Self { bytes: bytes.clone(), start: 0, held: Vec::new() }
    }

    /// Up to `count` bytes.
    pub(super) fn get(&mut self, at: u64, count: usize) -> Result<&[u8]> {
        if at < self.start || at - self.start + count as u64 > self.held.len() as u64 {
            // A live stream must not wait for more than is needed.
            let ahead = if self.bytes.is_pipe() { count } else { count.max(BUFFER_BYTES) };
            (self.start, self.held) = (at, self.bytes.from(at).head(ahead)?);
        }
        let rest = &self.held[(at - self.start) as usize..];
        Ok(&rest[..count.min(rest.len())])
    }

    pub(super) fn damaged(&self, at: u64, what: &str) -> Error {
        self.bytes
            .invalid(format!("it is damaged or truncated at byte {at}, where {what} should be"))
    }
}

#[derive(Clone, Default)]
struct Place {
    frame: Frame,
    /// The samples that were lost before the frame.
    lost: u64,
    /// The bytes of samples before the frame, and before the fill that may precede it.
    stored: u64,
    seen: u64,
    /// The last frame of samples up to here.
    latest: Option<Frame>,
}

/// What a stream of frames is read from.
#[derive(Clone)]
pub(super) struct Framed<F> {
    pub(super) framing: F,
    pub(super) headers: Bytes,
    pub(super) first_header: u64,
    pub(super) data: Bytes,
    pub(super) datatype: Datatype,
    pub(super) channels: u64,
}

struct Frames<F> {
    source: Framed<F>,
    headers: Headers,
    rate_hz: f64,
    fills_gaps: bool,
    /// In order, each at least `spacing` after the one before.
    kept: Vec<Place>,
    spacing: u64,
    /// Where the last read began.
    recent: Place,
}

impl<F: Framing> Framed<F> {
    /// `describe` makes contents of the samples. Time stamps need the sample rate, so the whole file is
    /// read only once a radar is known.
    pub(super) fn open(
        self,
        options: &ReadOptions,
        describe: impl Fn(Bytes) -> Contents + Send + 'static,
    ) -> Result<Contents> {
        let stated_hz = describe(self.data.clone()).sample_rate.map_or(f64::NAN, |rate| rate.hz);
        let (contents, most) =
            (self.frames(stated_hz).contents(None, &describe)?, options.head_samples);
        let reopen = move |radar: &subpulse_radar::Radar| {
            let surveyed = (!self.data.is_pipe()).then_some(most.unwrap_or(u64::MAX));
            self.frames(radar.sample_rate_hz()).contents(surveyed, &describe)
        };
        Ok(Contents { for_radar: Some(Box::new(reopen)), ..contents })
    }

    fn frames(&self, rate_hz: f64) -> Frames<F> {
        let start = Place {
            frame: Frame { next: self.first_header, ..Frame::default() },
            ..Place::default()
        };
        Frames {
            source: self.clone(),
            headers: Headers::new(&self.headers),
            rate_hz,
            fills_gaps: self.data.is_pipe(),
            kept: vec![start.clone()],
            spacing: 1,
            recent: start,
        }
    }

    fn sample_bytes(&self) -> u64 {
        self.channels * self.datatype.size()
    }
}

impl<F: Framing> Frames<F> {
    fn fill_bytes(&self, place: &Place) -> u64 {
        if self.fills_gaps { place.lost * self.source.sample_bytes() } else { 0 }
    }

    fn end(&self, place: &Place) -> u64 {
        place.seen + self.fill_bytes(place) + (place.frame.payload.end - place.frame.payload.start)
    }

    fn lost(&self, earlier: &Frame, later: &Frame) -> Result<u64> {
        let samples = (earlier.payload.end - earlier.payload.start) / self.source.sample_bytes();
        let Some((from, to)) = earlier.stamp.zip(later.stamp).filter(|_| self.rate_hz.is_finite())
        else {
            return Ok(earlier
                .count
                .zip(later.count)
                .map_or(0, |(from, to)| (to + 15 - from) % 16 * samples));
        };
        let step_s = to.0.wrapping_sub(from.0) as i64 as f64 + (to.1 - from.1);
        let lost = self.source.framing.lost(step_s * self.rate_hz - samples as f64, samples);
        // A clock repeats a second at a leap second.
        if lost < 0.0 && (lost + self.rate_hz).abs() > 1.0 {
            let at = later.payload.start;
            return Err(self.headers.bytes.invalid(format!(
                "its time goes back by {} samples at byte {at}, so it is damaged, out of order, or not of this sample rate",
                -lost
            )));
        }
        let most = if self.fills_gaps { limits::FILLED_SAMPLES } else { limits::PAUSED_SAMPLES };
        check_limit(self.source.data.path(), "the number of samples in a gap", lost as u64, most)?;
        Ok(lost as u64)
    }

    fn after(&mut self, place: &Place) -> Result<Option<Place>> {
        let stored = place.stored + (place.frame.payload.end - place.frame.payload.start);
        let Some(frame) =
            self.source.framing.frame(&mut self.headers, place.frame.next, stored, self.rate_hz)?
        else {
            return Ok(None);
        };
        let own = Some(frame.clone()).filter(|frame| !frame.payload.is_empty());
        let lost = place
            .latest
            .as_ref()
            .zip(own.as_ref())
            .map_or(Ok(0), |(earlier, later)| self.lost(earlier, later))?;
        let next = Place {
            frame,
            lost,
            stored,
            seen: self.end(place),
            latest: own.or(place.latest.clone()),
        };
        if self.kept.last().is_some_and(|last| next.seen >= last.seen + self.spacing) {
            self.kept.push(next.clone());
            if self.kept.len() > KEPT_PLACES {
                self.kept = self.kept.iter().step_by(2).cloned().collect();
                self.spacing = next.seen / self.kept.len() as u64;
            }
        }
        Ok(Some(next))
    }

    /// Reads the headers of up to `surveyed` samples, or else only the first that has any.
    fn contents(
        mut self,
        surveyed: Option<u64>,
        describe: &impl Fn(Bytes) -> Contents,
    ) -> Result<Contents> {
        let (mut place, mut found) = (self.recent.clone(), Contents::default());
        let (sample_bytes, held) =
            (self.source.sample_bytes(), self.source.data.len().unwrap_or(u64::MAX));
        let (mut dropped, mut len) = (0_u64, 0);
        found.stream_indices.push((0, 0));
        while len / sample_bytes < surveyed.unwrap_or(1) && found.cut.is_none() {
            place = match self.after(&place) {
                Ok(Some(next)) => next,
                Ok(None) => break,
                Err(Error::Content { problem, .. }) if len > 0 => {
                    found.cut = Some(problem);
                    break;
                }
                Err(error) => return Err(error),
            };
            let (frame, sample) = (&place.frame, place.stored / sample_bytes);
            if len == 0 && !frame.payload.is_empty() {
                found.times.extend(
                    frame
                        .stamp
                        .and_then(|stamp| self.source.framing.utc(stamp))
                        .map(|time| (0, time)),
                );
            }
            let is_new = |hz: &f64| found.tunings_hz.last().is_none_or(|last| last.1 != *hz);
            let retuned = frame.tuning_hz.filter(is_new);
            found.tunings_hz.extend(retuned.map(|hz| (sample, hz)));
            if place.lost > 0 {
                dropped = dropped.saturating_add(place.lost);
                found.stream_indices.push((sample, sample.saturating_add(dropped)));
            }
            let marks = found.stream_indices.len() + found.tunings_hz.len();
            check_limit(self.source.data.path(), "the number of gaps", marks as u64, limits::GAPS)?;
            let missing = frame.payload.end.saturating_sub(held.max(frame.payload.start));
            len = self.end(&place) - missing;
            found.cut = (missing > 0).then(|| {
                format!("it is truncated: its last header claims {missing} bytes more than follow")
            });
        }
        let data = self.source.data.clone();
        let mut contents = describe(data.viewed(self, surveyed.map(|_| len)));
        contents.tunings_hz.append(&mut found.tunings_hz);
        contents.times.append(&mut found.times);
        Ok(Contents {
            stream_indices: found.stream_indices,
            has_pauses: true,
            cut: found.cut,
            ..contents
        })
    }
}

impl<F: Framing> View for Frames<F> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let kept = &self.kept[self.kept.partition_point(|place| place.seen <= offset) - 1];
        let is_nearer = (kept.seen..=offset).contains(&self.recent.seen);
        let (mut place, mut done) = (if is_nearer { self.recent.clone() } else { kept.clone() }, 0);
        while done < buffer.len() {
            let position = offset + done as u64;
            if position >= self.end(&place) {
                let Some(next) = self.after(&place)? else { break };
                place = next;
                continue;
            }
            // A pipe cannot go back to its earlier headers.
            if done == 0 || self.fills_gaps {
                self.recent = place.clone();
            }
            let (within, fill) = (position - place.seen, self.fill_bytes(&place));
            let left = if within < fill { fill - within } else { self.end(&place) - position };
            let wanted = left.min((buffer.len() - done) as u64) as usize;
            let part = &mut buffer[done..][..wanted];
            if within < fill {
                let word = self.source.datatype.scalar.fill();
                let from = within as usize % word.len();
                part.iter_mut()
                    .zip(word.iter().cycle().skip(from))
                    .for_each(|(to, from)| *to = *from);
            } else if let count =
                self.source.data.read_at(place.frame.payload.start + within - fill, part)?
                && count < wanted
            {
                return Ok(done + count);
            }
            done += wanted;
        }
        Ok(done)
    }
}
