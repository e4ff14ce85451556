use std::collections::VecDeque;

use crate::detection::Detection;
use crate::filter::Filter;
use crate::refit::{Neighbour, refit};
use crate::rules::{GATE, MOST_HELD_BYTES, MOST_LIVE, MOST_NEIGHBOURS, MOST_POINTS, Rules};
use crate::{Observation, Observer, Track};

/// Joins observations into tracks. It holds the last few dwells, and the tracks that have not ended.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct Tracker {
    rules: Rules,
    held: VecDeque<Observation>,
    live: Vec<Candidate>,
    /// Tracks that were given, for as long as a weaker twin may still end.
    given: Vec<Candidate>,
}

#[derive(Debug, Clone)]
struct Candidate {
    filter: Filter,
    /// Those of the piece that is still to be fitted, each with the filter's state after it.
    detections: Vec<(Detection, Filter)>,
    /// The pieces before.
    fitted: Option<Track>,
}

impl Candidate {
    fn score(&self) -> f64 {
        self.detections.iter().map(|(detection, _)| detection.score).sum()
    }

    fn bare_detections(&self) -> Vec<&Detection> {
        self.detections.iter().map(|(detection, _)| detection).collect()
    }

    /// Whether the two come within a pulse's length of each other.
    fn meets(&self, other: &Self, rules: &Rules) -> bool {
        let pulse_m = rules.radar.longest_taps() as f64 * rules.radar.range_step_m();
        self.detections.iter().any(|(_, own)| {
            other
                .around(own.time_s, rules)
                .is_some_and(|there| (there.state.x - own.state.x).abs() < 2.0 * pulse_m)
        })
    }

    /// Its state at a time, if it was detected around then.
    fn around(&self, time_s: f64, rules: &Rules) -> Option<Filter> {
        let next = self.detections.partition_point(|(_, filter)| filter.time_s < time_s);
        let (_, near) = self.detections.get(next).or(self.detections.last())?;
        ((near.time_s - time_s).abs() < 2.0 * rules.margin_s).then(|| near.at(time_s, rules))
    }

    /// Whether most of its detections lie on a stronger track, as those of a body's fragments do.
    fn is_twin_of(&self, other: &Self, cell_m: f64, rules: &Rules) -> bool {
        let lies_on_it = |(detection, own): &&(Detection, Filter)| {
            let Some(there) = other.around(own.time_s, rules) else { return false };
            let (apart, variance) =
                (there.state - own.state, there.covariance[(1, 1)] + own.covariance[(1, 1)]);
            (apart.x + detection.coupling_s * apart.y).abs() < 2.0 * cell_m
                && apart.y * apart.y < 4.0 * GATE * variance
        };
        2 * self.detections.iter().filter(lies_on_it).count() > self.detections.len()
    }

    /// Whether the two are in one state, and were seldom seen as two in the same pulses.
    fn continues(&self, other: &Self, rules: &Rules) -> bool {
        let time_s = self.filter.time_s.max(other.filter.time_s);
        let is_shared = |(own, _): &&(Detection, Filter)| {
            other.detections.iter().any(|(theirs, _)| theirs.sent_s == own.sent_s)
        };
        self.fitted.is_none()
            && self.detections.len() > 1
            && self.filter.at(time_s, rules).chi_square_to(&other.filter.at(time_s, rules))
                < 2.0 * GATE
            && 3 * self.detections.iter().filter(is_shared).count() <= self.detections.len()
    }

    fn take_in(&mut self, other: Self, rules: &Rules) {
        let newest = if other.filter.time_s > self.filter.time_s
            && other.detections.len() > self.detections.len()
        {
            other.filter
        } else {
            self.filter
        };
        self.filter = newest.at(self.filter.time_s.max(other.filter.time_s), rules);
        self.detections.extend(other.detections);
        self.detections.sort_by(|a, b| a.0.time_s.total_cmp(&b.0.time_s));
    }

    /// Fits its detections, and keeps the new points before `until_s`.
    fn fit(
        &mut self,
        until_s: f64,
        stronger: &[Neighbour],
        held: &VecDeque<Observation>,
        rules: &Rules,
    ) {
        let Some(mut piece) = refit(&self.bare_detections(), stronger, held, rules) else { return };
        let after_s = self
            .fitted
            .as_ref()
            .and_then(|track| track.points.last())
            .map_or(f64::MIN, |point| point.time_s);
        // The same pulses' point comes a little earlier or later in each fit.
        let after_s = after_s + rules.radar.schedule().shortest_interval_s() / 2.0;
        piece.points.retain(|point| (after_s..until_s).contains(&point.time_s));
        match &mut self.fitted {
            _ if piece.points.is_empty() => {}
            Some(track) => {
                track.points.extend(piece.points);
                track.is_ambiguous |= piece.is_ambiguous;
                track.is_coherent &= piece.is_coherent;
            }
            None => self.fitted = Some(piece),
        }
    }
}

impl Tracker {
    /// Starts with no tracks.
    pub fn new(observer: &Observer) -> Self {
        Self {
            rules: observer.rules.clone(),
            held: VecDeque::new(),
            live: Vec::new(),
            given: Vec::new(),
        }
    }

    /// Takes the next dwell, and gives the tracks that have ended. Dwells may be left out. One that
    /// is no later than the last ends all tracks, and starts afresh.
    pub fn push(&mut self, mut observation: Observation) -> Vec<Track> {
        let (start_s, dwell_s) = (observation.start_s, self.rules.radar.dwell_duration_s());
        let is_earlier = self.held.back().is_some_and(|last| start_s <= last.start_s);
        let mut tracks =
            self.end_before(if is_earlier { f64::INFINITY } else { start_s - self.rules.gap_s });
        if is_earlier {
            (self.held, self.given) = Default::default();
        }
        let detections: Vec<_> = observation
            .sightings
            .detections
            .drain(..)
            .map(|detection| detection.later_by(start_s))
            .collect();
        detections
            .chunk_by(|a, b| a.sent_s == b.sent_s)
            .for_each(|together| self.associate(together));
        self.join_halves();
        self.held.push_back(observation);
        while self.holds_too_much(start_s) {
            let needed_s = self.held[0].start_s + dwell_s + self.rules.margin_s;
            tracks.extend(self.fit_pieces_before(needed_s));
            self.held.pop_front();
        }
        let oldest_s = self.held[0].start_s;
        self.given.retain(|track| track.filter.time_s > oldest_s);
        tracks
    }

    /// Ends all tracks.
    pub fn finish(mut self) -> Vec<Track> {
        self.end_before(f64::INFINITY)
    }

    fn holds_too_much(&self, now_s: f64) -> bool {
        let bytes: u64 = self.held.iter().map(|dwell| dwell.clean.memory_bytes()).sum();
        now_s - self.held[0].start_s > self.rules.window_s + self.rules.gap_s
            || self.held.len() > 4 && bytes > MOST_HELD_BYTES
    }

    /// Gives each track at most one of some detections of the same pulses, the likeliest pairs first.
    fn associate(&mut self, detections: &[Detection]) {
        let mut pairs = Vec::new();
        for (track, candidate) in self.live.iter().enumerate() {
            for (index, detection) in detections.iter().enumerate() {
                let (filter, misfit) = candidate.filter.updated(detection, &self.rules);
                pairs.extend((misfit.chi_square < GATE).then_some((
                    misfit.cost,
                    track,
                    index,
                    filter,
                )));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut is_fed, mut is_taken) =
            (vec![false; self.live.len()], vec![false; detections.len()]);
        for (_, track, index, filter) in pairs {
            if !is_fed[track] && !is_taken[index] {
                (is_fed[track], is_taken[index], self.live[track].filter) = (true, true, filter);
                self.live[track].detections.push((detections[index].clone(), filter));
            }
        }
        for (detection, _) in detections.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken) {
            let filter = Filter::new(detection, &self.rules);
            self.live.push(Candidate {
                filter,
                detections: vec![(detection.clone(), filter)],
                fitted: None,
            });
        }
    }

    /// One detection off its track starts another, which then takes some of the track's own.
    fn join_halves(&mut self) {
        self.live.sort_by(|a, b| {
            b.fitted.is_some().cmp(&a.fitted.is_some()).then(b.score().total_cmp(&a.score()))
        });
        let mut joined: Vec<Candidate> = Vec::new();
        for candidate in self.live.drain(..) {
            match joined.iter_mut().find(|stronger| candidate.continues(stronger, &self.rules)) {
                Some(stronger) => stronger.take_in(candidate, &self.rules),
                None => joined.push(candidate),
            }
        }
        joined.truncate(MOST_LIVE);
        self.live = joined;
    }

    /// The stronger tracks that share samples with a candidate; `None` if it is the twin of one.
    fn neighbours(&self, candidate: &Candidate) -> Option<Vec<Neighbour>> {
        let (rules, cell_m) =
            (&self.rules, self.held.back().map_or(0.0, |dwell| dwell.clean.cell_m()));
        // A track that is still live counts once a few detections agree on it.
        let others = self.live.iter().filter(|other| other.detections.len() > 2).chain(&self.given);
        let mut stronger: Vec<&Candidate> = others
            .filter(|other| other.score() > candidate.score() && candidate.meets(other, rules))
            .collect();
        if candidate.fitted.is_none()
            && stronger.iter().any(|other| candidate.is_twin_of(other, cell_m, rules))
        {
            return None;
        }
        stronger.sort_by(|a, b| b.score().total_cmp(&a.score()));
        Some(
            stronger
                .iter()
                .take(MOST_NEIGHBOURS)
                .filter_map(|other| Neighbour::new(&other.bare_detections(), rules))
                .collect(),
        )
    }

    /// Ends the tracks whose last detection came before this time, the strongest first.
    fn end_before(&mut self, time_s: f64) -> Vec<Track> {
        let mut ended: Vec<Candidate> =
            self.live.extract_if(.., |candidate| candidate.filter.time_s < time_s).collect();
        ended.sort_by(|a, b| b.score().total_cmp(&a.score()));
        let mut tracks = Vec::new();
        for mut candidate in ended {
            if let Some(stronger) = self.neighbours(&candidate) {
                candidate.fit(f64::INFINITY, &stronger, &self.held, &self.rules);
            }
            if let Some(track) = candidate.fitted.take() {
                tracks.push(track);
                self.given.push(candidate);
            }
        }
        tracks.sort_by(|a, b| a.points[0].time_s.total_cmp(&b.points[0].time_s));
        tracks
    }

    /// Fits the tracks that need samples from before this time, and keeps the later half of each
    /// for its next piece. Gives those that have grown too long to hold.
    fn fit_pieces_before(&mut self, time_s: f64) -> Vec<Track> {
        let mut tracks = Vec::new();
        for index in 0..self.live.len() {
            let Some(first_s) = self.live[index]
                .detections
                .first()
                .map(|(first, _)| first.time_s)
                .filter(|&first_s| first_s < time_s)
            else {
                continue;
            };
            let (stronger, candidate) = (self.neighbours(&self.live[index]), &mut self.live[index]);
            let length_s = candidate.filter.time_s - first_s;
            let is_short = length_s < 2.0 * self.rules.margin_s;
            if let Some(stronger) = stronger {
                candidate.fit(
                    if is_short { f64::INFINITY } else { first_s + 0.75 * length_s },
                    &stronger,
                    &self.held,
                    &self.rules,
                );
            }
            candidate
                .detections
                .retain(|(detection, _)| !is_short && detection.time_s > first_s + 0.5 * length_s);
            tracks.extend(candidate.fitted.take_if(|track| track.points.len() >= MOST_POINTS));
        }
        tracks
    }
}
