//! Plain trials, a block at a time, in short loops that the compiler turns into SIMD.
//!
//! Only magnitudes matter, so each complex Gaussian is drawn as a power and a cosine, and one
//! uniform draw stands for all of a branch's noise cells. Every operation is one that IEEE 754
//! rounds exactly, so every processor gives the same counts.

mod lanes;
mod math;

use rand::RngCore;
use subpulse_theory::{Dwell, Model, Swerling};

use lanes::{BLOCK, Block, Lanes};

/// Trials that fit in a few registers.
const GROUP: usize = 32;
/// A vote is one byte for each of `pd`, `pfa`, `pd_pp` and `pfa_pp`; this is 1 in each.
const EACH_EVENT: u32 = 0x0101_0101;

/// In how many of `trials` the dwell had `pd`, `pfa`, `pd_pp` and `pfa_pp`.
pub(crate) fn count(dwell: &Dwell, trials: usize, rng: &mut impl RngCore) -> [u32; 4] {
    pulp::Arch::new().dispatch(Kernel::new(dwell, trials, rng))
}

#[repr(C, align(64))]
struct Kernel<'a> {
    /// The three angles of each trial, side by side in one word.
    angles: Block<u32>,
    /// The power of the component that the branches share.
    shared: Block<f32>,
    /// The power of the stage in hand.
    power: Block<f32>,
    /// All ones where the pulse branch, and where the subpulse branch, picked a wrong cell.
    wrong: [Block<u32>; 2],
    votes: Block<u32>,
    lanes: Lanes,
    dwell: &'a Dwell,
    trials: usize,
}

// All that `run` calls is `inline(always)`, so that it is compiled for the chosen instruction set.
impl pulp::WithSimd for Kernel<'_> {
    type Output = [u32; 4];

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> [u32; 4] {
        self.run()
    }
}

impl<'a> Kernel<'a> {
    fn new(dwell: &'a Dwell, trials: usize, rng: &mut impl RngCore) -> Self {
        let (bits, numbers) = ([0; BLOCK], [0.0; BLOCK]);
        let (lanes, wrong) = (Lanes::new(rng), [bits; 2]);
        Self {
            angles: bits,
            shared: numbers,
            power: numbers,
            wrong,
            votes: bits,
            lanes,
            dwell,
            trials,
        }
    }

    #[inline(always)]
    fn run(mut self) -> [u32; 4] {
        let mut counts = [0; 4];
        for start in (0..self.trials).step_by(BLOCK) {
            // From this start, a byte's top bit is set once enough bursts have voted.
            self.votes.fill((128 - self.dwell.required() as u32) * EACH_EVENT);
            for burst in self.dwell.bursts() {
                self.vote(burst);
            }
            for votes in self.votes[..BLOCK.min(self.trials - start)].chunks(128) {
                let passed =
                    votes.iter().map(|vote| vote >> 7 & EACH_EVENT).fold(0, u32::wrapping_add);
                for (count, passed) in counts.iter_mut().zip(passed.to_le_bytes()) {
                    *count += u32::from(passed);
                }
            }
        }
        counts
    }

    #[inline(always)]
    fn vote(&mut self, burst: &Model) {
        self.angles = *self.lanes.draw();
        self.draw_signal(burst);
        self.add_noise(0, 1.0, 1.0);
        self.shared = self.power;
        let s = burst.noise().ratio();
        let branches = [(burst.pulses(), burst.lambda1()), (burst.subpulses(), burst.lambda2())];
        for (branch, (cells, lambda)) in branches.into_iter().enumerate() {
            self.add_noise(1 + branch as u32, s * lambda * lambda, s * (1.0 - lambda * lambda));
            self.compete(branch, cells - 1);
        }
        for i in 0..BLOCK {
            let (pulse, subpulse) = (self.wrong[0][i], self.wrong[1][i]);
            // Bytes 0 and 2 want the pulse branch right, 1 and 3 wrong; 0 and 1 want both to agree.
            let events = (pulse ^ 0x00ff_00ff) & ((subpulse ^ 0xff) | 0xffff_0000);
            self.votes[i] = self.votes[i].wrapping_add(events & EACH_EVENT);
        }
    }

    /// Puts each trial's signal power in `shared`.
    #[inline(always)]
    fn draw_signal(&mut self, burst: &Model) {
        let (steady, scatterers) = match burst.swerling() {
            Swerling::One => (0.0, 1),
            Swerling::Three => (0.0, 2),
            _ => (burst.m(), 0),
        };
        self.shared.fill(steady as f32);
        for _ in 0..scatterers {
            let share = (burst.m() / f64::from(scatterers)) as f32;
            for (power, &bits) in self.shared.iter_mut().zip(self.lanes.draw()) {
                *power += share * math::exponential(bits);
            }
        }
    }

    /// Puts `|√(gain · shared) + √noise · g|²` in `power`, for a new unit complex Gaussian `g`.
    #[inline(always)]
    fn add_noise(&mut self, angle: u32, gain: f64, noise: f64) {
        for (power, &bits) in self.power.iter_mut().zip(self.lanes.draw()) {
            *power = math::exponential(bits);
        }
        let (gain, noise, cross) = (gain as f32, noise as f32, 2.0 * (gain * noise).sqrt() as f32);
        for i in 0..BLOCK {
            let (shared, own) = (self.shared[i], self.power[i]);
            let cosine = math::cosine(self.angles[i] << (angle * math::ANGLE_BITS));
            let mean = gain.mul_add(shared, noise * own);
            // Rounding can take a deep fade just under zero.
            self.power[i] = (cross * (shared * own).sqrt()).mul_add(cosine, mean).abs();
        }
    }

    /// Decides whether any of `rivals` noise cells beats `power`.
    #[inline(always)]
    fn compete(&mut self, branch: usize, rivals: usize) {
        for power in &mut self.power {
            *power = math::decay(*power);
        }
        let groups = self.power.as_chunks::<GROUP>().0.iter();
        let draws = self.lanes.draw().as_chunks::<GROUP>().0;
        let wrong = self.wrong[branch].as_chunks_mut::<GROUP>().0;
        for ((beaten_by_one, draws), wrong) in groups.zip(draws).zip(wrong) {
            let beaten = any_of(rivals, beaten_by_one);
            for i in 0..GROUP {
                wrong[i] = if math::uniform(draws[i]) <= beaten[i] { u32::MAX } else { 0 };
            }
        }
    }
}

/// `1 - (1 - chance)^rivals`, by squaring in a form that keeps the digits of small chances.
#[inline(always)]
fn any_of(rivals: usize, chance: &[f32; GROUP]) -> [f32; GROUP] {
    let Some(doublings) = rivals.checked_ilog2() else { return [0.0; GROUP] };
    let mut any = *chance;
    for bit in (0..doublings).rev() {
        for any in &mut any {
            *any = any.mul_add(-*any, *any + *any);
        }
        if rivals >> bit & 1 == 1 {
            for (any, one) in any.iter_mut().zip(chance) {
                *any = one.mul_add(1.0 - *any, *any);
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
        let baseline = Kernel::new(&dwell, 500_001, &mut stream(1, 0));
        assert_eq!(baseline.run(), count(&dwell, 500_001, &mut stream(1, 0)));
    }

    #[test]
    fn any_of_matches_the_power() {
        let chance: [f32; GROUP] = std::array::from_fn(|i| (-0.6 * i as f32).exp());
        for rivals in [1, 2, 7, 18, 4095] {
            for (ours, one) in any_of(rivals, &chance).into_iter().zip(chance) {
                let exact = -(rivals as f64 * (-f64::from(one)).ln_1p()).exp_m1();
                assert!((f64::from(ours) / exact - 1.0).abs() < 1e-6);
            }
        }
    }
}
