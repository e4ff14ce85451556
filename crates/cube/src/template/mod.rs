//! What a radar's echoes are expected to look like.

mod response;
mod shape;
mod shifted;

use std::sync::Arc;

use subpulse_compress::direct::{turn, widen};
use subpulse_compress::{Complex64, Replicas};
use subpulse_radar::{Radar, Waveform};

use self::shape::PHASES;
pub use self::shape::Template;
use crate::Error;
use crate::error::check_memory;

/// Shifted tables can take eight times what those at rest do, and a plan does not count them. So
/// there are none where those pass this, at about 100,000 samples.
const MOST_SHIFTED_BYTES: f64 = 27e6;

/// The [`Template`] of each pulse of a radar. Equal waveforms share one.
#[derive(Debug, Clone)]
pub struct Templates {
    radar: Radar,
    templates: Arc<[Template]>,
    /// `None` for a waveform that is left out.
    of_waveform: Vec<Option<usize>>,
    bursts: Vec<BurstResponse>,
    memory_bytes: u64,
}

/// What a Doppler shift does to the pulses of one burst.
#[derive(Debug, Clone, PartialEq)]
pub struct BurstResponse {
    templates: Vec<usize>,
    longest: usize,
    filter_band_hz: f64,
    samples_per_hz: f64,
}

impl BurstResponse {
    /// The templates that the burst can carry, in rising order; none if all are left out.
    pub fn templates(&self) -> &[usize] {
        &self.templates
    }

    /// The longest of them, which stands for all where they differ.
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// The band of shifts that one matched filter serves.
    pub fn filter_band_hz(&self) -> f64 {
        self.filter_band_hz
    }

    /// Range-Doppler coupling: how far a shift moves the peak. Zero unless the pulse is a sweep.
    pub fn samples_per_hz(&self) -> f64 {
        self.samples_per_hz
    }
}

impl Templates {
    /// Filters the radar's waveforms. If any are `chosen`, by their index, the others are left out.
    ///
    /// Fails if one is chosen that the radar lacks, if no pulse carries a chosen one, or if the
    /// tables would pass 1 GiB.
    pub fn new(radar: &Radar, chosen: &[usize]) -> Result<Self, Error> {
        let (waveforms, rate_hz) = (radar.waveforms(), radar.sample_rate_hz());
        if let Some(index) = chosen.iter().find(|&&index| index >= waveforms.len()) {
            let reason = format!(
                "waveform {index} is chosen, but they are numbered 0 to {}",
                waveforms.len() - 1
            );
            return Err(Error::Unsuitable { reason });
        }
        let (mut distinct, mut of_waveform) =
            (Vec::<&Waveform>::new(), vec![None; waveforms.len()]);
        for index in
            (0..waveforms.len()).filter(|index| chosen.is_empty() || chosen.contains(index))
        {
            let known = distinct.iter().position(|&other| *other == waveforms[index]);
            of_waveform[index] = Some(known.unwrap_or(distinct.len()));
            distinct.extend(known.is_none().then_some(&waveforms[index]));
        }
        let memory_bytes: f64 =
            distinct.iter().map(|waveform| Self::table_bytes(waveform, rate_hz)).sum();
        check_memory(memory_bytes)?;
        let mut energy = 0.0;
        for waveform in &distinct {
            energy += waveform.sample(rate_hz)?.iter().map(Complex64::norm_sqr).sum::<f64>();
        }
        let scale = (distinct.len() as f64 / energy).sqrt();
        let templates = distinct.iter().map(|waveform| -> Result<Template, Error> {
            let template = Template::new(waveform, rate_hz, scale)?;
            let fits = memory_bytes <= MOST_SHIFTED_BYTES;
            Ok(if fits { template.with_shifts(waveform, rate_hz, scale) } else { template })
        });
        let mut all = Self {
            radar: radar.clone(),
            templates: templates.collect::<Result<_, _>>()?,
            of_waveform,
            bursts: Vec::new(),
            memory_bytes: memory_bytes as u64,
        };
        all.bursts = (0..radar.bursts().len()).map(|burst| all.response(burst)).collect();
        if all.bursts.iter().all(|burst| burst.templates.is_empty()) {
            return Err(Error::Unsuitable {
                reason: format!("no burst sends the chosen waveforms, {chosen:?}"),
            });
        }
        Ok(all)
    }

    /// About how much memory the template of a waveform takes.
    pub fn table_bytes(waveform: &Waveform, sample_rate_hz: f64) -> f64 {
        (waveform.width_s() * sample_rate_hz + (2 * Template::RINGING + 8) as f64)
            * (8 * (PHASES + 1)) as f64
    }

    fn response(&self, burst: usize) -> BurstResponse {
        let radar = &self.radar;
        let repeats = radar.pulses_per_dwell().is_multiple_of(radar.waveforms().len());
        let mut templates: Vec<usize> = if repeats || radar.bursts()[burst].waveform().is_some() {
            radar.schedule().pulses(burst).filter_map(|pulse| self.of_pulse(pulse as u64)).collect()
        } else {
            self.of_waveform.iter().flatten().copied().collect()
        };
        templates.sort_unstable();
        templates.dedup();
        let longest = templates
            .iter()
            .copied()
            .max_by_key(|&index| self.templates[index].taps())
            .unwrap_or(0);
        let template = &self.templates[longest];
        let ridge = template.ridge.filter(|_| templates.len() == 1);
        let cycle_hz = radar.sample_rate_hz() / template.taps() as f64;
        // A sweep's filter also stops serving where the echo is a cell longer or shorter than it.
        let stretch_band_hz =
            (2.0 * radar.carrier_hz() * template.cell() / template.taps() as f64).max(cycle_hz);
        BurstResponse {
            templates,
            longest,
            filter_band_hz: ridge
                .map_or(cycle_hz, |ridge| (2.0 * ridge.reach_hz).min(stretch_band_hz)),
            samples_per_hz: ridge.map_or(0.0, |ridge| ridge.samples_per_hz),
        }
    }

    /// A burst's echoes of one template at these shifts, from `lead` samples before their start to
    /// as many after the end of the longest. Their phase is zero in the middle of that one.
    ///
    /// # Panics
    /// If there is no such burst or template.
    pub fn replicas(
        &self,
        (burst, template): (usize, usize),
        shifts_hz: impl Iterator<Item = f64>,
        lead: usize,
    ) -> Result<Replicas, Error> {
        let (radar, template) = (self.radar(), &self.all()[template]);
        let longest = self.all()[self.bursts()[burst].longest()].taps();
        let (taps, half) = (longest + 1 + 2 * lead, template.width() / 2.0);
        let mut samples = Vec::new();
        for doppler_hz in shifts_hz {
            let stretch = (1.0 - doppler_hz / radar.carrier_hz()).clamp(0.5, 2.0);
            let cycles = doppler_hz / (stretch * radar.sample_rate_hz());
            let template = template.at_shift(cycles);
            samples.extend((0..taps).map(|tap| tap as f64 - lead as f64).map(|time| {
                widen(template.at(half + (time - half) / stretch))
                    * turn(cycles * (time - longest as f64 / 2.0))
            }));
        }
        Ok(Replicas::each(&samples, taps)?)
    }

    /// The radar.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// The distinct templates.
    pub fn all(&self) -> &[Template] {
        &self.templates
    }

    /// Which of them a pulse carries, counted from the recording's first; `None` if it is left out.
    pub fn of_pulse(&self, pulse: u64) -> Option<usize> {
        self.of_waveform[self.radar.schedule().waveform(pulse)]
    }

    /// Whether some waveform is left out.
    pub fn is_partial(&self) -> bool {
        self.of_waveform.contains(&None)
    }

    /// The response of each burst.
    pub fn bursts(&self) -> &[BurstResponse] {
        &self.bursts
    }

    /// About how much memory the tables take.
    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }
}
