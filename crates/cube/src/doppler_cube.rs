use ndarray::{Array2, Array3, ArrayView3, Axis};
use subpulse_compress::{Complex, Real};

use crate::Axes;

/// One burst after the DFTs across subpulses and pulses, indexed
/// `[subpulse bin, pulse bin, range]`.
///
/// White noise has the same power in a cell as in a sample, so cell power over that is SNR.
#[derive(Debug, Clone, PartialEq)]
pub struct DopplerCube<T = f32> {
    pub(crate) cells: Array3<Complex<T>>,
    pub(crate) axes: Axes,
}

impl<T: Real> DopplerCube<T> {
    /// The complex cells.
    pub fn cells(&self) -> ArrayView3<'_, Complex<T>> {
        self.cells.view()
    }

    /// What each index stands for.
    pub fn axes(&self) -> &Axes {
        &self.axes
    }

    /// The squared magnitude of each cell.
    pub fn power(&self) -> Array3<f64> {
        self.cells.mapv(|cell| cell.norm_sqr().into())
    }

    /// What an ordinary receiver sees: the plain matched filter's power, `[pulse bin, range]`.
    pub fn pulse_map(&self) -> Array2<f64> {
        let matched = self.cells.index_axis(Axis(0), self.cells.len_of(Axis(0)) / 2);
        matched.mapv(|cell| cell.norm_sqr().into())
    }

    /// The power of the strongest pulse bin, `[subpulse bin, range]`: coarse but unfolded speed.
    pub fn subpulse_map(&self) -> Array2<f64> {
        self.strongest_along(Axis(1))
    }

    /// The power of the strongest subpulse bin, `[pulse bin, range]`: fine but folded speed, with
    /// the Doppler loss made good.
    pub fn combined_map(&self) -> Array2<f64> {
        self.strongest_along(Axis(0))
    }

    fn strongest_along(&self, axis: Axis) -> Array2<f64> {
        self.cells.fold_axis(axis, 0.0, |peak: &f64, cell| peak.max(cell.norm_sqr().into()))
    }
}
