use subpulse_compress::direct::{nearest, nearest_bits, rough_turn};
use subpulse_compress::simd::{lanes, vectorised};
use subpulse_compress::{Complex32, Dft, Plane, Scratch};
use subpulse_radar::Radar;

use crate::Error;

/// The largest matrix that takes the place of an FFT.
const MOST_MULTIPLIED: usize = 24 * 24;

/// The Doppler spectrum of one burst, at even or at staggered pulse times.
///
/// A stagger of K intervals is K interleaved trains of evenly spaced pulses. Each train gets an
/// FFT, and at any one shift the trains are added with the phases of their delays.
///
/// ```
/// use subpulse_compress::{Complex32, Scratch};
/// use subpulse_cube::SlowTime;
/// use subpulse_cube::radar::{Radar, Stagger, Waveform};
/// let radar = Radar::builder(1e9, 1e6)
///     .waveform(Waveform::rectangular(1e-5)?)
///     .staggered_burst(Stagger::new(&[2e-3, 3e-3], 8)?)
///     .build()?;
/// let tone = |time_s: &f64| Complex32::cis(std::f32::consts::TAU * 600.0 * *time_s as f32);
/// let outputs: Vec<_> = radar.schedule().times_s().iter().map(tone).collect();
/// let (slow_time, mut spectrum) = (SlowTime::new(&radar, 0)?, Vec::new());
/// slow_time.transform(&outputs, &mut spectrum, &mut Scratch::default())?;
/// assert!(slow_time.power(&spectrum, 600.0) > 63.9 && slow_time.power(&spectrum, 400.0) < 10.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct SlowTime {
    pulses: usize,
    /// Of one train, zero-padded.
    dft: Dft<f32>,
    bins_per_hz: f64,
    /// The delay of each train's first pulse, in turns for each bin.
    delays: Vec<f64>,
}

impl SlowTime {
    /// Plans a spectrum with three to six points in a Doppler bin. Fails if there is no such burst.
    pub fn new(radar: &Radar, burst: usize) -> Result<Self, Error> {
        let (schedule, bursts) = (radar.schedule(), radar.bursts().len());
        let pulses = radar.burst_pulses(burst).ok_or(Error::NoSuchBurst { burst, bursts })?.len();
        let trains = schedule.intervals_s(burst).len();
        Self::of_trains(radar, burst, trains, (3 * pulses.div_ceil(trains)).next_power_of_two())
    }

    /// `trains` is the number of the burst's intervals, or of its pulses.
    pub(crate) fn of_trains(
        radar: &Radar,
        burst: usize,
        trains: usize,
        bins: usize,
    ) -> Result<Self, Error> {
        let schedule = radar.schedule();
        let times_s = &schedule.times_s()[schedule.pulses(burst)];
        let bins_per_hz = bins as f64 * schedule.intervals_s(burst).iter().sum::<f64>();
        let delays = times_s[..trains].iter().map(|time_s| (time_s - times_s[0]) / bins_per_hz);
        Ok(Self {
            pulses: times_s.len(),
            dft: Dft::new(bins)?,
            bins_per_hz,
            delays: delays.collect(),
        })
    }

    /// The values in a spectrum.
    pub fn length(&self) -> usize {
        self.delays.len() * self.dft.length()
    }

    /// Takes one value a pulse to a spectrum that [`power`](Self::power) can read.
    pub fn transform(
        &self,
        outputs: &[Complex32],
        spectrum: &mut Vec<Complex32>,
        scratch: &mut Scratch<f32>,
    ) -> Result<(), Error> {
        spectrum.clear();
        spectrum.resize(self.length(), Complex32::ZERO);
        let outputs = &outputs[..outputs.len().min(self.pulses)];
        match self.delays.len() {
            1 => spectrum[..outputs.len()].copy_from_slice(outputs),
            _ => outputs
                .iter()
                .enumerate()
                .for_each(|(pulse, &value)| spectrum[self.place(pulse)] = value),
        }
        Ok(self.dft.rows(spectrum, scratch)?)
    }

    /// `|Σ output · exp(−j2π f t)|²` at the point of the spectrum that is nearest to `doppler_hz`.
    ///
    /// # Panics
    /// If the spectrum is not one of this plan.
    #[inline]
    pub fn power(&self, spectrum: &[Complex32], doppler_hz: f64) -> f32 {
        let (point, bins) = (doppler_hz * self.bins_per_hz, self.dft.length());
        let values =
            spectrum.chunks_exact(bins).map(|train| train[nearest_bits(point) & (bins - 1)]);
        if self.delays.len() == 1 {
            return spectrum[nearest_bits(point) & (bins - 1)].norm_sqr();
        }
        let turned = values
            .zip(&self.delays)
            .map(|(value, delay)| value * rough_turn(-nearest(point) * delay));
        turned.sum::<Complex32>().norm_sqr()
    }

    /// No [`power`](Self::power) of a spectrum is more than this.
    #[doc(hidden)]
    pub fn most_power(&self, spectrum: &[Complex32]) -> f32 {
        // Powers are in the order of their bits.
        let highest = |train: &[Complex32]| {
            f32::from_bits(
                train.iter().map(|value| value.norm_sqr().to_bits() as i32).fold(0, i32::max)
                    as u32,
            )
        };
        spectrum
            .chunks_exact(self.dft.length())
            .map(|train| highest(train).sqrt())
            .sum::<f32>()
            .powi(2)
    }

    /// Adds `scale` times the [`power`](Self::power) to each of `scores`, which come in runs of
    /// `length` shifts that are `step_hz` apart. Each run has a spectrum, which is empty to add
    /// nothing, and a first shift.
    #[doc(hidden)]
    #[inline]
    pub fn add_powers<'a>(
        &self,
        runs: impl Iterator<Item = (&'a [Complex32], f64)>,
        (length, step_hz): (usize, f64),
        scale: f32,
        scores: &mut [f32],
    ) {
        // Nearly all lookups are these, and a run of known length is unrolled.
        if let (1, 3) = (self.delays.len(), length) {
            let step = step_hz * self.bins_per_hz;
            for ((spectrum, start_hz), scores) in runs.zip(scores.as_chunks_mut::<3>().0) {
                let (start, Some(last)) =
                    (start_hz * self.bins_per_hz, spectrum.len().checked_sub(1))
                else {
                    continue;
                };
                for (score, point) in
                    scores.iter_mut().zip([start, start + step, start + 2.0 * step])
                {
                    *score += scale * spectrum[nearest_bits(point) & last].norm_sqr();
                }
            }
            return;
        }
        for ((spectrum, start_hz), scores) in
            runs.zip(scores.chunks_exact_mut(length)).filter(|run| !run.0.0.is_empty())
        {
            for (index, score) in (0..).zip(scores) {
                *score += scale * self.power(spectrum, start_hz + f64::from(index) * step_hz);
            }
        }
    }

    /// Its transform with a column for each pulse, if so few are multiplied out sooner than an FFT's
    /// results are put in lanes.
    pub(crate) fn matrix(&self) -> Result<Option<Plane>, Error> {
        if self.pulses * self.length() > MOST_MULTIPLIED {
            return Ok(None);
        }
        let (mut plane, mut column) = (Plane::default(), Vec::new());
        plane.reshape(self.length(), self.pulses, lanes());
        for pulse in 0..self.pulses {
            let unit = Vec::from_iter((0..=pulse).map(|one| f32::from(one == pulse).into()));
            self.transform(&unit, &mut column, &mut Scratch::default())?;
            plane.set_columns(&column, |_| pulse);
        }
        Ok(Some(plane))
    }

    fn place(&self, pulse: usize) -> usize {
        pulse % self.delays.len() * self.dft.length() + pulse / self.delays.len()
    }

    /// Fills `tile` with the spectra of the first `columns` columns of rows that lie `stride` apart.
    pub(crate) fn transform_columns(
        &self,
        (rows, stride): (&[Complex32], usize),
        columns: usize,
        tile: &mut Vec<Complex32>,
        scratch: &mut Scratch<f32>,
    ) -> Result<(), Error> {
        let length = self.length();
        if length > self.pulses {
            tile.clear();
        }
        tile.resize(columns * length, Complex32::ZERO);
        let row = |pulse: usize| &rows[pulse * stride..][..columns];
        // Four at a time, so that each store is a whole vector.
        let in_fours = if self.delays.len() == 1 { self.pulses / 4 * 4 } else { 0 };
        vectorised(
            #[inline(always)]
            || {
                for first in (0..in_fours).step_by(4) {
                    let fours = row(first)
                        .iter()
                        .zip(row(first + 1))
                        .zip(row(first + 2))
                        .zip(row(first + 3));
                    for (column, (((&a, &b), &c), &d)) in tile.chunks_exact_mut(length).zip(fours) {
                        let bits = [a, b, c, d].map(pulp::bytemuck::cast::<_, u64>);
                        column[first..first + 4].copy_from_slice(pulp::bytemuck::cast_slice(&bits));
                    }
                }
            },
        );
        for pulse in in_fours..self.pulses {
            let place = self.place(pulse);
            tile.chunks_exact_mut(length)
                .zip(row(pulse))
                .for_each(|(column, &value)| column[place] = value);
        }
        if self.dft.length() > 1 {
            self.dft.rows(tile, scratch)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use subpulse_compress::Complex64;
    use subpulse_compress::direct::widen;
    use subpulse_radar::{Stagger, Waveform};

    use super::*;

    #[test]
    fn the_spectrum_equals_the_direct_sum_at_any_pulse_times() {
        for intervals_s in
            [&[1e-3][..], &[4.31e-4, 6.07e-4, 5.23e-4], &[3e-4, 4e-4, 7e-4, 5e-4, 6e-4, 9e-4, 8e-4]]
        {
            let radar = Radar::builder(1e9, 1e6)
                .waveform(Waveform::rectangular(1e-5).unwrap())
                .staggered_burst(Stagger::new(intervals_s, 7).unwrap())
                .build()
                .unwrap();
            let outputs: Vec<_> =
                (0..7).map(|n| Complex32::from_polar(1.0 + n as f32, (n * n) as f32)).collect();
            let (slow_time, mut spectrum) = (SlowTime::new(&radar, 0).unwrap(), Vec::new());
            slow_time.transform(&outputs, &mut spectrum, &mut Scratch::default()).unwrap();
            for doppler_hz in
                [-9001.0, -3.0, 0.0, 77.0, 12_345.0].map(|point| point / slow_time.bins_per_hz)
            {
                let terms = outputs.iter().zip(radar.schedule().times_s());
                let turned = terms.map(|(&value, time_s)| {
                    widen(value) * Complex64::cis(-std::f64::consts::TAU * doppler_hz * time_s)
                });
                let direct = turned.sum::<Complex64>().norm_sqr();
                let ours = f64::from(slow_time.power(&spectrum, doppler_hz));
                // The amplitudes add up to 28, and a train's turn is good to a few milliradians.
                assert!((ours.sqrt() - direct.sqrt()).abs() < 0.1, "{ours} for {direct}");
            }
        }
    }
}
