//! Describes the returns that are left when all points have been cancelled.
//!
//! A stretch of range holds one if its samples are alike from pulse to pulse, as noise is not. One
//! that changes too fast for that must stand above the noise on both sides, or have another
//! spectrum: a gain that changes along the gate does neither.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;
use subpulse_compress::direct::{correlate, energy, turn, widen};
use subpulse_condition::{Note, NoteKind};

use crate::model::{BurstLayout, Motion};
use crate::residual::Residual;
use crate::search::{Found, Kind};
use crate::tuning::{AMID_SPREAD, BEYOND_SPAN, LEFT_BY_MODEL, STEADY_BINS, SURE_ODDS};

/// Noise passes a test by this many standard errors less than once in a million stretches.
const SIGNIFICANT: f64 = 5.0;
/// A return that is fainter than this share of the noise hides nothing.
const FAINTEST: f64 = 0.15;
/// The most lags at which a return's spectrum is sampled.
const MOST_LAGS: usize = 24;
/// Shifts within this share of a filter's band lose at most 1.3 dB in it.
const ALIKE_BAND: f64 = 0.3;
/// A return raises the estimate of the noise, so at most this share of what changes from pulse to
/// pulse is put down to that.
const SURELY_NOISE: f64 = 0.8;

/// Some columns of all pulses.
#[derive(Debug, Clone, Default)]
struct Stretch {
    columns: Range<usize>,
    samples: f64,
    power: f64,
    /// The correlation of each sample with the next in its row, and with the next pulse's.
    fast: Complex64,
    slow: f64,
}

impl Stretch {
    fn new(residual: &Residual<'_>, columns: Range<usize>) -> Self {
        let (mut stretch, mut slow) = (Self::default(), 0.0);
        for burst in &residual.layout().bursts {
            // Only pulses of one waveform are alike, and a stagger turns them by unlike angles.
            let (sent, mut sums) = (residual.sent(burst), [Complex64::ZERO; 8]);
            let turns =
                residual.layout().radar().schedule().intervals_s(burst.index).len().min(sums.len());
            for (pulse, _) in residual.pulses(burst) {
                let (part, index) =
                    (&residual.row(pulse)[columns.clone()], pulse - burst.pulses.start);
                let blanks = residual.conditioned().blanks().of_row(pulse).iter();
                let blank: usize = blanks
                    .map(|blank| {
                        blank.end.min(columns.end).saturating_sub(blank.start.max(columns.start))
                    })
                    .sum();
                stretch.samples += (columns.len() - blank) as f64;
                stretch.power += energy(part);
                stretch.fast += widen(correlate(part, 1, part));
                if let Some(apart) =
                    (1..=index.min(8)).find(|apart| sent[index - apart] == sent[index])
                {
                    sums[index % turns] +=
                        widen(correlate(part, 0, &residual.row(pulse - apart)[columns.clone()]));
                }
            }
            slow += sums.iter().map(|sum| sum.norm()).sum::<f64>();
        }
        let total = stretch.power.max(f64::MIN_POSITIVE);
        Self {
            columns,
            power: total / stretch.samples.max(1.0),
            fast: stretch.fast / total,
            slow: slow / total,
            ..stretch
        }
    }

    /// The standard error of its correlations, and the relative one of its power, if it is noise.
    fn scatter(&self) -> f64 {
        let correlated = (PI / -self.fast.norm_sqr().min(0.999).ln()).sqrt().max(1.0);
        (correlated / self.samples.max(1.0)).sqrt()
    }
}

/// One note for each stretch of range that holds a return which none of `found` accounts for. Those
/// of them that are only its highlights are no longer reported.
pub(crate) fn note_spread(residual: &mut Residual<'_>, found: &mut [Found]) -> Vec<Note> {
    let layout = residual.layout();
    let (gate, length) = (layout.gate_samples(), (layout.longest_taps / 4).max(16));
    residual.spend(6.0 * layout.radar().samples_per_dwell() as f64);
    let count = (gate / length).max(1);
    let all = (0..count)
        .map(|index| Stretch::new(residual, index * gate / count..(index + 1) * gate / count));
    let stretches: Vec<Stretch> = all
        .filter(|stretch| {
            stretch.samples > 0.5 * stretch.columns.len() as f64 && stretch.power > 0.0
        })
        .collect();
    let Some(quietest) = quiet(&stretches) else { return Vec::new() };

    let left_by_points = |stretch: &Stretch| {
        let middle = stretch.columns.start.midpoint(stretch.columns.end) as f64
            - layout.longest_taps as f64 / 2.0;
        let near = found.iter().filter(|found| layout.meets(found.fit().motion, middle));
        let power = near.map(|found| found.strength() * found.fit().looks[0].noise).sum::<f64>()
            / (layout.times_s.len() * layout.longest_taps) as f64;
        power * LEFT_BY_MODEL
    };
    let groups: usize = layout
        .bursts
        .iter()
        .map(|burst| layout.radar().schedule().intervals_s(burst.index).len().min(8))
        .sum();
    // A clutter filter makes noise alike from pulse to pulse too.
    let least_alike = if residual.is_filtered() { 0.6 } else { FAINTEST };
    let excess = |index: usize| {
        let stretch = &stretches[index];
        let (scatter, sides) = (
            SIGNIFICANT * stretch.scatter(),
            quiet(&stretches[..index]).zip(quiet(&stretches[index + 1..])),
        );
        let is_above = |side: &Stretch| {
            stretch.power > side.power * (1.5 + scatter) * (1.0 + 2.0 * side.scatter())
        };
        let is_bump = sides.is_some_and(|(near, far)| is_above(near) && is_above(far));
        let is_unlike = is_above(quietest)
            && (stretch.fast - quietest.fast).norm()
                > FAINTEST + scatter + 2.0 * quietest.scatter();
        let is_alike =
            stretch.slow > least_alike + scatter + stretch.scatter() * (groups as f64).sqrt();
        let excess = if is_bump || is_unlike { stretch.power - quietest.power } else { 0.0 }
            .max(if is_alike { stretch.slow * stretch.power } else { 0.0 });
        (index, if excess > left_by_points(stretch) { excess } else { 0.0 })
    };
    let held: Vec<(usize, f64)> =
        (0..stretches.len()).map(excess).filter(|&(_, excess)| excess > 0.0).collect();
    let describe = |run: &[(usize, f64)]| {
        let energy: f64 =
            run.iter().map(|&(index, excess)| excess * stretches[index].samples).sum();
        let columns =
            stretches[run[0].0].columns.start..stretches[run[run.len() - 1].0].columns.end;
        describe(residual, columns, energy)
    };
    let notes: Vec<Note> = held.chunk_by(|a, b| b.0 - a.0 <= 2).map(describe).collect();
    for found in found.iter_mut() {
        for note in &notes {
            weigh_against(residual, found, note);
        }
    }
    notes
}

/// Of the echoes within a spread return's ranges, drops a weaker one that is not known to have
/// another speed. A stronger one at its folded speed is in doubt. `None` if it is elsewhere.
fn weigh_against(residual: &Residual<'_>, found: &mut Found, note: &Note) -> Option<()> {
    let (layout, radar, fit) = (residual.layout(), residual.layout().radar(), found.fit());
    let (period_hz, width_hz) =
        (layout.bursts[0].period_hz, radar.doppler_hz(-note.value("width_mps").unwrap_or(0.0)));
    // One that fills the bins may be several times as wide as they are, and a sweep's filter passes
    // it at any speed.
    let reach_hz = match width_hz > 0.2 * period_hz {
        true if layout.bursts[0].is_coupled() => f64::INFINITY,
        true => 9.0 * width_hz + layout.bin_hz(),
        false => 3.0 * width_hz + layout.bin_hz(),
    };
    // Amid such a return, only a clear shift inside the pulse tells one alias from the next.
    let coverage = &residual.plan().coverage;
    // A sweep's filter passes the return at any speed, so there only the bursts' own bins tell.
    let is_folded_in = |apart_hz: f64| {
        let holds = |burst: &&BurstLayout| {
            let folds = apart_hz / burst.period_hz;
            burst.is_coupled() && (folds - folds.round()).abs() * burst.period_hz < 2.0 * width_hz
        };
        layout.bursts.len() > 1
            && 2 * layout.bursts.iter().filter(holds).count() > layout.bursts.len()
    };
    let is_among = note.value("range_rate_mps").is_some_and(|mean_mps| {
        let apart_hz = fit.motion.doppler_hz - radar.doppler_hz(mean_mps);
        let is_alias =
            coverage.alias_hz > 0.0 && apart_hz.abs() < ALIKE_BAND * layout.bursts[0].band_hz;
        (apart_hz - if is_alias { coverage.whole_aliases_hz(apart_hz) } else { 0.0 }).abs()
            < reach_hz
            || is_folded_in(apart_hz)
    });
    let is_sure = found.kind == Kind::Target
        && found.reasons.is_empty()
        && found.resolved.rival_odds < SURE_ODDS
        && fit.score > AMID_SPREAD * residual.plan().thresholds.target;
    let is_weaker = found.strength()
        < 0.1 * layout.bursts.len() as f64 * 10f64.powf(note.value("snr_db")? / 10.0);
    if !lies_in(residual, found, note)? {
        return None;
    }
    if is_weaker && (is_among || !is_sure && layout.has_slow_time()) {
        found.kind = Kind::Unwanted;
    } else if is_among && coverage.has_aliases() {
        found.reasons.add(crate::Reason::Spread);
    }
    Some(())
}

fn lies_in(residual: &Residual<'_>, found: &Found, note: &Note) -> Option<bool> {
    let (layout, radar) = (residual.layout(), residual.layout().radar());
    let margin = layout.longest_taps as f64 / 4.0 + 16.0;
    let lags = radar.lag(note.value("min_range_m")?) - margin
        ..radar.lag(note.value("max_range_m")?) + margin;
    let inside = layout
        .bursts
        .iter()
        .filter(|burst| lags.contains(&layout.gate_lag(burst, found.fit().motion.lag)));
    Some(2 * inside.count() >= layout.bursts.len())
}

/// Reports the highlights of the returns that stand still, such as a wall's.
pub(crate) fn add_highlights(
    residual: &Residual<'_>,
    highlights: Vec<Found>,
    notes: &[Note],
    found: &mut Vec<Found>,
) {
    let layout = residual.layout();
    let is_steady = |note: &&Note| {
        note.value("width_mps")
            .is_some_and(|mps| layout.radar().doppler_hz(-mps) < STEADY_BINS * layout.bin_hz())
    };
    for highlight in highlights {
        let is_new =
            !found.iter().any(|one| one.is_reported() && one.adjoins(layout, highlight.fit()));
        if is_new
            && notes
                .iter()
                .filter(is_steady)
                .any(|note| lies_in(residual, &highlight, note) == Some(true))
        {
            found.insert(
                found.partition_point(|one| one.strength() > highlight.strength()),
                highlight,
            );
        }
    }
}

/// The second quietest of some stretches: the quietest may be an end of the gate, or a chance.
fn quiet(stretches: &[Stretch]) -> Option<&Stretch> {
    let mut order: Vec<&Stretch> = stretches.iter().collect();
    (order.len() > 1)
        .then(|| *order.select_nth_unstable_by(1, |a, b| a.power.total_cmp(&b.power)).1)
}

/// The products of neighbouring pulses' outputs, for one time between them.
struct Pairs {
    apart_s: f64,
    product: Complex64,
    power: f64,
    /// What noise of power 1 adds to that.
    gain: f64,
    count: f64,
}

/// The range, power and speeds of a return with this energy in these columns of the gate.
fn describe(residual: &mut Residual<'_>, columns: Range<usize>, energy: f64) -> Note {
    let (layout, radar) = (residual.layout(), residual.layout().radar());
    // An echo reaches a pulse's length past its own lag.
    let (first, last) = (columns.start as f64, columns.end as f64 - layout.longest_taps as f64);
    let (first, last) =
        if first < last { (first, last) } else { (first.midpoint(last), first.midpoint(last)) };
    let (mut pairs, mut noise) = (Vec::<Pairs>::new(), f64::INFINITY);
    let lags = (((last - first) / layout.cell) as usize).clamp(1, MOST_LAGS);
    for lag in (0..lags).map(|index| first + (last - first) * (index as f64 + 0.5) / lags as f64) {
        for burst in &layout.bursts {
            residual.look(Motion { lag, ..Motion::default() }, burst);
            let outputs: Vec<_> = residual
                .pulses(burst)
                .map(|(pulse, _)| {
                    (layout.times_s[pulse], residual.outputs(burst)[pulse - burst.pulses.start])
                })
                .collect();
            for pair in outputs.windows(2) {
                let apart_s = pair[1].0 - pair[0].0;
                let known =
                    pairs.iter().position(|known| (known.apart_s / apart_s - 1.0).abs() < 1e-6);
                pairs.extend((known.is_none() && pairs.len() < 64).then_some(Pairs {
                    apart_s,
                    product: Complex64::ZERO,
                    power: 0.0,
                    gain: 0.0,
                    count: 0.0,
                }));
                if let Some(known) =
                    pairs.iter_mut().find(|known| (known.apart_s / apart_s - 1.0).abs() < 1e-6)
                {
                    known.product += pair[1].1.value * pair[0].1.value.conj();
                    known.power += pair[1].1.value.norm_sqr().midpoint(pair[0].1.value.norm_sqr());
                    known.gain += pair[1].1.energy.midpoint(pair[0].1.energy);
                    known.count += 1.0;
                }
            }
        }
    }
    for lag in residual.plan().scan.lags().step_by(16) {
        noise = noise.min(
            residual.noise(&layout.bursts[0], Motion { lag: lag as f64, ..Motion::default() }),
        );
    }
    let note = Note::new(NoteKind::Spread)
        .with("min_range_m", radar.range_m(first))
        .with("max_range_m", radar.range_m(last))
        .with("snr_db", 10.0 * (energy / (noise * layout.bursts.len() as f64)).log10());
    match spectrum_hz(&pairs, noise, residual.plan().coverage.span_hz) {
        Some((mean_hz, width_hz)) => note
            .with("range_rate_mps", radar.range_rate_mps(mean_hz))
            .with("width_mps", radar.range_rate_mps(-width_hz)),
        None => note,
    }
}

/// The mean and standard deviation of a Gaussian spectrum with these pulse-pair products. The mean
/// is the slowest that fits all intervals.
fn spectrum_hz(pairs: &[Pairs], noise: f64, span_hz: f64) -> Option<(f64, f64)> {
    let shortest = pairs
        .iter()
        .filter(|pairs| pairs.power > 0.0)
        .min_by(|a, b| a.apart_s.total_cmp(&b.apart_s))?;
    let (period_hz, folded_hz) =
        (shortest.apart_s.recip(), shortest.product.arg() / (2.0 * PI * shortest.apart_s));
    let correlation = |pairs: &Pairs| (pairs.product.norm() / pairs.power).min(0.9999);
    // Each interval's phase is off by a Gaussian angle. The floor allows for a spectrum that is skewed.
    let misfit = |shift_hz: f64| {
        let of = |pairs: &Pairs| {
            let variance = (correlation(pairs).powi(-2) - 1.0) / pairs.count + 2e-3;
            (pairs.product * turn(-shift_hz * pairs.apart_s)).arg().powi(2) / (2.0 * variance)
        };
        pairs.iter().filter(|pairs| pairs.power > 0.0).map(of).sum::<f64>()
    };
    let folds = ((span_hz / period_hz) as i32).min(2000);
    let shifts_hz: Vec<f64> = (0..=folds)
        .flat_map(|fold| [fold, -fold])
        .map(|fold| folded_hz + f64::from(fold) * period_hz)
        .collect();
    let least = shifts_hz.iter().map(|&shift_hz| misfit(shift_hz)).fold(f64::INFINITY, f64::min);
    let mean_hz = shifts_hz
        .into_iter()
        .find(|&shift_hz| misfit(shift_hz) <= least + BEYOND_SPAN)
        .unwrap_or(folded_hz);
    let own_power = (shortest.power - noise * shortest.gain)
        .max(shortest.power - SURELY_NOISE * (shortest.power - shortest.product.norm()));
    let own_correlation = (shortest.product.norm() / own_power).min(0.9999);
    // No spectrum looks wider than one that fills all bins evenly.
    Some((
        mean_hz,
        period_hz * ((-own_correlation.ln() / 2.0).sqrt() / PI).min(12f64.sqrt().recip()),
    ))
}
