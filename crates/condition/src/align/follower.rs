//! Follows the leakage from pulse to pulse, and finds it again where it is lost.

use std::collections::VecDeque;

use num_complex::Complex64;
use subpulse_compress::delay::MARGIN;
use subpulse_radar::{OffsetPhase, Radar};

use super::leakage::{Leakage, Peak, Sighting};
use super::search::{CLOCK_SLACK, Cycle, Level, Search};
use super::stream::{Stream, read_padded};

/// It is lost once so many pulses in a row are not there. Interference can hide one or two.
const MISSES: u64 = 3;
/// The level and the tuning error move by this share of what each pulse shows.
const GAIN: f64 = 1.0 / 16.0;

/// One pulse's leakage. Pulses count from the start of the cycle in which it was first found.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mark {
    pub(super) pulse: u64,
    pub(super) position: f64,
    /// As in [`Peak`], but running on from the last mark's.
    pub(super) turns: f64,
    /// The tuning error at the time.
    pub(super) cycles: f64,
    /// `None` for a pulse that was bridged.
    pub(super) twist: Option<Complex64>,
    /// How many samples early it came.
    pub(super) slip: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Follower {
    pub(super) radar: Radar,
    pub(super) cycle: Cycle,
    pub(super) leakage: Leakage,
    pub(super) level: Level,
    /// The stream's samples for each of the radar's.
    pub(super) scale: f64,
    /// Whether the phase carries from pulse to pulse, and so shows a drift in tuning.
    pub(super) is_coherent: bool,
    /// In order. A pulse before `settled` that has none is missing.
    pub(super) marks: VecDeque<Mark>,
    pub(super) last: Mark,
    pub(super) settled: u64,
    /// While it is lost: the first sample that is still to be searched.
    pub(super) lost_from: Option<u64>,
}

impl Follower {
    /// Starts at the pulse that is near `position`. `None` if there is none.
    pub(super) fn start<S: Stream>(
        mut self,
        stream: &mut S,
        (pulse, position): (u64, f64),
    ) -> Result<Option<Self>, S::Error> {
        let Sighting::Peak(peak) =
            self.leakage.sight(stream, self.radar.waveform_index(pulse), (position, 1.0))?
        else {
            return Ok(None);
        };
        (self.marks, self.lost_from) = (VecDeque::new(), None);
        self.last = Mark { pulse, position: peak.position, turns: peak.turns, ..Mark::default() };
        self.mark(pulse, &peak);
        Ok(Some(self))
    }

    /// Where the last mark puts a pulse, before or after it.
    pub(super) fn expected(&self, pulse: u64) -> Mark {
        let apart = (self.radar.pulse_position(pulse) - self.radar.pulse_position(self.last.pulse))
            * self.scale;
        let restarts = self.radar.offset_phase() == OffsetPhase::PerPulse;
        let cycles = self.leakage.tuning - if restarts { self.leakage.offset } else { 0.0 };
        let (position, turns) = (self.last.position + apart, self.last.turns + cycles * apart);
        Mark { pulse, position, turns, cycles: self.leakage.tuning, twist: None, slip: 0.0 }
    }

    /// The number of pulses that the last mark puts before a sample.
    pub(super) fn pulses_before(&self, position: f64) -> u64 {
        let from = self.radar.pulse_position(self.last.pulse);
        self.radar.pulses_before(from + (position - self.last.position) / self.scale)
    }

    /// Goes on until it is known where `pulse` is, or that it is missing.
    pub(super) fn settle<S: Stream>(&mut self, stream: &mut S, pulse: u64) -> Result<(), S::Error> {
        while self.settled <= pulse && self.settled < u64::MAX {
            match self.lost_from {
                None => self.step(stream)?,
                Some(from) => self.search(stream, stream.resumes(from))?,
            }
        }
        Ok(())
    }

    fn step<S: Stream>(&mut self, stream: &mut S) -> Result<(), S::Error> {
        let next = self.last.pulse + 1;
        for pulse in next..next + MISSES {
            let position = self.expected(pulse).position;
            let slack = 1.5 * (pulse - self.last.pulse) as f64
                + CLOCK_SLACK * (position - self.last.position);
            match self.leakage.sight(stream, self.radar.waveform_index(pulse), (position, slack))? {
                Sighting::Peak(peak) if peak.amplitude > self.level.leakage / 2.0 => {
                    let bridged: Vec<_> =
                        (next..pulse).map(|between| self.expected(between)).collect();
                    self.marks.extend(bridged);
                    self.mark(pulse, &peak);
                    return Ok(());
                }
                Sighting::Ended if pulse == next => {
                    self.settled = u64::MAX;
                    return Ok(());
                }
                _ => {}
            }
        }
        self.lost_from = Some(self.last.position as u64 + self.radar.longest_taps() as u64);
        Ok(())
    }

    fn mark(&mut self, pulse: u64, peak: &Peak) {
        let expected = self.expected(pulse);
        let (error, slip) = (peak.turns - expected.turns, expected.position - peak.position);
        let (error, apart) = (error - error.round(), expected.position - self.last.position);
        if self.is_coherent && pulse == self.last.pulse + 1 && slip.abs() < 0.5 {
            self.leakage.tuning += GAIN * error / apart;
        }
        self.level.leakage +=
            GAIN * (peak.amplitude.min(2.0 * self.level.leakage) - self.level.leakage);
        self.last = Mark {
            position: peak.position,
            turns: expected.turns + error,
            twist: Some(peak.twist),
            slip,
            ..expected
        };
        self.marks.push_back(self.last);
        self.settled = pulse + 1;
    }

    /// Searches one window. Samples are lost, not gained, so a pulse that is found gets the first
    /// number that puts it no earlier than it is.
    fn search<S: Stream>(&mut self, stream: &mut S, from: u64) -> Result<(), S::Error> {
        let (window, mut samples) = (self.cycle.window(), Vec::new());
        let first = from as i64 - MARGIN as i64;
        let count =
            read_padded((first, window), &mut samples, |first, out| stream.read(first, out))?;
        let search = Search::new(&self.cycle, &self.leakage, &samples[..count])?;
        let end = if count < window { count } else { window / 2 };
        let mut found = search.first_pulse(self.level.leakage, end);
        // The gain may have been turned down.
        if let Some(level) = found.is_none().then(|| search.level()).flatten() {
            (found, self.level) = (search.first_pulse(level.leakage, end), level);
        }
        let Some((lag, numbers)) = found else {
            self.lost_from = Some(from + end as u64);
            let passed = self.pulses_before((first + end as i64) as f64);
            self.settled =
                if count < window { u64::MAX } else { self.settled.max(passed.saturating_sub(1)) };
            return Ok(());
        };
        let position = (first + lag as i64) as f64;
        let shortest = self.radar.schedule().shortest_interval_s() * self.radar.sample_rate_hz();
        let slack = shortest / 2.0 + 1e-5 * (position - self.last.position);
        let (earliest, cycle) =
            (self.pulses_before(position - slack).max(self.settled), self.cycle.pulses);
        let in_turn = |number: &u64| earliest + (number + cycle - earliest % cycle) % cycle;
        let pulse = numbers.iter().map(in_turn).min().unwrap_or(earliest);
        let Sighting::Peak(peak) =
            self.leakage.sight(stream, self.cycle.waveform, (position, 1.0))?
        else {
            self.lost_from =
                Some(from.max(position as u64) + (MARGIN + self.radar.longest_taps()) as u64);
            return Ok(());
        };
        // The samples were lost after the last pulse began, perhaps from its own row.
        if (self.expected(pulse).position - peak.position).abs() > 1.0
            && pulse > 0
            && self.settled == self.last.pulse + 1
        {
            self.marks.pop_back();
        }
        self.lost_from = None;
        self.mark(pulse, &peak);
        Ok(())
    }
}
