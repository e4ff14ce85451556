//! Radars whose pulses cannot be planned for once: those that are recorded, or too many to hold.
//! Each dwell then gets a radar of its own, with just its pulses.

use ndarray::{Array2, ArrayView2, CowArray, Ix2, s};
use num_complex::Complex32;
use subpulse_compress::direct::{energy, widen};
use subpulse_condition::{Note, NoteKind, Tuner};
use subpulse_cube::Templates;
use subpulse_detect::median;
use subpulse_radar::{Gate, Radar, Waveform};

use crate::Error;
use crate::error::check_finite;

/// Past this, only the templates of the pulses at hand are made.
const MOST_TABLE_BYTES: f64 = (32 << 20) as f64;

/// Whether a plan for so many pulses at a time must be made anew for each.
pub(crate) fn is_needed(radar: &Radar, pulses: usize) -> bool {
    let bytes = radar
        .waveforms()
        .iter()
        .map(|waveform| Templates::table_bytes(waveform, radar.sample_rate_hz()));
    radar.recorded_pulse().is_some()
        || radar.waveforms().len() > pulses && bytes.sum::<f64>() > MOST_TABLE_BYTES
}

/// The radar with these pulses in the centre of the band, where a [`Sent`] has its samples.
pub(crate) fn tuned_radar(
    radar: &Radar,
    waveforms: Vec<Waveform>,
    gate: Gate,
) -> Result<Radar, Error> {
    let own = radar.with_pulses(waveforms, gate)?;
    Ok(if radar.offset_hz() == 0.0 { own } else { own.to_builder().offset_hz(0.0).build()? })
}

/// What some rows of a recording say of their own pulses.
pub(crate) struct Sent<'a> {
    /// One for each row.
    pub(crate) waveforms: Vec<Waveform>,
    /// The rows that are to be used.
    pub(crate) chosen: Vec<usize>,
    pub(crate) gate: Gate,
    pub(crate) samples: CowArray<'a, Complex32, Ix2>,
    pub(crate) note: Option<Note>,
}

impl<'a> Sent<'a> {
    /// Only the pulses that carry one of `chosen` are used, or all if there are none. An array's pulses are
    /// those of its first channel.
    pub(crate) fn new(
        radar: &Radar,
        chosen: &[usize],
        samples: ArrayView2<'a, Complex32>,
        first_pulse: u64,
    ) -> Result<Self, Error> {
        let channels = radar.channels();
        let own = |channel: usize| {
            Self::of_channel(
                radar,
                chosen,
                samples.slice_move(s![.., channel..;channels]),
                first_pulse,
            )
        };
        let first = own(0)?;
        if channels == 1 {
            return Ok(first);
        }
        let mut all = Array2::zeros((samples.nrows(), first.samples.ncols() * channels));
        for channel in 0..channels {
            all.slice_mut(s![.., channel..;channels]).assign(&own(channel)?.samples);
        }
        Ok(Self { samples: all.into(), ..first })
    }

    fn of_channel(
        radar: &Radar,
        chosen: &[usize],
        samples: ArrayView2<'a, Complex32>,
        first_pulse: u64,
    ) -> Result<Self, Error> {
        let (rate_hz, gate) = (radar.sample_rate_hz(), radar.gate());
        let samples = tuned(radar, samples, first_pulse)?;
        let all = samples.as_standard_layout();
        let all = all.as_slice().unwrap_or_default();
        let Some(pulse) = radar.recorded_pulse() else {
            let sent = (0..samples.nrows())
                .map(|row| radar.waveform_index(first_pulse.wrapping_add(row as u64)));
            let used = sent
                .clone()
                .enumerate()
                .filter(|(_, index)| chosen.is_empty() || chosen.contains(index));
            let chosen: Vec<usize> = used.map(|(row, _)| row).collect();
            for &row in &chosen {
                check_finite(
                    &all[row * samples.ncols()..][..samples.ncols()],
                    samples.ncols(),
                    first_pulse.wrapping_add(row as u64),
                )?;
            }
            let waveforms = sent.map(|index| radar.waveforms()[index].clone()).collect();
            return Ok(Self { waveforms, chosen, gate, samples, note: None });
        };
        check_finite(all, samples.ncols(), first_pulse)?;
        let (mut waveforms, mut chosen) = (Vec::new(), Vec::new());
        for (index, row) in all.chunks_exact(samples.ncols()).enumerate() {
            let copy: Vec<_> = row[pulse.clone()].iter().copied().map(widen).collect();
            let known = Waveform::sampled(&copy, rate_hz).ok();
            chosen
                .extend((known.is_some() && !is_noise(&row[pulse.clone()], row)).then_some(index));
            waveforms.push(known.unwrap_or_else(|| radar.waveforms()[0].clone()));
        }
        let silent = samples.nrows() - chosen.len();
        let note =
            (silent > 0).then(|| Note::new(NoteKind::Timing).with("missing_pulses", silent as f64));
        let before = radar.row_samples() - gate.samples();
        if before > 0 {
            return Ok(Self {
                waveforms,
                chosen,
                gate,
                samples: samples.slice_move(s![.., before..]),
                note,
            });
        }
        // Delays count from the copy's first sample, and the copy itself is no echo.
        let mut samples = samples.into_owned();
        let ringing = pulse.start.saturating_sub(subpulse_cube::Template::RINGING)
            ..(pulse.end + subpulse_cube::Template::RINGING).min(gate.samples());
        samples.slice_mut(s![.., ringing]).fill(Complex32::ZERO);
        let gate = Gate::new(gate.samples(), -(pulse.start as f64) / rate_hz)?;
        Ok(Self { waveforms, chosen, gate, samples: samples.into(), note })
    }

    /// The radar whose first dwell these rows are.
    pub(crate) fn radar(&self, radar: &Radar) -> Result<Radar, Error> {
        tuned_radar(radar, self.waveforms.clone(), self.gate)
    }

    /// The same as a list of waveforms, in which none stands for all.
    pub(crate) fn chosen_waveforms(&self) -> &[usize] {
        if self.chosen.len() == self.waveforms.len() { &[] } else { &self.chosen }
    }
}

/// The rows with their pulses in the centre of the band. A row that is not finite stays as it is, for
/// the error to name its bad sample.
fn tuned<'a>(
    radar: &Radar,
    samples: ArrayView2<'a, Complex32>,
    first_pulse: u64,
) -> Result<CowArray<'a, Complex32, Ix2>, Error> {
    if radar.offset_hz() == 0.0 {
        return Ok(samples.into());
    }
    let (tuner, mut samples) = (Tuner::new(radar)?, samples.as_standard_layout().into_owned());
    for (index, mut row) in samples
        .rows_mut()
        .into_iter()
        .enumerate()
        .filter(|(_, row)| row.iter().all(|one| one.is_finite()))
    {
        let (row, pulse) =
            (row.as_slice_mut().unwrap_or_default(), first_pulse.wrapping_add(index as u64));
        let (copy, gate) = row.split_at_mut(row.len().saturating_sub(radar.gate().samples()));
        tuner.tune(copy, pulse, 0.0)?;
        tuner.tune(gate, pulse, radar.gate().delay_s())?;
    }
    Ok(samples.into())
}

/// A copy may have been recorded at any gain, so it is taken for noise only if it has both the
/// power of the rest of its row and the envelope of noise, whose fourth moment is 2.
fn is_noise(copy: &[Complex32], row: &[Complex32]) -> bool {
    let power = |samples: &[Complex32]| energy(samples) / samples.len() as f64;
    let usual =
        median(&mut row.chunks(row.len().div_ceil(32).max(8)).map(power).collect::<Vec<_>>());
    let fourth = copy.iter().map(|&sample| widen(sample).norm_sqr().powi(2)).sum::<f64>()
        / copy.len() as f64;
    (0.5 * usual..2.0 * usual).contains(&power(copy)) && fourth > 1.4 * power(copy).powi(2)
}
