//! A pulse that does not lie in the centre of the samples' band.

use crate::{OffsetPhase, Radar};

impl Radar {
    /// The phase that the offset has, within one turn, `delay_s` after a pulse starts.
    pub fn offset_turns(&self, pulse: u64, delay_s: f64) -> f64 {
        let start_s = if self.offset_phase() == OffsetPhase::Running {
            self.pulse_time_s(pulse)
        } else {
            0.0
        };
        ((self.offset_hz() * start_s).fract() + self.offset_hz() * delay_s).fract()
    }

    /// Whether real samples would hold the pulse's centre apart from its mirror image.
    pub fn has_clear_mirror(&self) -> bool {
        (2.0 * self.offset_hz() / self.sample_rate_hz()).fract() != 0.0
    }
}
