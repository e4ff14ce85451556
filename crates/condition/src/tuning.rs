//! Brings a pulse that lies off the centre of the band down to 0 Hz.

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{narrow, shift, widen};
use subpulse_compress::{Dft, Scratch};
use subpulse_radar::Radar;

use crate::Error;

/// Zeros after a row, so that its two ends do not ring into each other.
const PADDING: usize = 64;

/// Undoes a radar's [offset](Radar::offset_hz). Where every Q is zero, it also removes the mirror
/// image that such real samples hold.
///
/// ```
/// use subpulse_condition::radar::{Burst, Radar, Waveform};
/// use subpulse_condition::{Complex32, Tuner};
/// let radar = Radar::builder(8e3, 32e3).offset_hz(8e3).waveform(Waveform::rectangular(1e-3)?);
/// let mut row: Vec<_> = (0..400).map(|n| Complex32::from([1.0, 0.0, -1.0, 0.0][n % 4])).collect();
/// Tuner::new(&radar.burst(Burst::new(80.0, 1)?).build()?)?.tune(&mut row, 0, 0.0)?;
/// assert!((row[200] - 0.5).norm() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Tuner {
    radar: Radar,
    /// Long enough for a row; `None` if a mirror image would lie on the pulse itself.
    dft: Option<Dft<f32>>,
}

impl Tuner {
    /// Fails only for a row too long for an FFT.
    pub fn new(radar: &Radar) -> Result<Self, Error> {
        let length = (radar.row_samples() + 2 * PADDING).next_power_of_two();
        let dft = radar.has_clear_mirror().then(|| Dft::new(length)).transpose()?;
        Ok(Self { radar: radar.clone(), dft })
    }

    /// Tunes some samples of a row, which start `delay_s` after this pulse of the recording does.
    pub fn tune(&self, samples: &mut [Complex32], pulse: u64, delay_s: f64) -> Result<(), Error> {
        self.remove_mirror(samples)?;
        let cycles = self.radar.offset_hz() / self.radar.sample_rate_hz();
        shift(samples, -self.radar.offset_turns(pulse, delay_s), -cycles);
        Ok(())
    }

    /// Keeps the pulse's half of the spectrum of real samples, which may be a little longer than a row.
    pub(crate) fn remove_mirror(&self, samples: &mut [Complex32]) -> Result<(), Error> {
        let Some(dft) = self.dft.as_ref().filter(|_| samples.iter().all(|one| one.im == 0.0))
        else {
            return Ok(());
        };
        let (length, scratch) = (dft.length(), &mut Scratch::default());
        let is_above = (self.radar.offset_hz() / self.radar.sample_rate_hz()).rem_euclid(1.0) < 0.5;
        let kept = if is_above { 1..length / 2 } else { length / 2 + 1..length };
        for part in samples.chunks_mut(length) {
            let mean =
                narrow(part.iter().copied().map(widen).sum::<Complex64>() / part.len() as f64);
            let mut spectrum: Vec<_> = part.iter().map(|sample| sample - mean).collect();
            spectrum.resize(length, Complex32::ZERO);
            dft.rows(&mut spectrum, scratch)?;
            // Between two conjugations, the forward transform is the inverse one.
            for (bin, value) in spectrum.iter_mut().enumerate() {
                *value = value.conj() * if kept.contains(&bin) { 1.0 / length as f32 } else { 0.0 };
            }
            dft.rows(&mut spectrum, scratch)?;
            part.iter_mut().zip(spectrum).for_each(|(sample, value)| *sample = value.conj());
        }
        Ok(())
    }
}
