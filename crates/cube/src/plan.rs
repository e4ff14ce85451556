use std::f64::consts::TAU;

use ndarray::{Array3, ArrayView2, Axis, s};
use num_traits::Zero;
use subpulse_compress::{
    Complex, Complex64, Compressor, Dft, Helpers, Real, Replicas, Scratch, signed_bins,
};
use subpulse_radar::{Processing, Radar};

use crate::axes::{BurstLayout, check_dwell, padded_replicas};
use crate::{DopplerCube, Error};

/// A reusable plan for the Doppler cubes of one radar. Share it between threads.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct CubePlan<T: Real = f32> {
    radar: Radar,
    /// One for each waveform.
    compressors: Vec<Compressor<T>>,
    bursts: Vec<(BurstLayout, Dft<T>)>,
}

impl<T: Real> CubePlan<T> {
    /// Plans with the subpulse count, clutter setting and window of `processing`.
    ///
    /// Waveforms of different lengths are padded to the longest.
    ///
    /// Fails if the pulse is recorded, the settings do not suit the radar, or a cube would be too large.
    pub fn new(radar: &Radar, processing: &Processing) -> Result<Self, Error> {
        if radar.recorded_pulse().is_some() {
            let reason = "a Doppler cube needs a described pulse, but kind is \"recorded\"; describe it, or use process".into();
            return Err(Error::Unsuitable { reason });
        }
        let plan_burst = |burst| {
            let layout = BurstLayout::new(radar, processing, burst)?;
            let dft = Dft::new(layout.pulses.len())?;
            Ok((layout, dft))
        };
        let bursts = (0..radar.bursts().len()).map(plan_burst).collect::<Result<_, Error>>()?;
        let subpulses = processing.subpulses_for(radar)?;
        let compressors = padded_replicas(radar)
            .iter()
            .map(|replica| {
                Compressor::new(&Replicas::subpulse(replica, subpulses)?, radar.gate().samples())
            })
            .collect::<Result<_, _>>()?;
        Ok(Self { radar: radar.clone(), compressors, bursts })
    }

    /// The cube of each burst of a dwell, made in parallel on rayon's pool.
    ///
    /// `samples` are `[pulse, gate sample]`. `dwell` is the dwell's number in its recording, which
    /// tells whose turn it is when there are several waveforms.
    pub fn cubes(
        &self,
        samples: ArrayView2<'_, Complex<T>>,
        dwell: u64,
    ) -> Result<Vec<DopplerCube<T>>, Error> {
        Helpers::Pool
            .map(0..self.bursts.len(), &mut (), |(), burst| self.cube(samples, dwell, burst))
    }

    /// The cube of one burst of a dwell. See [`cubes`](Self::cubes).
    ///
    /// Fails if the samples are not a dwell of the radar, or it has no such burst.
    pub fn cube(
        &self,
        samples: ArrayView2<'_, Complex<T>>,
        dwell: u64,
        burst: usize,
    ) -> Result<DopplerCube<T>, Error> {
        check_dwell(&self.radar, samples)?;
        let bursts = self.bursts.len();
        let (layout, dft) = self.bursts.get(burst).ok_or(Error::NoSuchBurst { burst, bursts })?;
        let first = self.radar.first_pulse(dwell);
        let waveform_of =
            |pulse: usize| self.radar.waveform_index(first.wrapping_add(pulse as u64));
        let waveforms: Vec<_> = layout.pulses.clone().map(waveform_of).collect();
        let mut rows = prepare(samples, layout, (&self.radar, first));
        let mut scratch = Scratch::default();

        // With one waveform the slow-time DFT commutes with compression, and runs once, not N times.
        let one_waveform = waveforms.iter().all(|&waveform| waveform == waveforms[0]);
        if one_waveform {
            to_doppler(dft, layout, &mut rows, &mut scratch)?;
        }
        let (subpulses, pulses, lags) = layout.axes.shape();
        let mut cells = Array3::zeros((subpulses, pulses, lags));
        let planes = cells.as_slice_mut().unwrap_or_default();
        let mut compressed = vec![Complex::zero(); subpulses * lags];
        for (index, row) in rows.chunks_exact(samples.ncols()).enumerate() {
            self.compressors[waveforms[index]].compress_into(row, &mut compressed, &mut scratch)?;
            for (plane, line) in
                planes.chunks_exact_mut(pulses * lags).zip(compressed.chunks_exact(lags))
            {
                plane[index * lags..][..lags].copy_from_slice(line);
            }
        }
        if !one_waveform {
            for plane in planes.chunks_exact_mut(pulses * lags) {
                to_doppler(dft, layout, plane, &mut scratch)?;
            }
        }
        Ok(DopplerCube { cells, axes: layout.axes.clone() })
    }
}

/// The burst's rows, tuned, notched and weighted.
fn prepare<T: Real>(
    samples: ArrayView2<'_, Complex<T>>,
    layout: &BurstLayout,
    (radar, first_pulse): (&Radar, u64),
) -> Vec<Complex<T>> {
    let real = |value: f64| T::narrow(Complex64::from(value)).re;
    let mut rows = samples.slice(s![layout.pulses.clone(), ..]).as_standard_layout().into_owned();
    let cycles = radar.offset_hz() / radar.sample_rate_hz();
    for (pulse, mut row) in layout.pulses.clone().zip(rows.rows_mut()).filter(|_| cycles != 0.0) {
        let turns =
            radar.offset_turns(first_pulse.wrapping_add(pulse as u64), radar.gate().delay_s());
        for (index, sample) in row.iter_mut().enumerate() {
            *sample = *sample * T::narrow(Complex64::cis(-TAU * (turns + cycles * index as f64)));
        }
    }
    let mean =
        layout.notch.then(|| rows.sum_axis(Axis(0)).mapv(|sum| sum / real(rows.nrows() as f64)));
    for (mut row, &weight) in rows.rows_mut().into_iter().zip(&layout.weights) {
        if let Some(mean) = &mean {
            row.zip_mut_with(mean, |sample, mean| *sample = *sample - mean);
        }
        let weight = real(weight);
        row.mapv_inplace(|sample| sample * weight);
    }
    rows.into_raw_vec_and_offset().0
}

/// The DFT down the columns, with its rows then put in rising order of frequency.
fn to_doppler<T: Real>(
    dft: &Dft<T>,
    layout: &BurstLayout,
    block: &mut [Complex<T>],
    scratch: &mut Scratch<T>,
) -> Result<(), Error> {
    if let Some(times) = &layout.staggered {
        let (rows, width) = (block.to_vec(), block.len() / times.len());
        for (sums, bin) in block.chunks_exact_mut(width).zip(signed_bins(times.len())) {
            sums.fill(Complex::zero());
            for (row, time) in rows.chunks_exact(width).zip(times) {
                let gain = T::narrow(Complex64::cis(-TAU * bin as f64 * time / times.len() as f64));
                sums.iter_mut().zip(row).for_each(|(sum, value)| *sum = *sum + value * gain);
            }
        }
        return Ok(());
    }
    dft.columns(block, scratch)?;
    block.rotate_right(dft.length() / 2 * (block.len() / dft.length()));
    Ok(())
}
