//! Plain trials, a block at a time, in loops that the compiler turns into SIMD.
//!
//! Only magnitudes matter, so each complex Gaussian is drawn as a power and a cosine. One uniform
//! draw then stands for all of a branch's noise cells. There is no fused multiply-add and no call
//! to a maths library, so every processor gives the same counts.

mod lanes;
mod math;

use rand::RngCore;
use subpulse_theory::{Dwell, Model, Swerling};

use lanes::{BLOCK, Block, Lanes};

/// In how many of `trials` the dwell had `pd`, `pfa`, `pd_pp` and `pfa_pp`.
pub(crate) fn count(dwell: &Dwell, trials: usize, rng: &mut impl RngCore) -> [u32; 4] {
    pulp::Arch::new().dispatch(Kernel { dwell, trials, lanes: Lanes::new(rng) })
}

struct Kernel<'a> {
    dwell: &'a Dwell,
    trials: usize,
    lanes: Lanes,
}

// All that `run` calls is `inline(always)`, so that it is compiled for the chosen instruction set.
impl pulp::WithSimd for Kernel<'_> {
    type Output = [u32; 4];

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> [u32; 4] {
        self.run()
    }
}

impl Kernel<'_> {
    #[inline(always)]
    fn run(mut self) -> [u32; 4] {
        let mut counts = [0u32; 4];
        for start in (0..self.trials).step_by(BLOCK) {
            // One byte for each event, counting the bursts that had it.
            let mut votes = [0u32; BLOCK];
            for burst in self.dwell.bursts() {
                self.vote(burst, &mut votes);
            }
            let votes = &votes[..BLOCK.min(self.trials - start)];
            let required = self.dwell.required() as u32;
            for (count, shift) in counts.iter_mut().zip([0, 8, 16, 24]) {
                for vote in votes {
                    *count = count.wrapping_add(u32::from(vote >> shift & 0xff >= required));
                }
            }
        }
        counts
    }

    #[inline(always)]
    fn vote(&mut self, burst: &Model, votes: &mut Block<u32>) {
        let signal = self.signal(burst);
        let shared = roots(&self.noisy_power(&signal, 1.0, 1.0));
        let pulse = self.errs(burst, burst.pulses(), burst.lambda1(), &shared);
        let subpulse = self.errs(burst, burst.subpulses(), burst.lambda2(), &shared);
        for i in 0..BLOCK {
            let (first, second) = (pulse[i], subpulse[i]);
            let events =
                (first | second) ^ 1 | (first & second) << 8 | (first ^ 1) << 16 | first << 24;
            votes[i] = votes[i].wrapping_add(events);
        }
    }

    /// The signal's amplitude in each trial.
    #[inline(always)]
    fn signal(&mut self, burst: &Model) -> Block<f32> {
        let scatterers = match burst.swerling() {
            Swerling::One => 1,
            Swerling::Three => 2,
            _ => return [burst.m().sqrt() as f32; BLOCK],
        };
        let (mut power, share) = ([0.0; BLOCK], (burst.m() / f64::from(scatterers)) as f32);
        for _ in 0..scatterers {
            for (power, &bits) in power.iter_mut().zip(&self.lanes.draw()) {
                *power += share * math::exponential(bits);
            }
        }
        roots(&power)
    }

    /// `|gain · amplitude + spread · g|²` for a new unit complex Gaussian `g`.
    #[inline(always)]
    fn noisy_power(&mut self, amplitude: &Block<f32>, gain: f32, spread: f32) -> Block<f32> {
        let mut power = [0.0; BLOCK];
        for (power, &bits) in power.iter_mut().zip(&self.lanes.draw()) {
            *power = math::exponential(bits);
        }
        let angles = self.lanes.draw();
        for i in 0..BLOCK {
            let (centre, radius) = (gain * amplitude[i], spread * power[i].sqrt());
            let sum = centre * centre + radius * (radius + 2.0 * centre * math::cosine(angles[i]));
            power[i] = if sum > 0.0 { sum } else { 0.0 };
        }
        power
    }

    /// 1 where a branch of `cells` cells picks a wrong one, else 0.
    #[inline(always)]
    fn errs(
        &mut self,
        burst: &Model,
        cells: usize,
        lambda: f64,
        shared: &Block<f32>,
    ) -> Block<u32> {
        let s = burst.noise().ratio();
        let (gain, spread) = (s.sqrt() * lambda, (s * (1.0 - lambda * lambda)).sqrt());
        let mut beaten_by_one = self.noisy_power(shared, gain as f32, spread as f32);
        for value in &mut beaten_by_one {
            *value = math::decay(*value);
        }
        let beaten = any_of(cells - 1, &beaten_by_one);
        let mut errs = self.lanes.draw();
        for (bits, &chance) in errs.iter_mut().zip(&beaten) {
            *bits = u32::from(math::uniform(*bits) <= chance);
        }
        errs
    }
}

#[inline(always)]
fn roots(power: &Block<f32>) -> Block<f32> {
    let mut amplitude = *power;
    for value in &mut amplitude {
        *value = value.sqrt();
    }
    amplitude
}

/// `1 - (1 - chance)^rivals`, by squaring in a form that keeps the digits of small chances.
#[inline(always)]
fn any_of(rivals: usize, chance: &Block<f32>) -> Block<f32> {
    let Some(doublings) = rivals.checked_ilog2() else { return [0.0; BLOCK] };
    let mut any = *chance;
    for bit in (0..doublings).rev() {
        for any in &mut any {
            *any = (*any + *any) - *any * *any;
        }
        if rivals >> bit & 1 == 1 {
            for (any, one) in any.iter_mut().zip(chance) {
                *any += one * (1.0 - *any);
            }
        }
    }
    any
}

#[cfg(test)]
mod tests {
    use subpulse_theory::Noise;

    use super::*;
    use crate::streams::stream;

    #[test]
    fn the_simd_and_baseline_builds_count_the_same() {
        let burst = Model::new(19, 8, 0.5, 0.99, Noise::Paper).unwrap().with_m(10.0).unwrap();
        let dwell = Dwell::from(burst.with_swerling(Swerling::Three).unwrap());
        let baseline =
            Kernel { dwell: &dwell, trials: 500_001, lanes: Lanes::new(&mut stream(1, 0)) };
        assert_eq!(baseline.run(), count(&dwell, 500_001, &mut stream(1, 0)));
    }

    #[test]
    fn any_of_matches_the_power() {
        let chance: Block<f32> = std::array::from_fn(|i| (-0.08 * i as f32).exp());
        for rivals in [1, 2, 7, 18, 4095] {
            for (ours, one) in any_of(rivals, &chance).into_iter().zip(chance) {
                let exact = -(rivals as f64 * (-f64::from(one)).ln_1p()).exp_m1();
                assert!((f64::from(ours) / exact - 1.0).abs() < 1e-6);
            }
        }
    }
}
