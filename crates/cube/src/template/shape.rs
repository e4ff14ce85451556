use std::sync::{Arc, OnceLock};

use pulp::bytemuck::cast;
use pulp::{Simd, WithSimd};
use subpulse_compress::Complex32;
use subpulse_compress::direct::{energy, narrow, turn};
use subpulse_compress::simd::dispatch;
use subpulse_waveform::{BandLimited, Waveform};

use crate::Error;

/// Delays a sample in the table. Blending two errs by under -60 dB.
pub(super) const PHASES: usize = 32;
/// Delays within this many samples of each other are rendered as one, which errs by under -55 dB.
const SAME_DELAY: f64 = 1.0 / 200.0;
/// The receiver's own filter is unknown. This one is typical, and strong echoes correct it.
const PASSBAND: f64 = 0.84;
/// The shifted tables on each side of rest. Beyond them most of an echo is lost, and the one at rest serves.
pub(super) const SIDE: usize = 4;

/// A Doppler shift that moves the matched filter's peak instead of destroying it, as in a sweep.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ridge {
    /// How far the peak moves.
    pub(crate) samples_per_hz: f64,
    /// The shift up to which one filter serves.
    pub(crate) reach_hz: f64,
}

/// The same pulse at other shifts. Each table is made when it is first asked for.
#[derive(Debug)]
pub(super) struct Shifted {
    pub(super) waveform: Waveform,
    pub(super) sample_rate_hz: f64,
    pub(super) scale: f64,
    pub(super) tables: [OnceLock<Option<Template>>; 2 * SIDE + 1],
}

/// What an echo of one waveform is expected to look like, at any delay.
#[derive(Debug, Clone)]
pub struct Template {
    taps: usize,
    /// The pulse's width in samples, not rounded.
    width: f64,
    /// Of a row of the table: the pulse and its ringing.
    length: usize,
    /// `PHASES + 1` rows, each delayed by another `1 / PHASES` of a sample.
    table: Vec<Complex32>,
    energies: Vec<f64>,
    /// The energy of the change from one row to the next.
    step_energy: f64,
    pub(super) cell: f64,
    pub(super) moments: [f64; 3],
    pub(super) ridge: Option<Ridge>,
    /// `None` where this table serves at every shift.
    pub(super) shifted: Option<Arc<Shifted>>,
}

impl Template {
    /// Samples of the filter's ringing that are kept on each side of the pulse.
    pub const RINGING: usize = 6;

    /// The table alone, with nothing measured of it yet. The pulse passes the filter at a shift of so
    /// many `cycles` a sample, which is then taken out again.
    pub(super) fn tabulate(
        waveform: &Waveform,
        sample_rate_hz: f64,
        (scale, cycles): (f64, f64),
    ) -> Result<Self, Error> {
        let taps = waveform.taps(sample_rate_hz)?;
        let pulse = BandLimited::new(waveform, sample_rate_hz, PASSBAND, cycles * sample_rate_hz)?;
        let (length, ringing) =
            ((taps + 2 * Self::RINGING).next_multiple_of(8), Self::RINGING as f64);
        let mut table = Vec::with_capacity((PHASES + 1) * length);
        for delay in (0..=PHASES).map(|phase| ringing + phase as f64 / PHASES as f64) {
            table.extend((0..length as i32).map(|column| {
                let time = f64::from(column) - delay;
                // Fading out keeps the echo continuous as its start passes a whole sample.
                let inside = (time + ringing).min(taps as f64 + ringing - 1.0 - time);
                narrow(
                    pulse.at(time)
                        * turn(-cycles * time)
                        * (scale * (inside / 2.0).clamp(0.0, 1.0)),
                )
            }));
        }
        Ok(Self {
            taps,
            width: waveform.width_s() * sample_rate_hz,
            length,
            energies: table.chunks_exact(length).map(energy).collect(),
            step_energy: (0..length)
                .map(|n| f64::from((table[length + n] - table[n]).norm_sqr()))
                .sum(),
            table,
            cell: 0.0,
            moments: [0.0; 3],
            ridge: None,
            shifted: None,
        })
    }

    /// The pulse's length in whole samples.
    pub fn taps(&self) -> usize {
        self.taps
    }

    /// The pulse's length in samples, not rounded.
    pub fn width(&self) -> f64 {
        self.width
    }

    /// The compressed pulse's width at half power, in samples: one range cell.
    pub fn cell(&self) -> f64 {
        self.cell
    }

    /// How many neighbouring outputs of the matched filter count as one.
    pub fn correlated_samples(&self) -> f64 {
        (1.13 * self.cell).max(1.0)
    }

    /// The energy of an echo. Its mean over a radar's templates is about 1.
    pub fn energy(&self) -> f64 {
        self.energies[0]
    }

    /// The variance of the pulse's frequency in (cycles a sample)², that of its time in samples²,
    /// and their covariance. They set how well one echo gives delay and Doppler shift.
    pub fn moments(&self) -> [f64; 3] {
        self.moments
    }

    /// The samples that [`render`](Self::render) writes at a stretch; a multiple of 8.
    pub fn length(&self, stretch: f64) -> usize {
        if self.is_rigid(stretch) {
            return self.length;
        }
        (((self.taps + 2 * Self::RINGING) as f64 * stretch) as usize + 2).next_multiple_of(8)
    }

    /// Whether a stretch is too slight to be rendered.
    #[inline]
    fn is_rigid(&self, stretch: f64) -> bool {
        (stretch - 1.0).abs() * self.width <= SAME_DELAY
    }

    /// The value `time` samples after the pulse's start.
    pub(crate) fn at(&self, time: f64) -> Complex32 {
        let steps = (self.length as f64 - time - Self::RINGING as f64) * PHASES as f64;
        if !(steps >= PHASES as f64 && steps < (self.length * PHASES) as f64) {
            return Complex32::ZERO;
        }
        let (column, phase) = (self.length - steps as usize / PHASES, steps as usize % PHASES);
        let [before, after] = [phase, phase + 1].map(|row| self.table[row * self.length + column]);
        before + (after - before) * (steps - steps as usize as f64) as f32
    }

    /// Writes to `echo` the pulse that starts at `lag`, stretched about its middle and multiplied
    /// by `carrier`. Returns the gate sample of the first value, and the energy.
    ///
    /// # Panics
    /// If `echo` or `carrier` is shorter than [`length`](Self::length).
    #[inline]
    pub fn render(
        &self,
        lag: f64,
        stretch: f64,
        carrier: &[Complex32],
        echo: &mut [Complex32],
    ) -> (isize, f64) {
        if !self.is_rigid(stretch) {
            return self.render_stretched(lag, stretch, carrier, &mut echo[..self.length(stretch)]);
        }
        let position = (lag * PHASES as f64).clamp(-1e15, 1e15);
        let step = position as i64 - i64::from(position < 0.0);
        let (whole, phase) =
            (step.div_euclid(PHASES as i64), step.rem_euclid(PHASES as i64) as usize);
        let row = |phase: usize| &self.table[phase * self.length..][..self.length];
        let fraction = position - step as f64;
        let inputs = [row(phase), row(phase + 1), &carrier[..self.length]];
        dispatch(Blend(&mut echo[..self.length], inputs, fraction as f32));
        let rise =
            self.energies[phase + 1] - self.energies[phase] - (1.0 - fraction) * self.step_energy;
        let energy = self.energies[phase] + fraction * rise;
        (whole as isize - Self::RINGING as isize, energy)
    }

    fn render_stretched(
        &self,
        lag: f64,
        stretch: f64,
        carrier: &[Complex32],
        echo: &mut [Complex32],
    ) -> (isize, f64) {
        let (half, rate) = (self.width / 2.0, stretch.recip());
        let middle = (lag + half).clamp(-1e15, 1e15);
        let start = (middle - (half + Self::RINGING as f64) * stretch).floor();
        let first = half + (start - middle) * rate;
        // A slight stretch is one delay over a piece, which is a blend of two rows.
        let piece = ((SAME_DELAY / (stretch - 1.0).abs()) as usize).min(self.length) / 8 * 8;
        let done =
            if piece == 0 { 0 } else { self.render_pieces((first, rate), piece, carrier, echo) };
        // The table is zero from the end of the ringing on.
        let end = ((((self.taps + Self::RINGING) as f64 - first) * stretch) as usize + 1)
            .clamp(done, echo.len());
        echo[end..].fill(Complex32::ZERO);
        for (index, (value, carrier)) in echo[..end].iter_mut().zip(carrier).enumerate().skip(done)
        {
            *value = self.at(first + index as f64 * rate) * carrier;
        }
        (start as isize, energy(echo))
    }
}

impl Template {
    /// Renders as much of an echo as lies in the table, from the pulse's time `first` on, at `rate`
    /// a sample. Returns the samples done.
    fn render_pieces(
        &self,
        (first, rate): (f64, f64),
        piece: usize,
        carrier: &[Complex32],
        echo: &mut [Complex32],
    ) -> usize {
        struct Pieces<'a>(&'a Template, (f64, f64), usize, &'a [Complex32], &'a mut [Complex32]);
        impl WithSimd for Pieces<'_> {
            type Output = usize;
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> usize {
                let Self(template, (first, rate), piece, carrier, echo) = self;
                let (length, mut done) = (template.length, 0);
                let origin =
                    first + Template::RINGING as f64 + (rate - 1.0) * (piece as f64 - 1.0) / 2.0;
                while done < echo.len() {
                    let steps =
                        ((length as f64 - origin - done as f64 * rate) * PHASES as f64).max(0.0);
                    let whole = (steps as i64 as usize).min(length * PHASES + PHASES - 1);
                    let (left, phase) = (whole / PHASES, whole % PHASES);
                    let count = piece.min(left / 8 * 8).min(echo.len() - done);
                    if count == 0 {
                        break;
                    }
                    let row =
                        |phase: usize| &template.table[(phase + 1) * length - left..][..count];
                    let inputs = [row(phase), row(phase + 1), &carrier[done..][..count]];
                    blend(
                        simd,
                        &mut echo[done..][..count],
                        inputs,
                        (steps - whole as i64 as f64) as f32,
                    );
                    done += count;
                }
                done
            }
        }
        dispatch(Pieces(self, (first, rate), piece, carrier, echo))
    }
}

struct Blend<'a>(&'a mut [Complex32], [&'a [Complex32]; 3], f32);

impl WithSimd for Blend<'_> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        blend(simd, self.0, self.1, self.2);
    }
}

/// `output = (before + fraction · (after - before)) · carrier`. Lengths are multiples of 8.
#[inline(always)]
fn blend<S: Simd>(
    simd: S,
    output: &mut [Complex32],
    [before, after, carrier]: [&[Complex32]; 3],
    fraction: f32,
) {
    if S::F32_LANES == 1 {
        for (index, output) in output.iter_mut().enumerate() {
            *output = (before[index] + (after[index] - before[index]) * fraction) * carrier[index];
        }
        return;
    }
    let (before, after, carrier) =
        (S::as_simd_c32s(before).0, S::as_simd_c32s(after).0, S::as_simd_c32s(carrier).0);
    let (fraction, inputs) = (simd.splat_f32s(fraction), before.iter().zip(after).zip(carrier));
    for (output, ((&before, &after), &carrier)) in
        S::as_mut_simd_c32s(output).0.iter_mut().zip(inputs)
    {
        let change = cast(simd.sub_c32s(after, before));
        let shape = cast(simd.mul_add_e_f32s(fraction, change, cast(before)));
        *output = simd.mul_e_c32s(shape, carrier);
    }
}

#[cfg(test)]
mod tests {
    use subpulse_waveform::Sweep;

    use super::*;

    #[test]
    fn rendered_echoes_equal_the_filtered_pulse() {
        let waveform = Waveform::random_code(20, 1, 40e-6).unwrap();
        let (template, pulse) = (
            Template::new(&waveform, 1e6, 1.0).unwrap(),
            BandLimited::new(&waveform, 1e6, PASSBAND, 0.0).unwrap(),
        );
        for (lag, stretch) in [(3.0, 1.0), (-7.3, 1.0), (11.71, 1.02), (0.5, 0.9)] {
            let mut echo = vec![Complex32::ZERO; template.length(stretch)];
            let (start, energy) = template.render(lag, stretch, &[Complex32::I; 64], &mut echo);
            for (n, value) in (start..).zip(&echo) {
                let time = 20.0 + (n as f64 - lag - 20.0) / stretch;
                let error = (value - narrow(pulse.at(time)) * Complex32::I).norm();
                assert!(
                    error < if (-4.0..43.0).contains(&time) { 3e-3 } else { 0.03 },
                    "{time}: {error}"
                );
            }
            assert!((energy / (stretch * template.energy()) - 1.0).abs() < 0.01);
        }
    }

    #[test]
    fn a_sweep_has_the_moments_of_a_flat_band_and_a_flat_pulse() {
        let template =
            Template::new(&Waveform::lfm(2e5, 2e-3, Sweep::Up).unwrap(), 1e6, 1.0).unwrap();
        let expected = [0.2 * 0.2 / 12.0, 2000.0 * 2000.0 / 12.0, 0.2 * 2000.0 / 12.0];
        for (moment, expected) in template.moments().into_iter().zip(expected) {
            assert!((moment / expected - 1.0).abs() < 0.02, "{moment} for {expected}");
        }
        assert!((template.cell() - 0.886 / 0.2).abs() < 0.1);
    }
}
