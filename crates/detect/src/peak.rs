//! Where a peak lies between cells.

use std::f64::consts::PI;

use num_complex::Complex;

use crate::Error;

/// An interpolated maximum.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Peak {
    position: f64,
    height: f64,
}

impl Peak {
    /// Where it is, in cells: within half a cell of the index that was given, so it can be negative.
    pub fn position(&self) -> f64 {
        self.position
    }

    /// How high it is: in the unit of the values for a parabola, and as a magnitude for a DFT.
    pub fn height(&self) -> f64 {
        self.height
    }
}

/// The top of the parabola through the local maximum `values[index]` and its two neighbours.
///
/// The offset is `(c − a) / (2 (2b − a − c))` for the values `a, b, c`. It suits an oversampled or
/// tapered peak, and on values in dB it is exact for a Gaussian one. On the magnitudes of an
/// unwindowed DFT it is up to 0.23 bins off: use [`dft_peak`]. The first and last cells, and a flat
/// top, are returned as they are.
///
/// ```
/// let peak = subpulse_detect::parabolic_peak(&[0.0, 7.0, 15.0, 15.0], 2)?;
/// assert_eq!((peak.position(), peak.height()), (2.5, 16.0));
/// # Ok::<(), subpulse_detect::Error>(())
/// ```
///
/// # Errors
/// `index` is out of range, or is not a finite local maximum.
pub fn parabolic_peak<T: Copy + Into<f64>>(values: &[T], index: usize) -> Result<Peak, Error> {
    check_length(values.len(), index.saturating_add(1))?;
    let last = values.len() - 1;
    let heights = [index.saturating_sub(1), index, last.min(index + 1)].map(|i| values[i].into());
    let heights = check_peak(index, heights)?;
    let (offset, height) =
        if index == 0 || index == last { (0.0, heights[1]) } else { vertex(heights) };
    Ok(Peak { position: index as f64 + offset, height })
}

/// The offset and height of the top of the parabola through three values, the middle one highest.
pub(crate) fn vertex([before, top, after]: [f64; 3]) -> (f64, f64) {
    let (rise, fall) = ((top - before).max(0.0), (top - after).max(0.0));
    let offset = 0.5 * (rise - fall) / (rise + fall);
    if offset.is_finite() { (offset, top + 0.25 * (rise - fall) * offset) } else { (0.0, top) }
}

/// The frequency, in bins, and the on-bin magnitude of the tone at the local maximum `bins[index]`.
///
/// `bins` is a whole forward DFT of `N ≥ 3` samples, with no window and no zero padding, in natural
/// or centred order. With `r = Re[(X₋₁ − X₊₁) / (2X₀ − X₋₁ − X₊₁)]` the offset is
/// `(N/π) atan(r tan(π/N))`: Jacobsen's ratio with Candan's correction, exact for one tone without
/// noise.
///
/// ```
/// use subpulse_detect::{Complex, dft_peak};
/// let turn = |cycles: f64| Complex::cis(std::f64::consts::TAU * cycles);
/// let bin = |k: u8| (0..7).map(|n| turn((2.3 - f64::from(k)) * f64::from(n) / 7.0)).sum();
/// let bins: Vec<Complex<f64>> = (0..7).map(bin).collect();
/// assert!((dft_peak(&bins, 2)?.position() - 2.3).abs() < 1e-12);
/// # Ok::<(), subpulse_detect::Error>(())
/// ```
///
/// # Errors
/// There are fewer than three bins, or `index` is out of range or is not a finite local maximum.
pub fn dft_peak<T: Copy + Into<f64>>(bins: &[Complex<T>], index: usize) -> Result<Peak, Error> {
    let count = bins.len();
    check_length(count, index.saturating_add(1).max(3))?;
    let near = [(index + count - 1) % count, index, (index + 1) % count]
        .map(|bin| Complex::new(bins[bin].re.into(), bins[bin].im.into()));
    let [_, height, _] = check_peak(index, near.map(Complex::<f64>::norm))?;
    let [before, top, after] = near.map(|bin| bin / height);
    let ratio = ((before - after) / (2.0 * top - before - after)).re;
    if !ratio.is_normal() {
        return Ok(Peak { position: index as f64, height });
    }
    let n = count as f64;
    let offset = (n / PI * (ratio * (PI / n).tan()).atan()).clamp(-0.5, 0.5);
    let scalloping = (PI * offset).sin() / (n * (PI * offset / n).sin());
    Ok(Peak { position: index as f64 + offset, height: height / scalloping })
}

/// A tone's offset from an orthogonal bin, and the power gained by combining that bin with its
/// better neighbour. Neighbours are lined up in phase. Unlike [`dft_peak`] this makes do with one,
/// and its power is a filter's output, whose noise is known.
#[inline]
pub(crate) fn between_bins(
    below: Option<Complex<f32>>,
    value: Complex<f32>,
    above: Option<Complex<f32>>,
) -> (f64, f64) {
    let in_phase =
        |neighbour: Complex<f32>| f64::from((neighbour * value.conj()).re / value.norm_sqr());
    // A tone `d` bins towards a neighbour gives it `d / (1 - d)` of the value, also for `d` < 0.
    let (side, ratio) = match (below.map(in_phase), above.map(in_phase)) {
        (Some(below), Some(above)) if below > above => (-1.0, below.max(0.0)),
        (Some(_), Some(above)) => (1.0, above.max(0.0)),
        (Some(below), None) => (-1.0, below.max(-1.0 / 3.0)),
        (None, Some(above)) => (1.0, above.max(-1.0 / 3.0)),
        (None, None) => (0.0, 0.0),
    };
    (side * ratio / (1.0 + ratio), 1.0 + ratio * ratio)
}

fn check_length(cells: usize, needed: usize) -> Result<(), Error> {
    if cells < needed { Err(Error::TooShort { cells, needed }) } else { Ok(()) }
}

fn check_peak(index: usize, heights: [f64; 3]) -> Result<[f64; 3], Error> {
    // A caller who compared powers in f32 may have picked the lower of two all but equal cells.
    let ceiling = heights[1] + 4.0 * f64::from(f32::EPSILON) * heights[1].abs();
    let is_peak = heights.iter().all(|&height| height.is_finite() && height <= ceiling);
    if is_peak { Ok(heights) } else { Err(Error::NotAPeak { index, heights }) }
}
