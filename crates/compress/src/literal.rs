//! Subpulse compression as the paper writes it: slow, plain, and the oracle for the fast path.

use ndarray::Array2;
use num_complex::Complex64;

use crate::error::{Error, count};
use crate::replicas::{subpulse_of, unit_scale};

/// Correlates each subpulse of `replica` with `row` by direct sums, giving `[subpulse, lag]`.
///
/// The subpulses are aligned, so an echo peaks at the same lag in all of them, and they add up to
/// the matched filter's output. The whole replica is scaled to unit energy.
pub fn compress_subpulses(
    row: &[Complex64],
    replica: &[Complex64],
    subpulses: usize,
) -> Result<Array2<Complex64>, Error> {
    let (scale, taps) = (unit_scale(replica)?, replica.len());
    count("subpulses", subpulses, 1, taps)?;
    count("samples", row.len(), taps, usize::MAX)?;
    let mut output = Array2::zeros((subpulses, row.len() - taps + 1));
    for (tap, weight) in replica.iter().enumerate() {
        let mut sums = output.row_mut(subpulse_of(tap, taps, subpulses));
        sums.iter_mut()
            .zip(&row[tap..])
            .for_each(|(sum, sample)| *sum += sample * weight.conj() * scale);
    }
    Ok(output)
}
