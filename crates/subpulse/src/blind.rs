//! Where clutter, or samples that were given up, leave too few bursts to find a target.

use std::ops::{Range, RangeInclusive};

use num_complex::Complex32;
use subpulse_compress::direct::widen;
use subpulse_condition::{Note, NoteKind};

use crate::model::BurstLayout;
use crate::residual::Residual;
use crate::search::{Found, Kind};
use crate::select::Periodogram;
use crate::tuning::NOTED_BLIND_SHARE;

/// Limits on work: the ranges that are tried, the rows of a burst that stand for all, and the folds.
const MOST_STEPS: usize = 256;
const MOST_ROWS: usize = 16;
const MOST_FOLDS: f64 = 4096.0;

/// Some ranges, and the speeds at which a target there would have been missed or left in doubt: at
/// most one burst keeps half of its power, or none where there is only one.
#[derive(Debug, Clone, PartialEq)]
pub struct BlindZone {
    ranges_m: RangeInclusive<f64>,
    range_rates_mps: Vec<RangeInclusive<f64>>,
    share: f64,
}

impl BlindZone {
    /// As a filter at rest sees them: a sweep's coupling is not corrected for.
    pub fn ranges_m(&self) -> RangeInclusive<f64> {
        self.ranges_m.clone()
    }

    /// In rising order, and apart.
    pub fn range_rates_mps(&self) -> &[RangeInclusive<f64>] {
        &self.range_rates_mps
    }

    /// Their share of the speeds that are searched.
    pub fn share(&self) -> f64 {
        self.share
    }
}

/// Intervals of Doppler shift.
type Shifts = Vec<Range<f64>>;

/// The zones, nearest first, and a note of those that are large.
pub(crate) fn find(residual: &Residual<'_>, found: &[Found]) -> (Vec<BlindZone>, Option<Note>) {
    let (layout, span_hz) = (residual.layout(), searched_hz(residual));
    let has_gaps = residual.is_filtered() || !residual.conditioned().blanks().is_empty();
    let mut zones =
        if has_gaps && layout.has_slow_time() { of_samples(residual) } else { Vec::new() };
    // An echo that is cancelled pulse by pulse takes all else in its cell with it.
    for one in found.iter().filter(|one| matches!(one.kind, Kind::Incoherent(_))) {
        let lag = layout.apparent_lag(one.fit().motion, &layout.bursts[0], 0.0);
        zones.push((lag - layout.cell..lag + layout.cell, Vec::from_iter(Some(-span_hz..span_hz))));
    }
    zones.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));

    let radar = layout.radar();
    let describe = |(lags, shifts): (Range<f64>, Shifts)| BlindZone {
        ranges_m: radar.range_m(lags.start).max(0.0)..=radar.range_m(lags.end).max(0.0),
        range_rates_mps: (shifts.iter().rev())
            .map(|hz| radar.range_rate_mps(hz.end)..=radar.range_rate_mps(hz.start))
            .collect(),
        share: width(&shifts) / (2.0 * span_hz),
    };
    let zones: Vec<BlindZone> = zones.into_iter().map(describe).collect();
    // What hides all speeds has a note of its own.
    let large = zones.iter().filter(|zone| (NOTED_BLIND_SHARE..1.0).contains(&zone.share));
    let note = large.clone().next().map(|nearest| {
        Note::new(NoteKind::Blind)
            .with("min_range_m", *nearest.ranges_m.start())
            .with("max_range_m", large.clone().map(|zone| *zone.ranges_m.end()).fold(0.0, f64::max))
            .with("share", large.clone().map(|zone| zone.share).fold(0.0, f64::max))
    });
    (zones, note)
}

/// Speeds are reported within this shift of none.
fn searched_hz(residual: &Residual<'_>) -> f64 {
    let coverage = &residual.plan().coverage;
    if coverage.folded { coverage.span_hz.min(coverage.alias_hz / 2.0) } else { coverage.span_hz }
}

/// The lags and shifts that blanks and the clutter filter hide.
fn of_samples(residual: &Residual<'_>) -> Vec<(Range<f64>, Shifts)> {
    let (layout, filter) = (residual.layout(), residual.conditioned().filter());
    let (lags, taps, span_hz) =
        (&layout.ranges.lags, layout.longest_taps as f64, searched_hz(residual));
    let step = (taps / 4.0).max(1.0).max((lags.end - lags.start) / MOST_STEPS as f64);
    let needed = layout.bursts.len() - usize::from(layout.bursts.len() > 1);
    // Each burst's state is what its nulls were last found for: neighbouring lags share them.
    let mut states = vec![(None, Shifts::new()); layout.bursts.len()];
    let (mut zones, mut shifts) = (Vec::<(Range<f64>, Shifts)>::new(), Shifts::new());
    for lag in (0..)
        .map(|index| lags.start + (f64::from(index) + 0.5) * step)
        .take_while(|&lag| lag < lags.end)
    {
        let mut has_changed = false;
        for (burst, (known, nulls)) in layout.bursts.iter().zip(&mut states) {
            let first = layout.gate_lag(burst, lag);
            let middle = ((first + taps / 2.0) as usize).min(layout.gate_samples() - 1);
            let (pulses, vectors) =
                filter.vectors(burst.pulses.start.midpoint(burst.pulses.end), middle);
            let is_lost =
                layout.is_eclipsed(burst, lag) || is_blank(residual, burst, first..first + taps);
            if known.replace((is_lost, vectors.as_ptr())) != Some((is_lost, vectors.as_ptr())) {
                *nulls = match is_lost {
                    true => Vec::from_iter(Some(-span_hz..span_hz)),
                    false => nulls_of(residual, &layout.times_s[pulses], vectors),
                };
                has_changed = true;
            }
        }
        if has_changed {
            shifts = covered(states.iter().flat_map(|state| &state.1), needed);
        }
        extend(&mut zones, lag - step / 2.0..lag + step / 2.0, &shifts);
    }
    zones
}

/// Adds the next lags. They join the last zone if it then hides at most twice what either does.
fn extend(zones: &mut Vec<(Range<f64>, Shifts)>, lags: Range<f64>, shifts: &Shifts) {
    if let Some((known, theirs)) = zones.last_mut().filter(|last| last.0.end > lags.start - 1e-3) {
        let both =
            if theirs == shifts { shifts.clone() } else { covered(theirs.iter().chain(shifts), 1) };
        if width(&both) <= 2.0 * width(shifts).min(width(theirs)) {
            (known.end, *theirs) = (lags.end, both);
            return;
        }
    }
    zones.extend((!shifts.is_empty()).then(|| (lags, shifts.clone())));
}

/// Whether most of these columns of the gate are blank in a burst.
fn is_blank(residual: &Residual<'_>, burst: &BurstLayout, columns: Range<f64>) -> bool {
    let columns = columns.start.max(0.0)..columns.end.min(residual.layout().gate_samples() as f64);
    let rows = burst.pulses.clone().step_by(burst.pulses.len().div_ceil(MOST_ROWS));
    let blanks = rows.clone().flat_map(|row| residual.conditioned().blanks().of_row(row));
    let inside = |blank: &Range<usize>| {
        columns.end.min(blank.end as f64) - columns.start.max(blank.start as f64)
    };
    2.0 * blanks.map(|blank| inside(blank).max(0.0)).sum::<f64>()
        > rows.count() as f64 * (columns.end - columns.start).max(0.0)
}

/// The shifts that lose half their power or more to a filter's `vectors`, which lie end to end.
fn nulls_of(residual: &Residual<'_>, times_s: &[f64], vectors: &[Complex32]) -> Shifts {
    let spectrum = |vector: &[Complex32]| {
        Periodogram::new(
            times_s,
            &Vec::from_iter(vector.iter().copied().map(widen)),
            times_s.len() as f64,
        )
    };
    let spectra: Vec<_> = vectors.chunks_exact(times_s.len().max(1)).map(spectrum).collect();
    let Some((points, step_hz)) =
        spectra.first().filter(|_| times_s.len() > 1).map(Periodogram::grid)
    else {
        return Shifts::new();
    };
    let is_null = |point: &usize| {
        spectra.iter().map(|one| one.at(*point as f64 * step_hz)).sum::<f64>() > 0.5
    };
    let nulls: Vec<usize> = (0..points).filter(is_null).collect();
    let runs: Shifts = (nulls.chunk_by(|a, b| b - a == 1))
        .map(|run| (run[0] as f64 - 0.51) * step_hz..(run[run.len() - 1] as f64 + 0.51) * step_hz)
        .collect();

    let (period_hz, span_hz) = (points as f64 * step_hz, searched_hz(residual));
    let folds = (span_hz / period_hz).min(MOST_FOLDS) as i32 + 1;
    let unfolded = |fold: i32, hz: f64| {
        let shift_hz = hz + f64::from(fold) * period_hz;
        (shift_hz * residual.layout().stretch(shift_hz)).clamp(-span_hz, span_hz)
    };
    let all = (-folds..=folds).flat_map(|fold| {
        runs.iter().map(move |run| unfolded(fold, run.start)..unfolded(fold, run.end))
    });
    covered(all.collect::<Shifts>().iter(), 1)
}

/// What at least `needed` of the intervals cover.
fn covered<'a>(intervals: impl Iterator<Item = &'a Range<f64>>, needed: usize) -> Shifts {
    let mut edges: Vec<(f64, bool)> = intervals
        .filter(|one| !one.is_empty())
        .flat_map(|one| [(one.start, true), (one.end, false)])
        .collect();
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut all, mut depth, mut start) = (Shifts::new(), 0, 0.0);
    for (edge, is_start) in edges {
        depth += usize::from(is_start);
        match (depth == needed, is_start) {
            (true, true) => start = edge,
            (true, false) if edge > start => all.push(start..edge),
            _ => {}
        }
        depth -= usize::from(!is_start);
    }
    all
}

fn width(shifts: &Shifts) -> f64 {
    shifts.iter().map(|one| one.end - one.start).sum()
}
