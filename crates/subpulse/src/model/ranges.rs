//! Which ranges are searched, and where in a burst's gate each of them shows.

use subpulse_cube::Template;
use subpulse_radar::{Arrival, Processing, Trajectory};

use super::layout::{BurstLayout, Layout, Motion, Ranges};
use crate::Error;
use crate::error::within;

const MOST_FOLDS: u64 = 255;

impl Ranges {
    fn new(layout: &Layout, processing: &Processing) -> Result<Self, Error> {
        let (radar, own) = (layout.radar(), layout.ranges.clone());
        let Some(max_range_m) = processing.max_range_m() else { return Ok(own) };
        let top_lag = radar.lag(max_range_m) + layout.cell;
        if top_lag < own.lags.start {
            let reason = format!(
                "max_range_m is {max_range_m}, but the gate starts at {:.1} m; raise it",
                radar.range_m(0.0)
            );
            return Err(Error::Unsuitable { reason });
        }
        let (first, schedule) = (&layout.bursts[0], radar.schedule());
        let is_like_first = |burst: &BurstLayout| {
            schedule.intervals_s(burst.index) == schedule.intervals_s(first.index)
                && burst.cycle == first.cycle
        };
        let alias = if layout.bursts.iter().all(is_like_first) {
            first.cycle as f64 * first.interval
        } else {
            f64::INFINITY
        };
        let folds_at = |lag: f64| {
            layout
                .bursts
                .iter()
                .map(|burst| radar.landing(burst.pulses.start as u64, lag).0)
                .max()
                .unwrap_or(0)
        };
        let end = if top_lag < alias { top_lag } else { own.lags.end + alias - first.interval };
        let folds = folds_at(end);
        if folds == 0 || !layout.has_slow_time() {
            return Ok(Self { top_lag, alias, ..own });
        }
        within(folds as f64, MOST_FOLDS, "folds of range", "lower max_range_m or prf_hz")?;
        if layout.bursts.iter().all(|burst| {
            2 * radar.landing(burst.pulses.start as u64, end).0 > burst.pulses.len() as u64
        }) {
            let reason = format!(
                "an echo from max_range_m = {max_range_m} comes {folds} pulses late, when most of its burst is over; \
                 lower it, or send at least {} pulses a burst",
                2 * folds
            );
            return Err(Error::Unsuitable { reason });
        }
        Ok(Self { lags: own.lags.start..end, top_lag, folds: folds as usize, alias })
    }

    /// Whether a farther range that is searched gives the same samples.
    pub(crate) fn has_alias(&self, lag: f64) -> bool {
        self.alias.is_finite() && self.top_lag.is_finite() && lag + self.alias < self.top_lag
    }
}

impl Layout {
    pub(crate) fn with_ranges(mut self, processing: &Processing) -> Result<Self, Error> {
        self.ranges = Ranges::new(&self, processing)?;
        Ok(self)
    }

    pub(crate) fn unfolds_range(&self) -> bool {
        self.ranges.folds > 0
    }

    /// The rows by which an echo at this lag comes late in a burst.
    #[inline]
    pub(crate) fn fold(&self, burst: &BurstLayout, lag: f64) -> usize {
        if self.unfolds_range() {
            self.radar().landing(burst.pulses.start as u64, lag).0 as usize
        } else {
            0
        }
    }

    /// Where that is in the gate. In a staggered burst a late echo only lies around there.
    #[inline]
    pub(crate) fn gate_lag(&self, burst: &BurstLayout, lag: f64) -> f64 {
        lag - self.fold(burst, lag) as f64 * burst.interval
    }

    /// How a pulse's echo arrives, and the row and lag at which it lands, if that row is in use.
    #[inline]
    pub(crate) fn place(
        &self,
        (pulse, template): (usize, &Template),
        trajectory: &Trajectory,
        sent: &[Option<usize>],
    ) -> Option<(Arrival, usize, f64)> {
        let radar = self.radar();
        let sent_s =
            radar.schedule().times_s()[pulse] + template.width() / (2.0 * radar.sample_rate_hz());
        let arrival = radar.arrival(trajectory, sent_s)?;
        let (row, lag) = self.landing(pulse, arrival.lag())?;
        sent[row].map(|_| (arrival, row, lag))
    }

    /// The row of the dwell and the lag at which a pulse's echo lands, unless its burst is over by then.
    #[inline]
    pub(crate) fn landing(&self, pulse: usize, lag: f64) -> Option<(usize, f64)> {
        if !self.unfolds_range() {
            return Some((pulse, lag));
        }
        let (schedule, (rows, lag)) =
            (self.radar().schedule(), self.radar().landing(pulse as u64, lag));
        let row = pulse + rows as usize;
        schedule.pulses(schedule.burst(pulse as u64)).contains(&row).then_some((row, lag))
    }

    /// Whether late echoes at this lag lie all over a burst's gate.
    pub(crate) fn is_scattered(&self, burst: &BurstLayout, lag: f64) -> bool {
        self.unfolds_range()
            && !burst.is_even
            && lag > self.gate_samples() as f64 - self.longest_taps as f64
    }

    /// Whether nothing of an echo at this lag is in a burst's gate.
    pub(crate) fn is_eclipsed(&self, burst: &BurstLayout, lag: f64) -> bool {
        let inside = -(self.longest_taps as f64)..self.gate_samples() as f64;
        self.unfolds_range() && burst.is_even && !inside.contains(&self.gate_lag(burst, lag))
    }

    /// Whether an echo at this lag shares samples with a motion's, in any burst.
    pub(crate) fn meets(&self, motion: Motion, lag: f64) -> bool {
        let reach = self.reach(motion);
        let meets_in = |burst: &BurstLayout| {
            let folds = ((lag - motion.lag) / burst.interval).round();
            !burst.is_even || reach.contains(&(lag - folds * burst.interval))
        };
        reach.contains(&lag) || self.unfolds_range() && self.bursts.iter().any(meets_in)
    }

    /// The offsets of the gates that a burst's scan must look through, from 0 up. Late echoes need
    /// their own, unless they lie and look as earlier ones do.
    pub(crate) fn views(&self, burst: &BurstLayout) -> impl Iterator<Item = f64> + use<> {
        let taps = self.longest_taps as f64;
        let step = if burst.is_even {
            burst.interval
        } else {
            (self.gate_samples() as f64 - taps / 2.0).max(taps / 2.0)
        };
        let end =
            (self.ranges.lags.end + taps / 2.0).min((burst.cycle as f64 - 1e-6) * burst.interval);
        (0..if self.unfolds_range() { (end / step).ceil().max(1.0) as u32 } else { 1 })
            .map(move |view| f64::from(view) * step)
    }

    /// The lags that are searched and that a burst cannot tell from this one, which is among them.
    pub(crate) fn range_folds(&self, burst: &BurstLayout, lag: f64) -> impl Iterator<Item = f64> {
        let (step, side) =
            (burst.cycle as f64 * burst.interval, self.ranges.folds.div_ceil(burst.cycle) as i32);
        let searched = self.ranges.lags.start..self.ranges.lags.end + self.longest_taps as f64;
        let others =
            (1..=side).flat_map(|fold| [-fold, fold]).map(move |fold| lag + f64::from(fold) * step);
        std::iter::once(lag).chain(others.filter(move |lag| searched.contains(lag)))
    }
}
