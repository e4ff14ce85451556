//! Blackman and Vigna's xoshiro128+, their generator for floats, as many streams side by side.
//! Its weak lowest bits end up as the least significant ones of each draw.

use rand::RngCore;

/// Trials in a block: few enough that all its arrays stay in the first-level cache.
pub(super) const BLOCK: usize = 512;
pub(super) type Block<T> = [T; BLOCK];

const LANES: usize = 64;

#[repr(C, align(64))]
pub(super) struct Lanes {
    state: [[u32; LANES]; 4],
    bits: Block<u32>,
}

impl Lanes {
    pub(super) fn new(seeds: &mut impl RngCore) -> Self {
        let state = std::array::from_fn(|_| std::array::from_fn(|_| seeds.next_u32()));
        Self { state, bits: [0; BLOCK] }
    }

    #[inline(always)]
    pub(super) fn draw(&mut self) -> &Block<u32> {
        let [s0, s1, s2, s3] = &mut self.state;
        for lane in 0..LANES {
            let (mut a, mut b, mut c, mut d) = (s0[lane], s1[lane], s2[lane], s3[lane]);
            for step in 0..BLOCK / LANES {
                self.bits[step * LANES + lane] = a.wrapping_add(d);
                (a, b, c, d) =
                    (a ^ (d ^ b), b ^ (c ^ a), (c ^ a) ^ (b << 9), (d ^ b).rotate_left(11));
            }
            (s0[lane], s1[lane], s2[lane], s3[lane]) = (a, b, c, d);
        }
        &self.bits
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro128Plus;

    use super::*;

    #[test]
    fn a_lane_is_the_reference_generator() {
        let mut lanes = Lanes::new(&mut crate::streams::stream(1, 2));
        let seed = lanes.state.map(|words| words[5].to_le_bytes());
        let mut reference = Xoshiro128Plus::from_seed(seed.as_flattened().try_into().unwrap());
        for _ in 0..20 {
            for &bits in lanes.draw().iter().skip(5).step_by(LANES) {
                assert_eq!(bits, reference.next_u32());
            }
        }
    }
}
