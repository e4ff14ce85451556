//! A few fixed beams, of which one keeps much of any echo.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::sky::Table;
use crate::vector::{add, inner, normalise};

/// Beams are added until each echo keeps this share in one, before they are moved to their best places...
const FIRST_SHARE: f32 = 0.3;
/// ...or there are this many for each channel, and a few more. That keeps the scan's time in proportion.
const BEAMS_A_CHANNEL: usize = 2;
const ROUNDS: usize = 8;
/// The most echoes that stand for all.
pub(crate) const SAMPLED: usize = 2048;

#[derive(Debug, Clone)]
pub(crate) struct Beams {
    /// Each has the power 1.
    pub(crate) weights: Vec<Vec<Complex64>>,
    /// What each sampled echo keeps in its best beam, in rising order.
    pub(crate) shares: Vec<f32>,
}

impl Beams {
    /// Each of `echoes` has a value of size 1 for each channel.
    pub(crate) fn covering(echoes: &[Vec<Complex64>]) -> Self {
        let (table, channels) = (Table::new(echoes.iter().cloned(), echoes.len()), echoes[0].len());
        let claim = |best: &mut [(f32, usize)], beam: usize, weights: &[Complex64]| {
            for (best, power) in best.iter_mut().zip(table.powers(weights)) {
                *best = if power / channels as f32 > best.0 {
                    (power / channels as f32, beam)
                } else {
                    *best
                };
            }
        };
        let (mut weights, mut best) =
            (Vec::<Vec<Complex64>>::new(), vec![(0.0f32, 0); echoes.len()]);
        while weights.len() < BEAMS_A_CHANNEL * (channels + 2) {
            let worst =
                (0..best.len()).min_by(|&a, &b| best[a].0.total_cmp(&best[b].0)).unwrap_or(0);
            if best[worst].0 > FIRST_SHARE {
                break;
            }
            let mut beam = echoes[worst].clone();
            normalise(&mut beam);
            claim(&mut best, weights.len(), &beam);
            weights.push(beam);
        }
        // Lloyd's method: each beam moves towards the echoes that it serves, the worst served most.
        for _ in 0..ROUNDS {
            let mut moved = weights.clone();
            for (echo, &(share, beam)) in echoes.iter().zip(&best) {
                add(
                    &mut moved[beam],
                    inner(echo, &weights[beam]) / f64::from(share).max(1e-9),
                    echo,
                );
            }
            best.fill((0.0, 0));
            for (beam, own) in moved.iter_mut().enumerate() {
                normalise(own);
                claim(&mut best, beam, own);
            }
            weights = moved;
        }
        let mut shares = Vec::from_iter(best.into_iter().map(|best| best.0));
        shares.sort_by(f32::total_cmp);
        Self { weights, shares }
    }

    /// For channels whose phases may be any.
    pub(crate) fn covering_all(channels: usize) -> Self {
        // Knuth's linear congruential generator.
        let mut state = 1_u64;
        let mut phase = |_| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            Complex64::cis(TAU * (state >> 32) as f64 / 2f64.powi(32))
        };
        Self::covering(&Vec::from_iter(
            (0..SAMPLED).map(|_| (0..channels).map(&mut phase).collect()),
        ))
    }
}
