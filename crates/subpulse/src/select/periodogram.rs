//! The power of some pulses' outputs at any Doppler shift. It only nominates lines, and may be rough.

use std::cell::RefCell;

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{narrow, nearest, nearest_bits};
use subpulse_compress::{Dft, Scratch};

/// Points a Doppler bin, which lose 0.2 dB at worst.
const PADDING: usize = 4;
/// Uneven pulses are put on a grid of up to so many steps in their shortest interval.
const MOST_STEPS: u32 = 24;
const MOST_POINTS: usize = 1 << 18;

type Plans = Vec<Option<Dft<f32>>>;

thread_local! {
    /// By the log of their length. Planning takes far longer than a transform.
    static PLANS: RefCell<(Plans, Scratch<f32>)> = RefCell::default();
}

pub(crate) struct Periodogram {
    powers: Vec<f32>,
    points_a_hz: f64,
}

impl Periodogram {
    /// Of `outputs` at `times_s`, over `level`.
    pub(crate) fn new(times_s: &[f64], outputs: &[Complex64], level: f64) -> Self {
        let [first_s, .., last_s] = *times_s else {
            return Self { powers: vec![0.0], points_a_hz: 0.0 };
        };
        let shortest_s = times_s.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
        let is_grid = |step_s: &f64| {
            let mut places = times_s.iter().map(|time_s| (time_s - first_s) / step_s);
            places.all(|place| (place - nearest(place)).abs() < 0.02)
        };
        let step_s = (1..MOST_STEPS).map(|steps| shortest_s / f64::from(steps)).find(is_grid);
        let finest_s = (last_s - first_s) * (2 * PADDING) as f64 / MOST_POINTS as f64;
        let step_s = step_s.unwrap_or(shortest_s / f64::from(MOST_STEPS)).max(finest_s);
        let points =
            (PADDING * (nearest((last_s - first_s) / step_s) as usize + 1)).next_power_of_two();
        let mut values = vec![Complex32::ZERO; points];
        for (time_s, output) in times_s.iter().zip(outputs) {
            values[nearest((time_s - first_s) / step_s) as usize] += narrow(output / level.sqrt());
        }
        transform(&mut values);
        Self {
            powers: values.iter().map(Complex32::norm_sqr).collect(),
            points_a_hz: points as f64 * step_s,
        }
    }

    pub(crate) fn at(&self, shift_hz: f64) -> f64 {
        self.powers[nearest_bits(shift_hz * self.points_a_hz) & (self.powers.len() - 1)].into()
    }

    /// Adds its power at each step from `first_hz` on to one of `sums`.
    pub(super) fn add(&self, first_hz: f64, step_hz: f64, sums: &mut [f32]) {
        // Places count in 2⁻³² of a point.
        let place = |hz: f64| (hz * self.points_a_hz * 2f64.powi(32)) as i64;
        let (mut at, step) = (place(first_hz).wrapping_add(1 << 31), place(step_hz));
        for sum in sums {
            *sum += self.powers[(at >> 32) as usize & (self.powers.len() - 1)];
            at = at.wrapping_add(step);
        }
    }

    /// The points after which it repeats, and the shift from one to the next.
    pub(crate) fn grid(&self) -> (usize, f64) {
        (self.powers.len(), self.points_a_hz.recip())
    }

    /// The shift and power of the highest point.
    pub(super) fn peak(&self) -> (f64, f64) {
        let higher =
            |best: usize, point| if self.powers[point] > self.powers[best] { point } else { best };
        let point = (0..self.powers.len()).fold(0, higher);
        let signed = point as f64 - (self.powers.len() * (2 * point / self.powers.len())) as f64;
        (signed / self.points_a_hz.max(f64::MIN_POSITIVE), self.powers[point].into())
    }

    /// How many independent shifts it has.
    pub(super) fn bins(&self) -> f64 {
        (self.powers.len() / PADDING).max(1) as f64
    }
}

/// `values` are a power of two in number.
fn transform(values: &mut [Complex32]) {
    PLANS.with_borrow_mut(|(plans, scratch)| {
        let place = values.len().ilog2() as usize;
        plans.resize(plans.len().max(place + 1), None);
        let plan =
            plans[place].get_or_insert_with(|| Dft::new(values.len()).expect("it is bounded"));
        plan.rows(values, scratch).expect("it has the values' length");
    });
}
