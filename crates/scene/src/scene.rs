use std::f64::consts::FRAC_1_SQRT_2;

use ndarray::Array2;
use ndarray_rand::RandomExt;
use ndarray_rand::rand::{Rng, SeedableRng};
use ndarray_rand::rand_distr::{Distribution, StandardNormal, StandardUniform};
use num_complex::Complex32;
use rand_xoshiro::Xoshiro256PlusPlus;
use subpulse_compress::direct::{accumulate, narrow, shift};
use subpulse_radar::{AntennaArray, Radar};

use crate::sender::Sender;
use crate::{Error, Target, require};

/// Where the targets are in the dwells after the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Motion {
    /// Every dwell starts at the stated ranges: independent trials of one scene.
    #[default]
    Repeat,
    /// The targets fly on from dwell to dwell, and may leave the gate.
    Continue,
}

/// A radar, its targets and its noise.
///
/// ```
/// use subpulse_radar::{Burst, Gate, Radar, Waveform};
/// use subpulse_scene::{Scene, Target};
/// let radar = Radar::builder(930e6, 1e6)
///     .waveform(Waveform::random_code(50, 1, 100e-6)?)
///     .gate(Gate::new(400, 500e-6)?)
///     .burst(Burst::new(500.0, 8)?)
///     .build()?;
/// let scene = Scene::new(radar).with_target(Target::new(100e3, -4000.0, 20.0)?);
/// let (seed, dwell) = (1, 0);
/// assert_eq!(scene.dwell(seed, dwell)?.dim(), (8, 400));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Scene {
    radar: Radar,
    targets: Vec<Target>,
    noise_power: f64,
    passband: f64,
    motion: Motion,
}

impl Scene {
    /// Noise alone.
    pub fn new(radar: Radar) -> Self {
        Self { radar, targets: Vec::new(), noise_power: 1.0, passband: 0.8, motion: Motion::Repeat }
    }

    /// Adds a target.
    #[must_use]
    pub fn with_target(mut self, target: Target) -> Self {
        let middle =
            self.radar.array().filter(|_| target.direction().is_none()).map(AntennaArray::middle);
        self.targets.push(middle.into_iter().fold(target, Target::with_direction));
        self
    }

    /// Sets the white noise's power a sample; 0 switches it off. The echoes keep their amplitude.
    /// Default: 1.
    pub fn with_noise_power(self, noise_power: f64) -> Result<Self, Error> {
        require((0.0..=1e20).contains(&noise_power), "noise_power", noise_power, "from 0 to 1e20")?;
        Ok(Self { noise_power, ..self })
    }

    /// Sets the fraction of the sampled band, 0.1 to 0.95, over which the receiver's filter is
    /// flat; it falls to zero at the band's edge. Default: 0.8.
    pub fn with_passband(self, passband: f64) -> Result<Self, Error> {
        require((0.1..=0.95).contains(&passband), "passband", passband, "from 0.1 to 0.95")?;
        Ok(Self { passband, ..self })
    }

    /// Default: [`Motion::Repeat`].
    #[must_use]
    pub fn with_motion(self, motion: Motion) -> Self {
        Self { motion, ..self }
    }

    /// The white noise's power a sample.
    pub fn noise_power(&self) -> f64 {
        self.noise_power
    }

    /// The fraction of the sampled band over which the receiver's filter is flat.
    pub fn passband(&self) -> f64 {
        self.passband
    }

    /// Where the targets are in the dwells after the first.
    pub fn motion(&self) -> Motion {
        self.motion
    }

    /// The radar that looks at the scene.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// The targets as they are at the first pulse of a dwell: that dwell's right answer.
    pub fn targets(&self, dwell: u64) -> Vec<Target> {
        let elapsed_s = match self.motion {
            Motion::Repeat => 0.0,
            Motion::Continue => dwell as f64 * self.radar.dwell_duration_s(),
        };
        self.targets.iter().map(|target| target.after(elapsed_s)).collect()
    }

    /// The samples of one dwell, indexed `[pulse, gate sample]`. An array's channels lie side by side in each
    /// sample, and an echo's SNR is that of all together. A channel's gain scales its noise too.
    ///
    /// They depend on `seed` and `dwell` alone, so dwells can be made in any order or in parallel.
    /// Each echo is placed by [`Radar::arrival`], stretched, Doppler-shifted sample by sample and
    /// filtered. Its phase is new in every burst. A far echo lands in a later pulse's row,
    /// also from the dwell before. A [recorded](Radar::recorded_pulse) pulse is a random code of up to
    /// 64 chips, which leaves with a new phase each time, and whose copy is 40 dB over noise of power 1.
    ///
    /// Fails if a pulse cannot be filtered at the radar's sample rate.
    pub fn dwell(&self, seed: u64, dwell: u64) -> Result<Array2<Complex32>, Error> {
        let channels =
            self.channels(seed, dwell)?.into_iter().map(|one| one.into_raw_vec_and_offset().0);
        let shape = (self.radar.pulses_per_dwell(), self.radar.row_values());
        Ok(Array2::from_shape_vec(shape, interleaved(channels.collect()))
            .expect("each channel is a dwell"))
    }

    /// The dwell of each channel.
    pub(crate) fn channels(&self, seed: u64, dwell: u64) -> Result<Vec<Array2<Complex32>>, Error> {
        let stream = Xoshiro256PlusPlus::seed_from_u64(seed).random::<u64>();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(stream.wrapping_add(dwell));
        let shape = (self.radar.pulses_per_dwell(), self.radar.row_samples());
        let noise = ComplexNormal { sigma: (self.noise_power.sqrt() * FRAC_1_SQRT_2) as f32 };
        let mut channels = Vec::from_iter(
            (0..self.radar.channels()).map(|_| Array2::random_using(shape, noise, &mut rng)),
        );
        let sender = Sender::new(&self.radar, self.passband, (stream, dwell))?;
        channels.iter_mut().try_for_each(|samples| sender.add_copies(samples))?;
        for target in self.targets(dwell) {
            let burst_turns: Vec<f64> =
                self.radar.bursts().iter().map(|_| StandardUniform.sample(&mut rng)).collect();
            let mut alone = self.radar.array().map(|_| Array2::zeros(shape));
            for scatterer in target.scatterers() {
                sender.add_echoes(
                    &scatterer,
                    &burst_turns,
                    alone.as_mut().unwrap_or(&mut channels[0]),
                )?;
            }
            if let Some((array, echoes)) = self.radar.array().zip(alone) {
                self.add_to_antennas(array, (target, &echoes), &mut channels);
            }
        }
        for (samples, gain) in channels
            .iter_mut()
            .zip(self.radar.array().map(AntennaArray::channel_gains).unwrap_or_default())
        {
            samples.mapv_inplace(|sample| sample * narrow(gain));
        }
        let (before, delay_s) =
            (shape.1 - self.radar.gate().samples(), self.radar.gate().delay_s());
        let rows = channels
            .iter_mut()
            .flat_map(|samples| (self.radar.first_pulse(dwell)..).zip(samples.rows_mut()));
        for (pulse, mut row) in rows {
            let (copy, gate) = row.as_slice_mut().unwrap_or_default().split_at_mut(before);
            add_offset(&self.radar, (pulse, 0.0), copy);
            add_offset(&self.radar, (pulse, delay_s), gate);
        }
        Ok(channels)
    }

    fn add_to_antennas(
        &self,
        array: &AntennaArray,
        (target, echoes): (Target, &Array2<Complex32>),
        channels: &mut [Array2<Complex32>],
    ) {
        let (radar, share) = (&self.radar, (channels.len() as f64).sqrt().recip());
        let flight_s = target.range_m() / radar.propagation_speed_mps();
        let late_s = radar.pulse_time_s(radar.landing(0, radar.lag(target.range_m())).0);
        for (row, (echo, sent_s)) in
            echoes.rows().into_iter().zip(radar.schedule().times_s()).enumerate()
        {
            let direction =
                target.after(sent_s - late_s + flight_s).direction().unwrap_or(array.middle());
            for (samples, gain) in
                channels.iter_mut().zip(array.steering(direction, radar.wavelength_m()))
            {
                let own = samples.row_mut(row).into_slice().unwrap_or_default();
                accumulate(own, 0, echo.to_slice().unwrap_or_default(), narrow(gain * share));
            }
        }
    }

    pub(crate) fn seen_by(&self, radar: Radar) -> Self {
        Self { radar, ..self.clone() }
    }
}

/// Moves samples that start `delay_s` after a pulse to the radar's offset.
pub(crate) fn add_offset(radar: &Radar, (pulse, delay_s): (u64, f64), samples: &mut [Complex32]) {
    shift(samples, radar.offset_turns(pulse, delay_s), radar.offset_hz() / radar.sample_rate_hz());
}

/// Some channels' samples side by side.
pub(crate) fn interleaved(mut channels: Vec<Vec<Complex32>>) -> Vec<Complex32> {
    if channels.len() == 1 {
        return channels.remove(0);
    }
    (0..channels[0].len()).flat_map(|place| channels.iter().map(move |one| one[place])).collect()
}

#[derive(Clone, Copy)]
struct ComplexNormal {
    /// Of each of the two parts.
    sigma: f32,
}

impl Distribution<Complex32> for ComplexNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Complex32 {
        Complex32::new(StandardNormal.sample(rng), StandardNormal.sample(rng)) * self.sigma
    }
}
