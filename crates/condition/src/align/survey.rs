//! What the first pulses of a stream say of its intervals, its clock and its tuning.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;
use subpulse_compress::direct::turn;
use subpulse_detect::median;
use subpulse_radar::{Burst, OffsetPhase, Radar, Stagger, Sweep};
use subpulse_waveform::Shape;

use super::follower::{Follower, Mark};
use super::search::{CLOCK_SLACK, widest_tuning};

/// No interval is known to less than this share of a sample.
const FINEST: f64 = 0.004;
/// The phase carries from pulse to pulse if its steps agree this well.
const COHERENT: f64 = 0.6;

/// How a stream's pulse intervals compare with the radar's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intervals {
    /// They are the radar's, but for the clock's error.
    AsDescribed,
    /// Each has been rounded to a whole number of samples.
    WholeSamples,
    /// They differ in another way, and are taken as measured.
    AsMeasured,
}

/// A burst, and the place in its round of intervals; one past that for the interval with the gap.
type Kind = (usize, usize);

fn kind(radar: &Radar, pulse: u64) -> Kind {
    let (schedule, burst) = (radar.schedule(), radar.schedule().burst(pulse));
    let (rows, round) = (schedule.pulses(burst), schedule.intervals_s(burst).len());
    let row = (pulse % radar.pulses_per_dwell() as u64) as usize;
    let has_gap = row + 1 == rows.end && radar.bursts()[burst].gap_s() > 0.0;
    (burst, if has_gap { round } else { (row - rows.start) % round })
}

/// The neighbouring pulses that were both seen.
fn pairs(follower: &Follower) -> impl Iterator<Item = (&Mark, &Mark)> + Clone {
    let all = follower.marks.iter().zip(follower.marks.iter().skip(1));
    all.filter(|(a, b)| b.pulse == a.pulse + 1 && a.twist.is_some() && b.twist.is_some())
}

pub(super) struct Timing {
    pub(super) radar: Radar,
    pub(super) scale: f64,
    pub(super) intervals: Intervals,
    /// The usual error of the step from one pulse to the next, in samples.
    pub(super) jitter: f64,
}

pub(super) fn timing(follower: &Follower) -> Timing {
    let radar = &follower.radar;
    let mut steps: BTreeMap<Kind, (f64, Vec<f64>)> = BTreeMap::new();
    for (a, b) in pairs(follower) {
        let entry = steps.entry(kind(radar, a.pulse));
        entry
            .or_insert((radar.samples_between(a.pulse, b.pulse), Vec::new()))
            .1
            .push(b.position - a.position);
    }
    // 1. Each kind's mean, without the steps in which samples were lost.
    // Steps that are a sample off are the radio's habit only if there are several.
    let flank = follower.leakage.flank(follower.cycle.waveform).max(1.0);
    let uneven = |(_, steps): &mut (f64, Vec<f64>)| {
        let usual = median(steps);
        steps
            .iter()
            .filter(|step| (0.6 * flank..1.2 * flank).contains(&(*step - usual).abs()))
            .count()
    };
    let reach = flank * if steps.values_mut().map(uneven).sum::<usize>() > 2 { 1.2 } else { 0.6 };
    let (mut means, mut errors) = (BTreeMap::new(), Vec::new());
    for (&kind, (nominal, steps)) in &mut steps {
        let usual = median(steps);
        steps.retain(|step| (step - usual).abs() < reach);
        if !steps.is_empty() {
            let mean = steps.iter().sum::<f64>() / steps.len() as f64;
            errors.extend(steps.iter().map(|step| (step - mean).powi(2)));
            means.insert(kind, (*nominal, mean, steps.len() as f64));
        }
    }
    let jitter = (errors.iter().sum::<f64>() / (errors.len() - means.len()).max(1) as f64).sqrt();

    // 2. The simplest story that explains them.
    let all_fit = |model: &dyn Fn(f64, f64) -> f64| {
        let fits = |&(nominal, mean, count): &(f64, f64, f64)| {
            (mean - model(nominal, mean)).abs() < FINEST + 3.0 * jitter / count.sqrt()
        };
        means.values().all(fits)
    };
    let sum =
        |of: fn(&(f64, f64, f64)) -> f64| means.values().map(|one| of(one) * one.2).sum::<f64>();
    let scale = if means.is_empty() { 1.0 } else { sum(|one| one.1) / sum(|one| one.0) };
    let as_described =
        |scale| Timing { radar: radar.clone(), scale, intervals: Intervals::AsDescribed, jitter };
    let intervals = if all_fit(&|_, mean| mean.round()) && !all_fit(&|nominal, _| nominal) {
        Intervals::WholeSamples
    } else if all_fit(&|nominal, _| scale * nominal) && (scale - 1.0).abs() < CLOCK_SLACK {
        return as_described(scale);
    } else {
        Intervals::AsMeasured
    };

    // 3. The radar that sends at those intervals.
    let measured_s = |kind: Kind| {
        let samples = means.get(&kind)?.1;
        Some(
            if intervals == Intervals::WholeSamples { samples.round() } else { samples }
                / radar.sample_rate_hz(),
        )
    };
    let retimed = |(index, burst): (usize, &Burst)| {
        let round = radar.schedule().intervals_s(index).iter().enumerate();
        let round_s: Vec<f64> =
            round.map(|(place, &given_s)| measured_s((index, place)).unwrap_or(given_s)).collect();
        let last_s = round_s[(burst.pulses() - 1) % round_s.len()];
        let gap_s = measured_s((index, round_s.len()))
            .map_or(burst.gap_s(), |whole_s| (whole_s - last_s).max(0.0));
        let stagger = Stagger::new(&round_s, burst.pulses())?.with_gap_s(gap_s)?;
        Ok(burst.waveform().into_iter().fold(stagger, Stagger::with_waveform))
    };
    let bursts: Result<Vec<_>, subpulse_radar::Error> =
        radar.bursts().iter().enumerate().map(retimed).collect();
    let retimed = bursts.and_then(|bursts| radar.with_bursts(bursts));
    retimed.map_or(as_described(1.0), |radar| Timing { radar, scale: 1.0, intervals, jitter })
}

/// How far a sweep's peak moves when its filter is tuned up by a cycle a sample; 0 for other pulses.
pub(super) fn samples_per_cycle(follower: &Follower) -> f64 {
    let waveform = &follower.radar.waveforms()[follower.cycle.waveform];
    let Shape::Lfm { bandwidth_hz, sweep, .. } = *waveform.shape() else { return 0.0 };
    let sign = if sweep == Sweep::Up { 1.0 } else { -1.0 };
    sign * waveform.width_s() * follower.radar.sample_rate_hz().powi(2) / bandwidth_hz
}

/// The tuning error in cycles a sample, and whether the phase carries from pulse to pulse. The phase
/// inside the pulse gives it roughly, and that between pulses exactly, but folded.
pub(super) fn tuning(follower: &Follower) -> (f64, bool) {
    let (leakage, waveform) = (&follower.leakage, follower.cycle.waveform);
    let twist: Complex64 = follower.marks.iter().filter_map(|mark| mark.twist).sum();
    let taps = leakage.taps(waveform) as f64;
    // A sweep's delay has taken up the error, so its own phase says nothing.
    let (rough, reach) = match samples_per_cycle(follower) != 0.0 {
        true => (0.0, widest_tuning(&follower.radar)),
        false => (2.0 * twist.arg() / (TAU * taps), 0.5 / taps),
    };
    let restarts = follower.radar.offset_phase() == OffsetPhase::PerPulse;
    let expected = leakage.tuning - if restarts { leakage.offset } else { 0.0 };
    let mut kinds: BTreeMap<Kind, (f64, Complex64, f64)> = BTreeMap::new();
    for (a, b) in pairs(follower) {
        let apart = follower.radar.samples_between(a.pulse, b.pulse) * follower.scale;
        let (_, sum, count) =
            kinds.entry(kind(&follower.radar, a.pulse)).or_insert((apart, Complex64::ZERO, 0.0));
        (*sum, *count) = (*sum + turn(b.turns - a.turns - expected * apart), *count + 1.0);
    }
    let Some(&(apart, sum, _)) = kinds.values().max_by(|a, b| a.2.total_cmp(&b.2)) else {
        return (leakage.tuning + rough, false);
    };
    let count: f64 = kinds.values().map(|one| one.2).sum();
    let agreement = |error: f64| {
        kinds.values().map(|(apart, sum, _)| (sum * turn(-error * apart)).re).sum::<f64>() / count
    };
    let (folded, side) = (sum.arg() / TAU, (reach * apart).ceil().min(1e5) as i32);
    let nearest = (rough * apart - folded).round();
    let folds = (0..=side)
        .flat_map(|fold| [fold, -fold])
        .map(|fold| (folded + nearest + f64::from(fold)) / apart);
    let best = folds.clone().map(agreement).fold(f64::MIN, f64::max);
    // The nearest fold stands unless another agrees better than noise could make it.
    let slack = 1e-4 + 0.5 * (1.0 - best);
    let fine =
        folds.clone().find(|&error| agreement(error) >= best - slack).filter(|_| best > COHERENT);
    (leakage.tuning + fine.unwrap_or(rough), fine.is_some())
}
