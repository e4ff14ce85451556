//! The one score of a reading: how much of the samples its strongest echo explains, and whether the
//! rest of what is known agrees.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;
use subpulse::{
    Clutter, Complex32, Glimpse, Processing, PulseReceiver, Radar, Reason, Receiver, Step, Walk,
    Workspace,
};
use subpulse_io::{Message, Origin, ReadOptions, Start};

use super::readings::Reading;
use crate::Error;

/// What a reading loses that contradicts the echo's walk, puts the leakage elsewhere, or starts with no samples.
const CONTRADICTION_DB: f64 = 2.0;
/// What decides between readings that fit alike: a file of whole rows, and no value that was searched for.
const PREFERENCE_DB: f64 = 0.4;
/// The chi-square from which a walk contradicts a speed in full.
const CONTRADICTING: f64 = 25.0;
/// An echo must pass the threshold by this factor for a decibel to be more than noise.
pub(super) const JUDGING: f64 = 2.5;
/// Many readings are tried, and noise should pass in none.
const FALSE_ECHOES: f64 = 1e-5;
const JUDGED_SAMPLES: usize = 1 << 15;

/// Some dwells, and what reading them has shown.
pub(super) struct Read {
    radar: Radar,
    /// Each with its number and time.
    dwells: Vec<(u64, f64, Array2<Complex32>)>,
    pub(super) warnings: Vec<Message>,
    is_aligned_on_a_target: bool,
    blank: Fit,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Fit {
    /// The mean over the dwells of [`Glimpse::share`].
    share: f64,
    pub(super) strongest: Option<Glimpse>,
    pub(super) strongest_dwell: u64,
    pub(super) walk: Option<Walk>,
    /// How far the walk contradicts the Doppler shift, from 0 to 1.
    pub(super) off_its_walk: f64,
    pub(super) has_leakage_in_place: bool,
    pub(super) max_speed_mps: f64,
    pub(super) is_continuous: bool,
    pub(super) sample_bytes: u64,
    /// After the last whole dwell, and those at the start that are unlike samples.
    pub(super) spare_bytes: u64,
    pub(super) foreign_bytes: u64,
    is_whole_rows: bool,
    is_fitted: bool,
}

impl Fit {
    pub(super) fn echo_db(&self) -> f64 {
        10.0 * self.share.max(1e-12).log10()
    }

    pub(super) fn has_strong_echo(&self) -> bool {
        self.strongest.is_some_and(|echo| echo.strength > JUDGING)
    }

    pub(super) fn score_db(&self) -> f64 {
        let contradictions = self.off_its_walk
            + f64::from(!self.has_leakage_in_place)
            + f64::from(self.foreign_bytes > 0);
        let drawbacks = f64::from(!self.is_whole_rows) + f64::from(self.is_fitted);
        self.echo_db() - CONTRADICTION_DB * contradictions - PREFERENCE_DB * drawbacks
    }
}

/// A recording, and what its user says of it.
#[derive(Clone)]
pub(super) struct Scales {
    pub(super) origin: Origin,
    pub(super) options: ReadOptions,
    pub(super) radar: Radar,
    processing: Processing,
    waveforms: Vec<usize>,
}

/// How many samples at the start are zero or wild, and so a header's, where later ones are not.
fn foreign_samples(samples: &[Complex32]) -> usize {
    let (first, later) = samples.split_at(samples.len() / 2);
    let size = |sample: &Complex32| sample.re.abs().max(sample.im.abs());
    let largest = later.iter().map(size).fold(0.0, f32::max);
    let is_foreign = |sample: &Complex32| {
        !sample.is_finite() || !(1e-6 * largest..=2.0 * largest).contains(&size(sample))
    };
    let usual =
        (later.iter().filter(|sample| is_foreign(sample)).count() + 1) as f64 / later.len() as f64;
    // The log of the odds that a header, half of which is like that, ends after each sample.
    let odds = first.iter().scan(0.0, |odds, sample| {
        *odds += (0.5 / if is_foreign(sample) { usual } else { 1.0 - usual }).ln();
        Some(*odds)
    });
    let (last, odds) = odds.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    if odds > 20.0 && usual < 0.02 { last + 1 } else { 0 }
}

impl Scales {
    pub(super) fn new(
        (origin, options): (Origin, ReadOptions),
        radar: &Radar,
        given: &Processing,
        waveforms: &[usize],
    ) -> Result<Self, Error> {
        let holds_leakage = options.is_continuous() || radar.gate().delay_s() <= 0.0;
        let clutter = if holds_leakage { Clutter::None } else { given.clutter() };
        let plain = Processing::new()
            .with_clutter(clutter)
            .with_interference(given.interference())
            .with_unfold(given.unfold());
        let processing = plain
            .with_false_targets_per_dwell(FALSE_ECHOES)
            .and_then(|all| {
                given.max_speed_mps().into_iter().try_fold(all, Processing::with_max_speed_mps)
            })
            .and_then(|all| {
                given
                    .max_acceleration_mps2()
                    .into_iter()
                    .try_fold(all, Processing::with_max_acceleration_mps2)
            })
            .and_then(|all| {
                given.max_range_m().into_iter().try_fold(all, Processing::with_max_range_m)
            });
        let processing = processing.map_err(|error| Error::unsuitable(&error.to_string()))?;
        Ok(Self { origin, options, radar: radar.clone(), processing, waveforms: waveforms.into() })
    }

    /// The same without its clutter filter, if it has one.
    pub(super) fn unfiltered(&self) -> Option<Self> {
        (self.processing.clutter() != Clutter::None).then(|| Self {
            processing: self.processing.with_clutter(Clutter::None),
            ..self.clone()
        })
    }

    pub(super) fn read(
        &self,
        reading: &Reading,
        dwells: Range<u64>,
    ) -> Result<Option<Read>, Error> {
        let Some(radar) = reading.radar(&self.radar) else { return Ok(None) };
        let options = reading.options(&self.options).unwrap_or_else(|| self.options.clone());
        let per_dwell = radar.pulse_position(radar.pulses_per_dwell() as u64) as u64;
        let head = per_dwell.saturating_mul(dwells.end.saturating_add(4)).saturating_add(1 << 23);
        let recording = self.origin.open(
            &options.clone().with_head_samples(head).with_trial(*reading != Reading::AsGiven),
        )?;
        let has_start = options.start().is_some_and(|start| start != Start::Sample(0.0));
        let first = (recording.is_raw() && !has_start)
            .then(|| recording.first_samples(JUDGED_SAMPLES).ok())
            .flatten();
        let mut reader = recording.into_dwells(&radar)?.with_range(dwells);
        let (radar, (spare_bytes, sample_bytes)) = (reader.radar().clone(), reader.spare_bytes());
        let (mut samples, mut dwells) =
            (vec![Complex32::ZERO; radar.samples_per_dwell()], Vec::new());
        while let Some(unchecked) = reader.read(&mut samples)? {
            let dwell = unchecked.check(&mut samples);
            let time_s = dwell.index() as f64 * radar.dwell_duration_s() + dwell.paused_s();
            let rows = Array2::from_shape_vec(
                (radar.pulses_per_dwell(), radar.row_values()),
                samples.clone(),
            );
            dwells.extend(rows.ok().map(|rows| (dwell.index(), time_s, rows)));
        }
        let is_continuous = reader.is_continuous();
        let blank = Fit {
            is_continuous,
            sample_bytes,
            spare_bytes,
            foreign_bytes: sample_bytes
                * first.map_or(0, |first| foreign_samples(&first) / radar.channels()) as u64,
            is_whole_rows: is_continuous
                || spare_bytes.is_multiple_of(sample_bytes * radar.row_samples() as u64),
            ..Fit::default()
        };
        // Following a moving echo puts it at rest, and at no range.
        let moves = reader.alignment().is_some_and(|seen| {
            (seen.tuning_error_hz * radar.schedule().shortest_interval_s()).abs() > 0.1
        });
        let is_aligned_on_a_target = moves && self.options.start() != Some(Start::Leakage);
        Ok(Some(Read {
            radar,
            dwells,
            warnings: reader.messages().into(),
            is_aligned_on_a_target,
            blank,
        }))
    }

    /// The dwells as a reading has them. `given` holds them as they were given, if they can be read so.
    fn seen(
        &self,
        reading: &Reading,
        dwells: Range<u64>,
        given: Option<&Arc<Read>>,
    ) -> Result<Option<(Arc<Read>, Radar)>, Error> {
        let is_enough = *reading == Reading::AsGiven
            || reading.options(&self.options).is_none()
                && self.options.start() != Some(Start::Leakage);
        Ok(match given.filter(|_| is_enough) {
            Some(given) => reading.radar(&given.radar).map(|radar| (Arc::clone(given), radar)),
            None => self
                .read(reading, dwells)?
                .map(|read| (read.radar.clone(), read))
                .map(|(radar, read)| (Arc::new(read), radar)),
        })
    }

    pub(super) fn weigh(
        &self,
        reading: &Reading,
        dwells: Range<u64>,
        given: Option<&Arc<Read>>,
    ) -> Result<Option<Fit>, Error> {
        let Some((read, radar)) = self.seen(reading, dwells.clone(), given)? else {
            return Ok(None);
        };
        let (mut workspace, mut fit) =
            (Workspace::default(), Fit { is_fitted: reading.is_fitted(), ..read.blank.clone() });
        let chosen = Vec::from_iter(read.dwells.iter().filter(|dwell| dwells.contains(&dwell.0)));
        let (glimpses, alias_mps): (Result<Vec<_>, _>, _) =
            if radar.pulses_per_dwell() == radar.bursts().len() {
                let receiver = PulseReceiver::new(&radar, &self.processing)?;
                let first = |dwell: &&(u64, f64, Array2<Complex32>)| {
                    receiver.glimpse(dwell.2.row(0), radar.first_pulse(dwell.0), &mut workspace)
                };
                (chosen.iter().map(first).collect(), Some(0.0))
            } else {
                let receiver = Receiver::for_waveforms(&radar, &self.processing, &self.waveforms)?;
                fit.max_speed_mps = receiver.max_speed_mps();
                let glimpse = |dwell: &&(u64, f64, Array2<Complex32>)| {
                    receiver.glimpse(dwell.2.view(), dwell.0, &mut workspace)
                };
                (chosen.iter().map(glimpse).collect(), receiver.alias_speed_mps())
            };
        let seen = Vec::from_iter(
            chosen
                .iter()
                .zip(glimpses?)
                .filter_map(|(dwell, glimpse)| Some((dwell.0, dwell.1, glimpse?))),
        );
        fit.share = seen.iter().map(|one| one.2.share).sum::<f64>() / chosen.len().max(1) as f64;
        if let Some(&(dwell, _, glimpse)) =
            seen.iter().max_by(|a, b| a.2.strength.total_cmp(&b.2.strength))
        {
            (fit.strongest_dwell, fit.strongest) = (dwell, Some(glimpse));
            fit.has_leakage_in_place = glimpse.is_leakage && !read.is_aligned_on_a_target;
        }
        let step = |&(_, time_s, one): &(u64, f64, Glimpse)| Step {
            time_s,
            range_m: one.range_m,
            range_rate_mps: one.range_rate_mps,
        };
        fit.walk = Walk::of(&Vec::from_iter(seen.iter().map(step)))
            .filter(|_| alias_mps != Some(0.0) && seen.len() > 2);
        // An echo that keeps its range says nothing: a simulation may start each dwell anew.
        fit.off_its_walk = fit.walk.map_or(0.0, |walk| {
            let folds_mps = alias_mps.map_or(0.0, |alias| {
                alias * ((walk.walked_mps.0 - walk.doppler_mps) / alias).round()
            });
            (walk.chi_square(walk.doppler_mps + folds_mps).min(walk.chi_square(0.0))
                / CONTRADICTING)
                .min(1.0)
        });
        Ok(Some(fit).filter(|_| !chosen.is_empty()))
    }

    /// Whether the receiver takes the strongest echo for a target or for the leakage, and not for a smear.
    pub(super) fn is_clean(
        &self,
        reading: &Reading,
        fit: &Fit,
        given: Option<&Arc<Read>>,
    ) -> Result<bool, Error> {
        let dwell = fit.strongest_dwell;
        let Some((read, radar)) = self.seen(reading, dwell..dwell + 1, given)? else {
            return Ok(false);
        };
        let Some((.., rows)) = read.dwells.iter().find(|one| one.0 == dwell) else {
            return Ok(false);
        };
        if fit.has_leakage_in_place || radar.pulses_per_dwell() == radar.bursts().len() {
            return Ok(true);
        }
        let targets = Receiver::for_waveforms(&radar, &self.processing, &self.waveforms)?
            .process(rows.view(), dwell)?;
        let reach_m = radar.longest_taps() as f64 * radar.range_step_m();
        Ok(targets.first().is_some_and(|first| {
            let is_sidelobe = |other: &&subpulse::Target| {
                (other.range_m() - first.range_m()).abs() < reach_m
                    && (other.doppler_hz() - first.doppler_hz()).abs() * radar.dwell_duration_s()
                        < 2.0
            };
            let is_of_fold = |reason: &Reason| {
                matches!(
                    reason,
                    Reason::Folded | Reason::OtherFold | Reason::RangeFold | Reason::FewBursts
                )
            };
            first.reasons().iter().all(is_of_fold) && targets.iter().filter(is_sidelobe).count() < 3
        }))
    }
}
