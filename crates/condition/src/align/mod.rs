//! From a continuous stream to one row a pulse, by the radar's intervals or by the leakage.

mod cutter;
mod follower;
mod leakage;
mod lock;
mod search;
mod stream;
mod survey;

use num_complex::Complex32;
use subpulse_compress::delay::{MARGIN, ON_A_SAMPLE};
use subpulse_radar::{OffsetPhase, Radar};

use self::cutter::{Cutter, Place};
use self::follower::Follower;
use self::leakage::Leakage;
use self::lock::Lock;
use self::search::{Cycle, Search, rough_tuning};
pub use self::stream::Stream;
use self::stream::read_padded;
pub use self::survey::Intervals;
use crate::{Error, Note, NoteKind};

/// The intervals and the tuning are measured on up to this many pulses, or three cycles.
const SURVEYED: u64 = 512;

/// Cuts a [`Stream`] into dwells whose rows start exactly on their pulses.
///
/// One that follows the leakage also takes out the clock's error, the tuning error and its drift,
/// and finds the pulses again after samples were lost.
///
/// ```
/// use subpulse_condition::radar::{Burst, Radar, Waveform};
/// use subpulse_condition::{Aligner, Complex32};
/// let radar = Radar::builder(1e9, 1e6).waveform(Waveform::rectangular(4e-6)?);
/// let radar = radar.burst(Burst::new(1e4, 2)?).build()?;
/// let stream: Vec<_> = (0..500).map(|n| Complex32::from(n as f32)).collect();
/// let mut rows = vec![Complex32::ZERO; radar.samples_per_dwell()];
/// let cut = Aligner::starting_at(&radar, 30.0)?.cut(&mut &stream[..], 1, &mut rows)?;
/// assert_eq!((cut.pulses(), rows[0].re, rows[100].re), (2, 230.0, 330.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Aligner {
    cutter: Cutter,
    start: f64,
    locked: Option<Lock>,
}

/// What the leakage says of a stream.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Alignment {
    /// The leakage's peak over the matched filter's median.
    pub leakage_db: f64,
    /// Positive if the sample clock is fast.
    pub clock_error_ppm: f64,
    /// How far above its described place the leakage lies in the spectrum, at the latest pulse.
    pub tuning_error_hz: f64,
    /// How the pulse intervals compare with those described.
    pub intervals: Intervals,
}

/// One dwell that has been cut.
#[derive(Debug, Clone, PartialEq)]
pub struct Cut {
    pulses: usize,
    missing: Vec<usize>,
    note: Option<Note>,
}

impl Cut {
    /// The rows that were filled before the stream ended.
    pub fn pulses(&self) -> usize {
        self.pulses
    }

    /// Those among them whose pulse was not found, or may have lost samples. They are zero.
    pub fn missing(&self) -> &[usize] {
        &self.missing
    }

    /// A [timing](NoteKind::Timing) note, if pulses were missing or had slipped.
    pub fn note(&self) -> Option<&Note> {
        self.note.as_ref()
    }
}

impl Aligner {
    /// Trusts the radar's intervals, from a first pulse at this sample. Fails only for a row too
    /// long for an FFT.
    pub fn starting_at(radar: &Radar, start: f64) -> Result<Self, Error> {
        Ok(Self { cutter: Cutter::new(radar, 1.0)?, start, locked: None })
    }

    /// The samples that [`from_leakage`](Self::from_leakage) searches, and the most by which reading
    /// ever goes back; `None` if the radar's pulses take too long to repeat.
    pub fn searched_samples(radar: &Radar) -> Option<(usize, usize)> {
        let dwell = radar.pulse_position(radar.pulses_per_dwell() as u64 + 8) as usize;
        Cycle::new(radar).map(|cycle| {
            (cycle.head(), cycle.head() + 2 * cycle.window() + dwell + radar.row_samples())
        })
    }

    /// Takes the strongest copy of the pulse that keeps to the intervals for range zero and speed
    /// zero, from the first whole dwell on. `None` if the first samples hold none that is 15 dB
    /// above the matched filter's median. Fails if the stream does.
    pub fn from_leakage<S: Stream>(
        radar: &Radar,
        stream: &mut S,
    ) -> Result<Option<Self>, S::Error> {
        let Some((cycle, mut leakage)) = Cycle::new(radar).zip(Leakage::new(radar)) else {
            return Ok(None);
        };

        // 1. Its level, and its first pulse. One that starts a little before the stream counts.
        let mut head = Vec::new();
        let count = read_padded((-(MARGIN as i64), cycle.head()), &mut head, |first, out| {
            stream.read(first, out)
        })?;
        let mut search = Search::new(&cycle, &leakage, &head[..count])?;
        leakage.tuning = rough_tuning(radar, &search, &leakage, &head[..count])?;
        if leakage.tuning != 0.0 {
            search = Search::new(&cycle, &leakage, &head[..count])?;
        }
        let Some(level) = search.level() else { return Ok(None) };
        let Some((lag, numbers)) = search.first_pulse(level.leakage, count) else {
            return Ok(None);
        };
        let first = (numbers[0], lag as f64 - MARGIN as f64);

        // 2. The intervals, and then the tuning, each from a walk over the first pulses.
        let surveyed =
            SURVEYED.max(3 * cycle.pulses).min(radar.pulses_before((cycle.head() - lag) as f64));
        let first_pulse = if first.0 == 0 && first.1 > -1.5 { 0 } else { cycle.pulses };
        let (marks, last) = Default::default();
        let mut follower = Follower {
            radar: radar.clone(),
            cycle,
            leakage,
            level,
            scale: 1.0,
            is_coherent: false,
            marks,
            last,
            settled: 0,
            lost_from: None,
        };
        let mut walk = |follower: &Follower, first, pulses| -> Result<Option<Follower>, S::Error> {
            let Some(mut walker) = follower.clone().start(stream, first)? else { return Ok(None) };
            walker.settle(stream, first.0 + pulses)?;
            Ok(Some(walker))
        };
        let Some(mut walker) = walk(&follower, first, surveyed)? else { return Ok(None) };
        let timing = survey::timing(&walker);
        (walker.radar, walker.scale) = (timing.radar.clone(), timing.scale);
        let (tuning, is_coherent) = survey::tuning(&walker);

        // 3. From the start again. A sweep's peak moves with the tuning.
        (follower.radar, follower.scale, follower.is_coherent) =
            (timing.radar, timing.scale, is_coherent);
        let moved = survey::samples_per_cycle(&follower) * (tuning - follower.leakage.tuning);
        follower.leakage.tuning = tuning;
        let Some(mut follower) = walk(&follower, (first.0, first.1 + moved), 0)? else {
            return Ok(None);
        };
        follower.settle(stream, first_pulse)?;
        let own = follower.marks.iter().find(|mark| mark.pulse == first_pulse);
        Ok(Some(Self {
            cutter: Cutter::new(&follower.radar, follower.scale)?,
            start: own.map_or(follower.expected(first_pulse).position, |mark| mark.position),
            locked: Some(Lock {
                follower,
                first_pulse,
                intervals: timing.intervals,
                usual_slip: (5.0 * timing.jitter).max(0.7),
            }),
        }))
    }

    /// The radar whose dwells the rows are. Its intervals are the measured ones, where those differ.
    pub fn radar(&self) -> &Radar {
        &self.cutter.radar
    }

    /// The sample at which the first pulse starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// What the leakage has shown so far, if it is followed.
    pub fn alignment(&self) -> Option<Alignment> {
        self.locked.as_ref().map(|Lock { follower, intervals, .. }| Alignment {
            leakage_db: 20.0 * (follower.level.leakage / follower.level.floor).log10(),
            clock_error_ppm: 1e6 * (follower.scale - 1.0),
            tuning_error_hz: follower.leakage.tuning * self.radar().sample_rate_hz(),
            intervals: *intervals,
        })
    }

    /// The sample at which a pulse starts, as far as is known by now.
    pub fn position(&self, pulse: u64) -> f64 {
        match &self.locked {
            Some(lock) => lock.follower.expected(lock.first_pulse.saturating_add(pulse)).position,
            None => self.start + self.radar().pulse_position(pulse),
        }
    }

    /// The whole rows that so many samples hold, as far as is known by now.
    pub fn pulses_within(&self, samples: u64) -> u64 {
        let (radar, gate) = (self.radar(), self.radar().gate());
        let end = gate.delay_s() * radar.sample_rate_hz() + gate.samples() as f64;
        let latest = samples as f64 - end + 1.0 - ON_A_SAMPLE;
        match &self.locked {
            Some(lock) => lock.follower.pulses_before(latest).saturating_sub(lock.first_pulse),
            None => radar.pulses_before(latest - self.start),
        }
    }

    /// Fills `rows` with a dwell, as far as the stream reaches. Where the leakage is followed,
    /// dwells must come in rising order. Fails if the stream does, or `rows` is not one dwell long.
    pub fn cut<S: Stream>(
        &mut self,
        stream: &mut S,
        dwell: u64,
        rows: &mut [Complex32],
    ) -> Result<Cut, S::Error> {
        let radar = self.radar().clone();
        let (pulses, gate, first) =
            (radar.pulses_per_dwell(), radar.row_values(), radar.first_pulse(dwell));
        if rows.len() != pulses * gate {
            return Err(Error::Shape {
                samples: rows.len(),
                rows: rows.len() / gate,
                pulses,
                gate,
            }
            .into());
        }
        let (places, slip) = match &mut self.locked {
            Some(lock) => lock.places(stream, first, pulses)?,
            None => {
                let restarts = radar.offset_phase() == OffsetPhase::PerPulse;
                let offset =
                    if restarts { radar.offset_hz() / radar.sample_rate_hz() } else { 0.0 };
                let place = |position: f64| {
                    (Place { position, turns: -offset * position, cycles: 0.0 }, true)
                };
                ((first..).take(pulses).map(|pulse| place(self.position(pulse))).collect(), 0.0)
            }
        };
        let mut cut = Cut { pulses: 0, missing: Vec::new(), note: None };
        for ((pulse, row), (place, is_found)) in (first..).zip(rows.chunks_mut(gate)).zip(places) {
            if !self.cutter.cut_channels(stream, (pulse, place), row)? {
                break;
            }
            if !is_found {
                row.fill(Complex32::ZERO);
                cut.missing.push(cut.pulses);
            }
            cut.pulses += 1;
        }
        let note = Note::new(NoteKind::Timing).with("missing_pulses", cut.missing.len() as f64);
        cut.note = (!cut.missing.is_empty() || slip != 0.0)
            .then(|| note.with("lost_samples", slip.round()));
        Ok(cut)
    }
}
