//! A track that has not ended: its detections, and what has been made of the earlier ones.

use subpulse::Reason;

use crate::Track;
use crate::detection::{DOUBTS, Detection};
use crate::filter::Filter;
use crate::modulation::Signature;
use crate::path::are_apart;
use crate::points::points;
use crate::rules::{
    FADE_GAPS, FEWEST_ECHOES, FURTHER_DETECTION, GATE, OVER_A_TARGET, Rules, SURE_ODDS, TRAIL_CELLS,
};
use crate::smooth::{Smoothed, smooth};

#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    pub(crate) filter: Filter,
    /// Those of the piece that is still to be fitted, in order of time.
    pub(crate) detections: Vec<Detection>,
    /// The pieces before.
    pub(crate) fitted: Option<Fitted>,
}

#[derive(Debug, Clone)]
pub(crate) struct Fitted {
    /// With the points that have not been given.
    pub(crate) track: Track,
    signature: Signature,
    /// Pulses sent before this are accounted for.
    until_s: f64,
}

/// What a fit did not make a track of.
#[derive(Default)]
pub(crate) struct Left {
    /// They may be another echo's.
    pub(crate) others: Vec<Detection>,
    /// They are too faint, or a part of something spread.
    pub(crate) dropped: Vec<Detection>,
}

impl Candidate {
    /// `detections` are in order of time; `None` if there are none.
    pub(crate) fn new(detections: Vec<Detection>, rules: &Rules) -> Option<Self> {
        let (first, others) = detections.split_first()?;
        let filter = others
            .iter()
            .fold(Filter::new(first, rules), |filter, one| filter.updated(one, rules).0);
        Some(Self { filter, detections, fitted: None })
    }

    pub(crate) fn score(&self) -> f64 {
        self.detections.iter().map(|one| one.score).sum()
    }

    /// When it is given up, unless it is detected again.
    pub(crate) fn end_s(&self, rules: &Rules) -> f64 {
        let is_known = self.detections.len() > 2 || self.fitted.is_some();
        self.filter.time_s + rules.gap_s * if is_known { FADE_GAPS } else { 1.0 }
    }

    /// Whether it lies in a stronger track's range cell and keeps its place there, as that echo's by-products do.
    pub(crate) fn lies_on(&self, other: &Self, rules: &Rules) -> bool {
        let cells_from_it = |own: &Detection| {
            let theirs = other
                .detections
                .iter()
                .find(|theirs| theirs.sent_s == own.sent_s && !are_apart(own, theirs, rules))?;
            Some((own.seen_m.0 - theirs.seen_m.0) / rules.cell_m).filter(|cells| cells.abs() < 3.0)
        };
        let cells = Vec::from_iter(self.detections.iter().filter_map(cells_from_it));
        let half = cells.len() / 2;
        let drift = (cells[..half].iter().sum::<f64>()
            - cells[cells.len() - half..].iter().sum::<f64>())
            / half.max(1) as f64;
        other.score() > self.score()
            && 2 * cells.len() > self.detections.len()
            && drift.abs() < 0.75
    }

    /// Whether it has lasted, clear of any spread return.
    pub(crate) fn is_established(&self) -> bool {
        self.detections.len() >= FEWEST_ECHOES && !is_spread(&self.detections)
    }

    pub(crate) fn holds(&self, (time_s, seen_m): (f64, f64)) -> bool {
        self.detections.iter().any(|own| (own.time_s, own.seen_m.0) == (time_s, seen_m))
    }

    /// Whether the two are in one state, and were seldom seen as two in the same pulses.
    pub(crate) fn continues(&self, other: &Self, rules: &Rules) -> bool {
        let time_s = self.filter.time_s.max(other.filter.time_s);
        let is_shared =
            |own: &&Detection| other.detections.iter().any(|theirs| theirs.sent_s == own.sent_s);
        self.fitted.is_none()
            && self.detections.len() > 1
            && self.filter.at(time_s, rules).chi_square_to(&other.filter.at(time_s, rules)) < GATE
            && 4 * self.detections.iter().filter(is_shared).count()
                <= self.detections.len().min(other.detections.len())
    }

    pub(crate) fn take_in(&mut self, other: Self) {
        self.filter =
            if other.filter.time_s > self.filter.time_s { other.filter } else { self.filter };
        self.detections.extend(other.detections);
        // Of two in the same pulses, the weaker is a part of the stronger.
        self.detections.sort_by(|a, b| {
            a.sent_s.start.total_cmp(&b.sent_s.start).then(b.score.total_cmp(&a.score))
        });
        self.detections.dedup_by(|weaker, stronger| weaker.sent_s == stronger.sent_s);
    }

    /// With one PRF the scatterers of a trail can line up at any fold. They stay within a few cells, and
    /// have others around them: `doubtful` detections' times and ranges, that `is_explained` by no track.
    pub(crate) fn weigh_against(
        &mut self,
        doubtful: &[(f64, f64)],
        is_explained: impl Fn((f64, f64)) -> bool,
        rules: &Rules,
    ) {
        let Some((first, last)) = self.detections.first().zip(self.detections.last()) else {
            return;
        };
        let reach_m = TRAIL_CELLS * rules.cell_m;
        let is_around = |&&(time_s, seen_m): &&(f64, f64)| {
            (first.time_s - rules.gap_s..last.time_s + rules.gap_s).contains(&time_s)
                && (seen_m - first.seen_m.0.midpoint(last.seen_m.0)).abs() < reach_m
                && !self.holds((time_s, seen_m))
                && !is_explained((time_s, seen_m))
        };
        let is_crowded =
            doubtful.iter().filter(is_around).count() >= (self.detections.len() / 2).max(2);
        if is_crowded
            && rules.interval_s.is_some()
            && (last.seen_m.0 - first.seen_m.0).abs() < 2.0 * reach_m
        {
            self.detections.iter_mut().for_each(|one| one.is_amid_spread = true);
        }
    }

    /// Fits its detections, and keeps the points of those sent before `until_s`.
    pub(crate) fn fit(&mut self, until_s: f64, rules: &Rules) -> Left {
        let Some(smoothed) = smooth(&self.detections, rules) else {
            return Left { dropped: std::mem::take(&mut self.detections), ..Left::default() };
        };
        let mut is_taken = smoothed.is_taken.iter();
        let others = self.detections.extract_if(.., |_| is_taken.next() == Some(&false)).collect();
        if self.fitted.is_none() && !stands(&self.detections, rules) {
            return Left { others, dropped: std::mem::take(&mut self.detections) };
        }
        let fitted = self.fitted.get_or_insert_with(|| Fitted {
            track: Track::empty(),
            signature: Signature::default(),
            until_s: f64::MIN,
        });
        let (new_s, track) = (fitted.until_s..until_s, &mut fitted.track);
        let points = points(&self.detections, &smoothed.curve, rules).into_iter();
        track
            .points
            .extend(points.filter_map(|(sent_s, point)| new_s.contains(&sent_s).then_some(point)));
        self.detections
            .iter()
            .filter(|one| new_s.contains(&one.sent_s.start))
            .for_each(|one| fitted.signature.add(one));
        reasons(&self.detections, &smoothed, rules).for_each(|reason| track.add_reason(reason));
        track.is_coherent &= smoothed.is_coherent;
        fitted.until_s = until_s;
        Left { others, ..Left::default() }
    }
}

impl Fitted {
    /// The points that are held, as a track or a part of one.
    pub(crate) fn take(&mut self) -> Option<Track> {
        let points =
            Some(std::mem::take(&mut self.track.points)).filter(|points| !points.is_empty())?;
        let (modulation_hz, extent_m) = (self.signature.modulation_hz(), self.signature.extent_m());
        Some(Track { points, modulation_hz, extent_m, ..self.track.clone() })
    }
}

fn is_spread(detections: &[Detection]) -> bool {
    2 * detections.iter().filter(|one| one.is_amid_spread).count() >= detections.len()
}

/// Whether they are an echo's, and neither noise nor the scatterers of a spread return.
fn stands(detections: &[Detection], rules: &Rules) -> bool {
    let over: f64 = detections
        .iter()
        .map(|one| (one.score - rules.threshold).max(0.0) + FURTHER_DETECTION)
        .sum();
    let has_sure = detections.iter().any(|one| one.sure.is_some());
    over - FURTHER_DETECTION > OVER_A_TARGET
        && detections.len() >= if rules.is_by_pulse { FEWEST_ECHOES } else { 1 }
        && (has_sure || !is_spread(detections))
}

fn reasons(
    detections: &[Detection],
    smoothed: &Smoothed,
    rules: &Rules,
) -> impl Iterator<Item = Reason> {
    let has_sure = detections.iter().any(|one| one.sure.is_some());
    let has_clean = detections.iter().any(|one| !one.doubts.contains(&true));
    let doubts = (0..DOUBTS.len()).map(move |place| {
        (DOUBTS[place], !has_clean && detections.iter().any(|one| one.doubts[place]))
    });
    let own = [
        (
            Reason::OtherFold,
            smoothed.rival_odds > SURE_ODDS || rules.needs_sure_target && !has_sure && has_clean,
        ),
        (Reason::Spread, is_spread(detections)),
    ];
    own.into_iter().chain(doubts).filter_map(|(reason, holds)| holds.then_some(reason))
}
