//! The constant offset that most direct-conversion radios add to their samples.

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{narrow, widen};
use subpulse_detect::median;

use crate::rows::Rows;

/// The gate samples that are looked at.
const COLUMNS: usize = 63;
/// An offset is removed only if it is this many standard errors from zero.
const SIGNIFICANT: f64 = 5.0;

/// Removes the median, over the gate, of each gate sample's mean. Unlike a plain mean, that is not
/// drawn towards a stationary echo. Says if there was one.
pub(crate) fn remove_offset(rows: &mut Rows<'_>) -> bool {
    let (samples, gate, rows_in_use) = (&mut *rows.samples, rows.gate, rows.used.len());
    let columns = COLUMNS.min(gate);
    let places: [usize; COLUMNS] = std::array::from_fn(|column| column * gate / columns);
    let mut sums = [Complex64::ZERO; COLUMNS];
    for row in samples.chunks_exact(gate) {
        sums[..columns].iter_mut().zip(places).for_each(|(sum, place)| *sum += widen(row[place]));
    }
    let median_of = |part: &dyn Fn(Complex64) -> f64| median(&mut sums.map(part)[..columns]);
    let centre = Complex64::new(median_of(&|sum| sum.re), median_of(&|sum| sum.im));
    // The median of complex Gaussian values has 2.3 / count of their median squared distance.
    let variance = 2.3 * median_of(&|sum| (sum - centre).norm_sqr()) / columns as f64;
    let is_clear = centre.norm_sqr() > SIGNIFICANT.powi(2) * variance;
    if is_clear {
        let offset = narrow(centre / rows_in_use as f64);
        // Blanked samples stay blank.
        samples
            .iter_mut()
            .filter(|sample| **sample != Complex32::ZERO)
            .for_each(|sample| *sample -= offset);
    }
    is_clear
}
