use subpulse::{MirrorWatch, Note, NoteKind, Reason};

use crate::candidate::{Candidate, Left};
use crate::detection::Detection;
use crate::path::are_apart;
use crate::rules::{FADE_GAPS, GATE, MOST_LIVE, MOST_POINTS, Rules};
use crate::{Observation, Observer, Track};

/// Joins observations into tracks. It holds the latest detections of the tracks that have not ended.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct Tracker {
    rules: Rules,
    /// When the last dwell began.
    latest_s: f64,
    live: Vec<Candidate>,
    /// Tracks that were given, for as long as a by-product of theirs may still end.
    given: Vec<Candidate>,
    /// The time and range of each recent detection that its dwell was not sure of.
    doubtful: Vec<(f64, f64)>,
    count: u64,
    untracked: Vec<Untracked>,
    mirror: MirrorWatch,
}

/// A target that its dwell was sure of, but that is in no track: it is faint, and no other dwell bears it out.
#[derive(Debug, Clone, PartialEq)]
pub struct Untracked {
    dwell: u64,
    start_s: f64,
    note: Note,
}

impl Untracked {
    /// Its dwell's number.
    pub fn dwell(&self) -> u64 {
        self.dwell
    }

    /// The time of that dwell's first pulse.
    pub fn start_s(&self) -> f64 {
        self.start_s
    }

    /// With its `range_m`, `range_rate_mps` and `snr_db`.
    pub fn note(&self) -> &Note {
        &self.note
    }
}

impl Tracker {
    /// Starts with no tracks.
    pub fn new(observer: &Observer) -> Self {
        let (live, given, doubtful, count, untracked) = Default::default();
        Self {
            rules: observer.rules.clone(),
            latest_s: f64::MIN,
            mirror: MirrorWatch::default(),
            live,
            given,
            doubtful,
            count,
            untracked,
        }
    }

    /// Takes the next dwell, and gives the tracks that have ended. Dwells may be left out. One that
    /// is no later than the last ends all tracks, and starts afresh.
    pub fn push(&mut self, observation: Observation) -> Vec<Track> {
        let (start_s, mut tracks) = (observation.sightings.start_s, Vec::new());
        self.untracked.clear();
        if start_s <= std::mem::replace(&mut self.latest_s, start_s) {
            self.end_before(f64::INFINITY, &mut tracks);
            (self.given, self.doubtful) = Default::default();
        }
        self.end_before(start_s, &mut tracks);
        let detections = Vec::from_iter(
            observation.sightings.detections.into_iter().map(|one| one.later_by(start_s)),
        );
        self.mirror.watch(detections.iter().filter_map(Detection::step));
        if !detections.is_empty() {
            detections
                .chunk_by(|a, b| a.sent_s == b.sent_s)
                .for_each(|together| self.associate(together));
            self.doubtful.extend(
                detections
                    .iter()
                    .filter(|one| one.sure.is_none())
                    .map(|one| (one.time_s, one.seen_m.0)),
            );
            self.join_halves();
            self.fit_long_ones(&mut tracks);
        }
        let oldest_s = start_s - self.rules.window_s - FADE_GAPS * self.rules.gap_s;
        self.given.retain(|track| track.filter.time_s > oldest_s);
        self.doubtful.retain(|&(time_s, _)| time_s > oldest_s - self.rules.gap_s);
        tracks
    }

    /// Ends all tracks.
    pub fn finish(mut self) -> Vec<Track> {
        self.end_all()
    }

    /// As [`finish`](Self::finish), but can still be asked what is [`untracked`](Self::untracked).
    pub fn end_all(&mut self) -> Vec<Track> {
        let mut tracks = Vec::new();
        self.untracked.clear();
        self.end_before(f64::INFINITY, &mut tracks);
        tracks
    }

    /// Whether an echo has walked against its Doppler shift, so that every speed has the wrong sign.
    #[doc(hidden)]
    pub fn is_mirrored(&self) -> bool {
        self.mirror.is_mirrored()
    }

    /// The sure targets that the last call gave up on.
    pub fn untracked(&self) -> &[Untracked] {
        &self.untracked
    }

    /// Gives each track at most one of some detections of the same pulses, the likeliest pairs first.
    fn associate(&mut self, detections: &[Detection]) {
        let mut pairs = Vec::new();
        for (track, candidate) in self.live.iter().enumerate() {
            for (index, detection) in detections.iter().enumerate() {
                let (filter, misfit) = candidate.filter.updated(detection, &self.rules);
                // A lobe may be missing, so direction only chooses among those that suit in range and speed.
                let is_apart =
                    |last| misfit.chi_square < GATE && are_apart(last, detection, &self.rules);
                let cost = misfit.cost
                    + if candidate.detections.last().is_some_and(is_apart) {
                        2.0 * GATE
                    } else {
                        0.0
                    };
                pairs.extend((misfit.chi_square < GATE).then_some((cost, track, index, filter)));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut is_fed, mut is_taken) =
            (vec![false; self.live.len()], vec![false; detections.len()]);
        for (_, track, index, filter) in pairs {
            if !is_fed[track] && !is_taken[index] {
                (is_fed[track], is_taken[index], self.live[track].filter) = (true, true, filter);
                self.live[track].detections.push(detections[index].clone());
            }
        }
        let new = detections.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
        self.live.extend(
            new.filter_map(|(detection, _)| Candidate::new(vec![detection.clone()], &self.rules)),
        );
    }

    /// One detection off its track starts another, which then takes some of the track's own.
    fn join_halves(&mut self) {
        self.live.sort_by(|a, b| {
            b.fitted.is_some().cmp(&a.fitted.is_some()).then(b.score().total_cmp(&a.score()))
        });
        for candidate in std::mem::take(&mut self.live) {
            match self.live.iter().position(|stronger| candidate.continues(stronger, &self.rules)) {
                Some(stronger) => self.live[stronger].take_in(candidate),
                None if self.live.len() < MOST_LIVE => self.live.push(candidate),
                None => self.sort_out(Left { dropped: candidate.detections, ..Left::default() }),
            }
        }
    }

    /// What a fit left is a candidate of its own, or is noted if it was sure.
    fn sort_out(&mut self, Left { others, dropped }: Left) {
        self.live.extend(Candidate::new(others, &self.rules));
        self.untracked.extend(dropped.iter().filter_map(|one| {
            let [range_m, rate_mps, snr_db] = one.sure?;
            let note = Note::new(NoteKind::Untracked)
                .with("range_m", range_m)
                .with("range_rate_mps", rate_mps);
            Some(Untracked {
                dwell: one.dwell,
                start_s: one.sent_s.start,
                note: note.with("snr_db", snr_db),
            })
        }));
    }

    /// Numbers the points that a candidate holds, unless earlier ones have been.
    fn give(&mut self, candidate: &mut Candidate) -> Option<Track> {
        let fitted = candidate.fitted.as_mut().filter(|fitted| !fitted.track.points.is_empty())?;
        if self.mirror.is_mirrored() {
            fitted.track.add_reason(Reason::Mirror);
        }
        fitted.track.number.get_or_insert_with(|| {
            self.count += 1;
            self.count - 1
        });
        fitted.take()
    }

    /// Ends the tracks that have waited until this time, in the order in which their waits ended.
    fn end_before(&mut self, time_s: f64, tracks: &mut Vec<Track>) {
        loop {
            let ends_s = self.live.iter().map(|one| one.end_s(&self.rules)).enumerate();
            let Some((place, _)) =
                ends_s.filter(|end| end.1 < time_s).min_by(|a, b| a.1.total_cmp(&b.1))
            else {
                return;
            };
            let mut candidate = self.live.remove(place);
            let others = self.live.iter().chain(&self.given);
            let is_by_product = candidate.fitted.is_none()
                && others.clone().any(|other| candidate.lies_on(other, &self.rules));
            let sure = candidate.detections.iter().filter(|one| one.sure.is_some()).count();
            if is_by_product && sure == 0 && !self.rules.is_by_pulse {
                continue;
            }
            let is_explained =
                |one| others.clone().any(|other| other.holds(one) && other.is_established());
            candidate.weigh_against(&self.doubtful, is_explained, &self.rules);
            let left = candidate.fit(f64::INFINITY, &self.rules);
            self.sort_out(left);
            if let Some(fitted) = candidate.fitted.as_mut().filter(|_| is_by_product && sure < 3) {
                fitted.track.add_reason(Reason::ByProduct);
            }
            if let Some(track) = self.give(&mut candidate) {
                tracks.push(track);
                self.given.push(candidate);
            }
        }
    }

    /// Fits the tracks that fill a window, and keeps the later half of each for its next piece. Gives
    /// those that have grown too long to hold.
    fn fit_long_ones(&mut self, tracks: &mut Vec<Track>) {
        let window_s = self.rules.window_s;
        let is_long = |one: &mut Candidate| {
            one.detections.first().is_some_and(|first| one.filter.time_s - first.time_s > window_s)
        };
        for mut candidate in self.live.extract_if(.., is_long).collect::<Vec<_>>() {
            let start_s = |share: f64| {
                candidate.detections[(share * candidate.detections.len() as f64) as usize]
                    .sent_s
                    .start
            };
            let (kept_s, until_s) = (start_s(0.5), start_s(0.75));
            let left = candidate.fit(until_s, &self.rules);
            self.sort_out(left);
            candidate.detections.retain(|one| one.sent_s.start >= kept_s);
            if candidate
                .fitted
                .as_ref()
                .is_some_and(|fitted| fitted.track.points.len() >= MOST_POINTS)
            {
                tracks.extend(self.give(&mut candidate));
            }
            self.live.extend(candidate.fitted.is_some().then_some(candidate));
        }
    }
}
