//! The Doppler shifts that a dwell's pulse times cannot tell from zero.

use std::f64::consts::TAU;

use num_complex::Complex64;
use subpulse_compress::direct::turn;

use super::layout::cycle;
use super::layout::{BurstLayout, Layout};

/// Two shifts whose bursts differ by less than this share of their power count as one.
const ALIAS_LOSS: f64 = 0.01;
/// No search goes through more folds than this.
pub(super) const MOST_FOLDS: u64 = 1 << 18;

/// A burst's pulses in use, as one cycle that repeats.
struct Pattern {
    period_hz: f64,
    offsets_s: Vec<f64>,
    pulses: f64,
    /// Near a multiple of the period, the power lost for each Hz² of offset.
    stiffness: f64,
}

impl Pattern {
    fn new(layout: &Layout, burst: &BurstLayout) -> Option<Self> {
        let radar = layout.radar();
        let times_s: Vec<f64> =
            layout.first_pulses(burst).map(|(pulse, _)| layout.times_s[pulse]).collect();
        let [first_s, .., last_s] = times_s[..] else { return None };
        let intervals = radar.schedule().intervals_s(burst.index).len();
        let takes_turns =
            layout.templates.is_partial() && radar.bursts()[burst.index].waveform().is_none();
        let rounds = cycle(radar, burst.index, takes_turns) / intervals;
        let cycle_s = (rounds as f64 / burst.period_hz).min(last_s - first_s);
        let (pulses, offsets_s) =
            (times_s.len() as f64, times_s.iter().map(|time_s| time_s - first_s));
        let mean_s = times_s.iter().sum::<f64>() / pulses;
        Some(Self {
            period_hz: cycle_s.recip(),
            offsets_s: offsets_s
                .take_while(|&offset_s| offset_s < cycle_s * (1.0 - 1e-9))
                .collect(),
            pulses,
            stiffness: times_s.iter().map(|time_s| (TAU * (time_s - mean_s)).powi(2)).sum(),
        })
    }

    fn offset_hz(&self, shift_hz: f64) -> f64 {
        shift_hz - self.period_hz * (shift_hz / self.period_hz).round()
    }

    /// What the pulses of a cycle lose by being out of phase with each other.
    fn cycle_loss(&self, shift_hz: f64) -> f64 {
        let sum: Complex64 = self.offsets_s.iter().map(|offset_s| turn(shift_hz * offset_s)).sum();
        self.pulses * (1.0 - sum.norm_sqr() / (self.offsets_s.len() as f64).powi(2))
    }
}

/// The first shift up to `most_hz` that leaves every burst's spectrum as it was: infinite if there
/// is none, and zero if no burst has two pulses in use.
pub(super) fn first_alias_hz(layout: &Layout, most_hz: f64) -> f64 {
    let patterns: Vec<Pattern> =
        layout.bursts.iter().filter_map(|burst| Pattern::new(layout, burst)).collect();
    let Some(reference) = patterns.iter().max_by(|a, b| a.pulses.total_cmp(&b.pulses)) else {
        return 0.0;
    };
    let sum = |of: &dyn Fn(&Pattern) -> f64| patterns.iter().map(of).sum::<f64>();
    let (allowed, stiffness) = (ALIAS_LOSS * sum(&|each| each.pulses), sum(&|each| each.stiffness));
    let folds =
        ((most_hz / reference.period_hz) as u64).max(layout.radar().waveforms().len() as u64);
    let alias = (1..=folds.min(MOST_FOLDS)).find_map(|fold| {
        let near_hz = fold as f64 * reference.period_hz;
        let shift_hz = near_hz - sum(&|each| each.stiffness * each.offset_hz(near_hz)) / stiffness;
        let loss = sum(&|each| each.stiffness * each.offset_hz(shift_hz).powi(2));
        (loss < allowed && loss + sum(&|each| each.cycle_loss(shift_hz)) < allowed)
            .then_some(shift_hz)
    });
    alias.unwrap_or(f64::INFINITY)
}

#[cfg(test)]
mod tests {
    use subpulse_cube::Templates;
    use subpulse_radar::{Radar, Stagger, Waveform};

    use super::*;

    fn alias_hz(bursts: &[&[f64]], chosen: &[usize]) -> f64 {
        let mut radar = Radar::builder(1e9, 1e6);
        for hit in 0..5 {
            radar = radar.waveform(Waveform::random_code(8, hit, 8e-6).unwrap());
        }
        for intervals_s in bursts {
            radar = radar.staggered_burst(Stagger::new(intervals_s, 30).unwrap());
        }
        first_alias_hz(&Layout::new(Templates::new(&radar.build().unwrap(), chosen).unwrap()), 2e4)
    }

    #[test]
    fn the_alias_is_the_least_common_multiple_of_the_rates() {
        assert_eq!(alias_hz(&[&[1e-3]], &[]).round(), 1000.0);
        assert_eq!(alias_hz(&[&[1e-3], &[1.0 / 750.0]], &[]).round(), 3000.0);
        assert_eq!(alias_hz(&[&[4e-4, 6e-4]], &[]).round(), 5000.0);
        assert_eq!(alias_hz(&[&[4.31e-4, 6.07e-4, 5.23e-4, 4.79e-4, 6.61e-4]], &[]), f64::INFINITY);
        assert_eq!(alias_hz(&[&[1e-3]], &[1, 4]).round(), 1000.0);
        assert_eq!(alias_hz(&[&[1e-3]], &[3]).round(), 200.0);
    }
}
