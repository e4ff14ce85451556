use std::f64::consts::TAU;

use ndarray::{Array3, ArrayView2, ArrayView3, Axis, s};
use subpulse_compress::literal::compress_subpulses;
use subpulse_compress::{Complex, Complex64, Real, signed_bins};
use subpulse_radar::{Processing, Radar};

use crate::axes::{BurstLayout, check_dwell, padded_replicas};
use crate::{Axes, DopplerCube, Error};

/// One burst with each subpulse compressed on its own, indexed `[subpulse, pulse, range]`.
///
/// This is the paper's literal form, by direct sums in `f64`. [`CubePlan`](crate::CubePlan) gives
/// the same Doppler cube far sooner, without ever forming this one.
#[derive(Debug, Clone, PartialEq)]
pub struct Datacube {
    cells: Array3<Complex64>,
    layout: BurstLayout,
}

impl Datacube {
    /// Compresses one burst of dwell number `dwell`, whose `samples` are `[pulse, gate sample]`.
    ///
    /// Fails as [`CubePlan::cube`](crate::CubePlan::cube) does, or if the settings do not suit the radar.
    pub fn new<T: Real>(
        radar: &Radar,
        processing: &Processing,
        samples: ArrayView2<'_, Complex<T>>,
        dwell: u64,
        burst: usize,
    ) -> Result<Self, Error> {
        check_dwell(radar, samples)?;
        let layout = BurstLayout::new(radar, processing, burst)?;
        let rows = samples.slice(s![layout.pulses.clone(), ..]);
        let mut rows = rows.mapv(|sample| Complex64::new(sample.re.into(), sample.im.into()));
        if layout.notch {
            rows -= &(rows.sum_axis(Axis(0)) / rows.nrows() as f64);
        }
        let replicas = padded_replicas(radar);
        let mut cells = Array3::zeros(layout.axes.shape());
        let subpulses = cells.len_of(Axis(0));
        for (index, pulse) in layout.pulses.clone().enumerate() {
            let replica = &replicas
                [radar.waveform_index(radar.first_pulse(dwell).wrapping_add(pulse as u64))];
            let parts = compress_subpulses(&rows.row(index).to_vec(), replica, subpulses)?;
            cells.index_axis_mut(Axis(1), index).assign(&parts);
        }
        Ok(Self { cells, layout })
    }

    /// The complex cells.
    pub fn cells(&self) -> ArrayView3<'_, Complex64> {
        self.cells.view()
    }

    /// The range axis, and the axes that the DFTs will give.
    pub fn axes(&self) -> &Axes {
        &self.layout.axes
    }

    /// Takes the 2-D DFT across subpulses and pulses, by its definition.
    pub fn doppler_cube(&self) -> DopplerCube<f64> {
        let unweighted = vec![1.0; self.cells.len_of(Axis(0))];
        let across_subpulses = direct_dft(&self.cells, Axis(0), &unweighted, None);
        let times = self.layout.staggered.as_deref();
        let cells = direct_dft(&across_subpulses, Axis(1), &self.layout.weights, times);
        DopplerCube { cells, axes: self.layout.axes.clone() }
    }
}

fn direct_dft(
    cells: &Array3<Complex64>,
    axis: Axis,
    weights: &[f64],
    times: Option<&[f64]>,
) -> Array3<Complex64> {
    let mut output = Array3::zeros(cells.dim());
    for (mut sums, bin) in output.axis_iter_mut(axis).zip(signed_bins(weights.len())) {
        for (index, (plane, &weight)) in cells.axis_iter(axis).zip(weights).enumerate() {
            let turns = bin as f64 * times.map_or(index as f64, |times| times[index])
                / weights.len() as f64;
            sums.scaled_add(Complex64::from_polar(weight, -TAU * turns), &plane);
        }
    }
    output
}
