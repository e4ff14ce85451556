use std::ops::Range;

use num_complex::Complex32;
use subpulse_compress::{Dft, Helpers};
use subpulse_radar::{Clutter, Interference, Processing, Radar, Waveform};

use crate::clipping::note_clipping;
use crate::clutter::adapt;
use crate::fill::blank_runs;
use crate::impulses::{Echoes, Impulse, find_impulses};
use crate::offset::remove_offset;
use crate::rows::{CHUNK, Rows, highest, push_chunk_powers, survey};
use crate::tones::{self, Tones};
use crate::{Blanks, ClutterFilter, Error, Note, NoteKind, Tuner};

/// The plan for cleaning one radar's dwells. Share it between threads.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct Conditioner {
    pub(crate) radar: Radar,
    pub(crate) clutter: Clutter,
    /// `None` if the pulse lies in the centre of the band.
    tuner: Option<Tuner>,
    /// `None` if interference is kept.
    interference: Option<(Tones, Echoes)>,
    /// For each row: whether a far echo can lie elsewhere in it than in the rows beside it.
    is_irregular: Vec<bool>,
}

/// What was done to a dwell. It also holds working memory, so reuse it.
#[derive(Debug, Default)]
pub struct Conditioned {
    pub(crate) blanks: Blanks,
    pub(crate) filter: ClutterFilter,
    pub(crate) notes: Vec<Note>,
    pub(crate) powers: Vec<f32>,
    /// For each row: whether it may hold a run of one value.
    repeats: Vec<bool>,
    pub(crate) tones: tones::Buffers,
}

impl Conditioned {
    /// Lets `fill` set each row of `gate` samples, and measures it while it is in cache. Gives the
    /// highest power, which is NaN or infinite if a sample is.
    #[doc(hidden)]
    pub fn survey(
        &mut self,
        (samples, gate): (&mut [Complex32], usize),
        helpers: Helpers,
        fill: impl Fn(usize, &mut [Complex32]) + Sync,
    ) -> f32 {
        let (pulses, each) = (samples.len() / gate, gate.div_ceil(CHUNK));
        self.powers.resize(pulses * each, 0.0);
        self.repeats.resize(pulses, false);
        let (helpers, piece) = helpers.for_pulses(pulses, gate);
        let results = self.powers.chunks_mut(piece * each).zip(self.repeats.chunks_mut(piece));
        let pieces = samples.chunks_mut(piece * gate).zip(results).enumerate();
        helpers.each(pieces, &mut (), |(), (index, (rows, (powers, repeats)))| {
            let rows = rows.chunks_exact_mut(gate).zip(powers.chunks_exact_mut(each)).zip(repeats);
            for (pulse, ((row, powers), repeats)) in (index * piece..).zip(rows) {
                fill(pulse, row);
                *repeats = survey(row, powers);
            }
        });
        highest(&self.powers)
    }

    /// The samples that hold nothing.
    pub fn blanks(&self) -> &Blanks {
        &self.blanks
    }

    /// Gives up some columns of some rows, which are set to zero in the dwell's `samples`.
    ///
    /// # Panics
    /// If they are not in the dwell that was conditioned.
    pub fn blank(&mut self, samples: &mut [Complex32], rows: Range<usize>, columns: Range<usize>) {
        let gate = samples.len() / self.blanks.rows();
        for row in rows.filter(|_| !columns.is_empty()) {
            samples[row * gate..][columns.clone()].fill(Complex32::ZERO);
            self.blanks.insert(row, columns.clone());
        }
    }

    /// The filter that all samples have been through.
    pub fn filter(&self) -> &ClutterFilter {
        &self.filter
    }

    /// What was found; nothing for a clean dwell.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Whether a pulse's power is spread over most of its length, unlike that of a train of short ones.
fn is_filled(waveform: &Waveform, sample_rate_hz: f64) -> bool {
    let powers: Vec<f64> = waveform
        .sample(sample_rate_hz)
        .unwrap_or_default()
        .iter()
        .map(|tap| tap.norm_sqr())
        .collect();
    powers.iter().sum::<f64>().powi(2)
        > 0.7 * powers.len() as f64 * powers.iter().map(|power| power * power).sum::<f64>()
}

impl Conditioner {
    /// Plans with the clutter and interference settings of `processing`, for echoes whose range
    /// rates lie within ±`max_speed_mps`. Fails only for a gate too long for an FFT.
    pub fn new(radar: &Radar, processing: &Processing, max_speed_mps: f64) -> Result<Self, Error> {
        let (gate, rate_hz, waveforms) =
            (radar.gate().samples(), radar.sample_rate_hz(), radar.waveforms());
        let width = |waveform: &Waveform| waveform.width_s() * rate_hz;
        let (shortest, longest) =
            (waveforms.iter().map(width).fold(f64::MAX, f64::min) as usize, radar.longest_taps());
        let times_s = radar.schedule().times_s();
        let longest_interval_s =
            times_s.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let echoes = Echoes {
            shortest: if waveforms.iter().all(|waveform| is_filled(waveform, rate_hz)) {
                shortest / CHUNK
            } else {
                0
            },
            longest: longest.div_ceil(CHUNK),
            drift_a_pulse: max_speed_mps.abs() * longest_interval_s
                / (radar.range_step_m() * CHUNK as f64),
            uneven: longest.saturating_sub(shortest + 1).div_ceil(CHUNK),
        };
        let is_narrow = |waveform: &&Waveform| {
            waveform.bandwidth_hz() * waveform.width_s() < 8.0
                && 2.0 * width(waveform) > gate as f64
        };
        let reach = |waveform: &Waveform| {
            (radar.doppler_hz(max_speed_mps).abs() + waveform.bandwidth_hz()) / rate_hz
        };
        let tones = Tones {
            dft: Dft::new(subpulse_compress::FilterBank::<f32>::best_block_length(gate, 1))?,
            echo_band: waveforms.iter().filter(is_narrow).map(reach).fold(0.0, f64::max),
            sample_rate_hz: rate_hz,
        };
        let interference =
            (processing.interference() == Interference::Remove).then_some((tones, echoes));
        let schedule = radar.schedule();
        let is_irregular = |row: usize| {
            let burst = schedule.burst(row as u64);
            let (first, is_even) =
                (schedule.pulses(burst).start, schedule.intervals_s(burst).len() == 1);
            let late = processing
                .max_range_m()
                .map_or(0, |range_m| radar.landing(first as u64, radar.lag(range_m)).0);
            late > 0 && (!is_even || (row - first) as u64 <= late)
        };
        let is_irregular = (0..radar.pulses_per_dwell()).map(is_irregular).collect();
        let tuner = (radar.offset_hz() != 0.0).then(|| Tuner::new(radar)).transpose()?;
        Ok(Self {
            tuner,
            radar: radar.clone(),
            clutter: processing.clutter(),
            interference,
            is_irregular,
        })
    }

    /// Cleans the dwell that starts with this pulse of the recording, in place. The
    /// samples must be finite, and their powers fit in `f32`.
    ///
    /// `used` says which rows hold a pulse; the others must be zero. A row that turns out to hold
    /// only fill is taken out of use. Fails if the lengths are not those of a dwell.
    pub fn run(
        &self,
        (samples, first_pulse): (&mut [Complex32], u64),
        used: &mut [bool],
        result: &mut Conditioned,
    ) -> Result<(), Error> {
        let (gate, pulses) = (self.radar.gate().samples(), self.radar.pulses_per_dwell());
        if (samples.len(), used.len()) != (pulses * gate, pulses) {
            return Err(Error::Shape { samples: samples.len(), rows: used.len(), pulses, gate });
        }
        result.survey((samples, gate), Helpers::None, |_, _| ());
        self.run_surveyed((samples, first_pulse), used, result)
    }

    /// The same, for a dwell that `result` has [surveyed](Conditioned::survey).
    #[doc(hidden)]
    pub fn run_surveyed(
        &self,
        (samples, first_pulse): (&mut [Complex32], u64),
        used: &mut [bool],
        result: &mut Conditioned,
    ) -> Result<(), Error> {
        let mut impulses = self.clean((samples, first_pulse), used, result)?;
        // 4. The clutter, and the interference that lay under it.
        let Conditioned { blanks, filter, notes, powers, tones, .. } = result;
        if self.clutter != Clutter::None && used.contains(&true) {
            let mut rows = Rows::new(samples, used, blanks);
            self.plan_filter(&rows, used, filter);
            let hidden = self.remove_clutter(&mut rows, filter, (powers, tones), notes)?;
            if !hidden.is_empty() {
                bridge_blanks(&mut rows, filter);
            }
            impulses.extend(hidden);
        }
        notes.extend(note_impulses(&impulses));
        Ok(())
    }

    /// The steps before the clutter filter. Gives the impulses that it blanked.
    pub(crate) fn clean(
        &self,
        (samples, first_pulse): (&mut [Complex32], u64),
        used: &mut [bool],
        result: &mut Conditioned,
    ) -> Result<Vec<Impulse>, Error> {
        let (radar, gate, pulses) = (&self.radar, self.radar.gate().samples(), used.len());
        let Conditioned { blanks, filter, notes, powers, repeats, tones } = result;
        blanks.reset(pulses);
        filter.clear();
        notes.clear();
        let mut rows = Rows::new(samples, used, blanks);

        // 1. What the recorder did to the samples.
        notes.extend(blank_runs(&mut rows, repeats, radar.longest_taps()));
        used.fill(false);
        rows.used.iter().for_each(|&row| used[row] = true);
        if rows.used.is_empty() {
            return Ok(Vec::new());
        }
        if rows.used.len() < pulses || !rows.blanks.is_empty() {
            measure_powers(&rows, powers);
        }
        notes.extend(note_clipping(&rows, powers));
        // 2. The radio's constant, which in a short gate cannot be told from an echo at rest; the tuning.
        let is_apart = self.tuner.is_some()
            || self.clutter == Clutter::None && gate >= 3 * radar.longest_taps();
        let has_changed = is_apart && remove_offset(&mut rows) || self.tuner.is_some();
        if let Some(tuner) = &self.tuner {
            for &row in &rows.used {
                let samples = &mut rows.samples[row * gate..][..gate];
                tuner.tune(
                    samples,
                    first_pulse.wrapping_add(row as u64),
                    radar.gate().delay_s(),
                )?;
                rows.blanks.clear(row, 0, samples);
            }
        }
        // 3. Interference that stands above the clutter.
        let impulses = self.remove_interference(
            &mut rows,
            (powers, !has_changed),
            self.clutter != Clutter::None,
            tones,
            notes,
        )?;
        impulses.iter().for_each(|impulse| rows.blank(impulse.row, impulse.columns.clone()));
        Ok(impulses)
    }

    pub(crate) fn removes_interference(&self) -> bool {
        self.interference.is_some()
    }

    /// Removes carriers and finds impulses. `powers` come with whether they are still the rows'.
    fn remove_interference(
        &self,
        rows: &mut Rows<'_>,
        (powers, are_current): (&mut Vec<f32>, bool),
        has_clutter: bool,
        buffers: &mut tones::Buffers,
        notes: &mut Vec<Note>,
    ) -> Result<Vec<Impulse>, Error> {
        let Some((tones, echoes)) = &self.interference else { return Ok(Vec::new()) };
        let carriers = tones.remove(rows, has_clutter, buffers)?;
        if !are_current || !carriers.is_empty() {
            measure_powers(rows, powers);
        }
        notes.extend(carriers);
        Ok(find_impulses(rows, powers, *echoes, &self.is_irregular))
    }

    pub(crate) fn plan_filter(&self, rows: &Rows<'_>, used: &[bool], filter: &mut ClutterFilter) {
        let (schedule, is_notch) = (self.radar.schedule(), self.clutter == Clutter::Notch);
        for pulses in (0..self.radar.bursts().len()).map(|burst| schedule.pulses(burst)) {
            if is_notch || pulses.len() < 2 {
                filter.push_notch(pulses, used, rows.gate);
            } else {
                adapt(filter, rows, pulses, schedule.times_s(), self.radar.longest_taps());
            }
        }
    }

    /// Also gives the impulses that lay under the clutter. They are among the blanks, but not yet bridged.
    pub(crate) fn remove_clutter(
        &self,
        rows: &mut Rows<'_>,
        filter: &ClutterFilter,
        (powers, tones): (&mut Vec<f32>, &mut tones::Buffers),
        notes: &mut Vec<Note>,
    ) -> Result<Vec<Impulse>, Error> {
        // A notch may be applied twice, which removes the first one's rounding: under strong
        // clutter that is a signal.
        for _ in 0..if self.clutter == Clutter::Notch { 2 } else { 1 } {
            filter.apply(rows.samples, rows.gate);
        }
        bridge_blanks(rows, filter);
        let hidden = self.remove_interference(rows, (powers, false), false, tones, notes)?;
        hidden.iter().for_each(|impulse| rows.blanks.insert(impulse.row, impulse.columns.clone()));
        Ok(hidden)
    }
}

fn measure_powers(rows: &Rows<'_>, powers: &mut Vec<f32>) {
    powers.clear();
    rows.used.iter().for_each(|&row| push_chunk_powers(rows.row(row), powers));
}

/// A hole in strong clutter is an impulse to the filter. Holes in one column move each other, so
/// they are bridged in rounds.
pub(crate) fn bridge_blanks(rows: &mut Rows<'_>, filter: &ClutterFilter) {
    let Rows { samples, gate, used, blanks } = rows;
    for _ in 0..if blanks.is_empty() { 0 } else { 4 } {
        for &row in used.iter() {
            let holes = blanks.of_row(row).iter().filter(|hole| {
                samples[row * *gate..][(*hole).clone()]
                    .iter()
                    .any(|&value| value != Complex32::ZERO)
            });
            holes
                .cloned()
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|hole| filter.bridge(samples, *gate, row, hole));
        }
    }
    for &row in used.iter() {
        blanks.clear(row, 0, &mut samples[row * *gate..][..*gate]);
    }
}

pub(crate) fn note_impulses(impulses: &[Impulse]) -> Option<Note> {
    let highest = impulses.iter().map(|impulse| impulse.over_usual).reduce(f32::max)?;
    let samples: usize = impulses.iter().map(|impulse| impulse.columns.len()).sum();
    let note = Note::new(NoteKind::Impulses)
        .with("count", impulses.len() as f64)
        .with("samples", samples as f64);
    Some(note.with("power_db", 10.0 * f64::from(highest.min(1e30)).log10()))
}
