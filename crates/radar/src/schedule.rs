use std::ops::Range;
use std::sync::Arc;

use crate::timing::Stagger;

/// When each pulse leaves, with which waveform, and in which burst.
///
/// Pulses and time count from the recording's first pulse. Every dwell has the same pulse times,
/// but waveforms that take turns run on from one dwell to the next.
///
/// ```
/// use subpulse_radar::{Radar, Stagger, Waveform};
/// let radar = Radar::builder(1e9, 1e6)
///     .waveform(Waveform::rectangular(10e-6)?)
///     .staggered_burst(Stagger::new(&[0.5, 0.25], 3)?.with_gap_s(1.0)?)
///     .build()?;
/// assert_eq!(radar.schedule().times_s(), [0.0, 0.5, 0.75]);
/// assert_eq!(radar.schedule().time_s(3), 2.25);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    times_s: Arc<[f64]>,
    duration_s: f64,
    bursts: Vec<Stagger>,
    /// The first pulse of each burst, and then the number of pulses.
    starts: Vec<usize>,
    waveforms: usize,
}

impl Schedule {
    pub(crate) fn new(bursts: &[Stagger], waveforms: usize) -> Self {
        let (mut times_s, mut duration_s, mut starts) = (Vec::new(), 0.0, vec![0]);
        for burst in bursts {
            times_s.extend(burst.offsets_s().map(|offset_s| duration_s + offset_s));
            duration_s += burst.burst().duration_s();
            starts.push(times_s.len());
        }
        Self { times_s: times_s.into(), duration_s, bursts: bursts.to_vec(), starts, waveforms }
    }

    /// When each pulse of a dwell starts, from the first one's start.
    pub fn times_s(&self) -> &[f64] {
        &self.times_s
    }

    /// The time from one dwell's first pulse to the next one's.
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    /// When a pulse starts.
    pub fn time_s(&self, pulse: u64) -> f64 {
        let dwells = pulse / self.times_s.len() as u64;
        dwells as f64 * self.duration_s + self.times_s[self.row(pulse)]
    }

    /// The burst that a pulse belongs to.
    pub fn burst(&self, pulse: u64) -> usize {
        self.starts.partition_point(|&start| start <= self.row(pulse)) - 1
    }

    /// Which of the radar's waveforms a pulse carries.
    pub fn waveform(&self, pulse: u64) -> usize {
        let in_turn = (pulse % self.waveforms as u64) as usize;
        self.bursts[self.burst(pulse)].burst().waveform().unwrap_or(in_turn)
    }

    /// Which of a dwell's pulses belong to a burst; none if there is no such burst.
    pub fn pulses(&self, burst: usize) -> Range<usize> {
        if burst < self.bursts.len() { self.starts[burst]..self.starts[burst + 1] } else { 0..0 }
    }

    /// The times from pulse to pulse that take turns in a burst: just one, unless it is staggered.
    pub fn intervals_s(&self, burst: usize) -> &[f64] {
        self.bursts.get(burst).map_or(&[], Stagger::intervals_s)
    }

    /// The shortest time from any pulse to the next, leaving out gaps.
    pub fn shortest_interval_s(&self) -> f64 {
        self.bursts.iter().map(Stagger::shortest_interval_s).fold(f64::INFINITY, f64::min)
    }

    fn row(&self, pulse: u64) -> usize {
        (pulse % self.times_s.len() as u64) as usize
    }
}
