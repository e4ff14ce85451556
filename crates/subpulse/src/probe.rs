//! Cleaned samples, to be read pulse by pulse along any trajectory.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::ArrayView2;
use num_complex::{Complex32, Complex64};
use subpulse_compress::Helpers;
use subpulse_compress::direct::{accumulate, correlate, energy, fill_tone, overlap, turn, widen};
use subpulse_condition::{Blanks, Conditioned, Conditioner};
use subpulse_cube::{Template, Templates};
use subpulse_detect::median;
use subpulse_radar::{Processing, Radar, Trajectory};

use crate::Error;
use crate::model::renewal::{self, Sent};
use crate::model::{Information, Layout};
use crate::residual::{check_shape, copy_and_condition};
use crate::search::quiet_level;
use crate::tuning::LEAST_INSIDE;

/// The rows whose quiet stretches give a dwell's noise.
const NOISE_ROWS: usize = 7;

/// Prepares dwells for those who know about where their target is, as a tracker does.
///
/// Plan it once, and share it between threads.
///
/// ```
/// use subpulse::scene::{Scene, Target};
/// use subpulse::{Burst, Gate, Probe, Processing, Radar, Trajectory, Waveform};
/// let radar = Radar::builder(1e9, 1e6)
///     .waveform(Waveform::barker(13, 26e-6)?)
///     .gate(Gate::new(300, 30e-6)?)
///     .burst(Burst::new(2000.0, 10)?)
///     .build()?;
/// let samples = Scene::new(radar.clone()).with_target(Target::new(20e3, 900.0, 30.0)?).dwell(1, 0)?;
/// let dwell = Probe::new(&radar, &Processing::new(), &[], 1000.0)?.clean(samples.view(), 0)?;
/// let reading = dwell.read(4, &Trajectory::new(20e3, 900.0, 0.0), &[], false).unwrap();
/// assert!((60.0..160.0).contains(&reading.value().norm_sqr())); // 20 dB a pulse
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Probe {
    radar: Radar,
    processing: Processing,
    chosen: Vec<usize>,
    max_speed_mps: f64,
    /// `None` where each dwell needs its own.
    plan: Option<(Arc<Layout>, Conditioner)>,
}

/// One dwell's samples without their interference and clutter.
#[derive(Debug, Clone)]
pub struct CleanDwell {
    layout: Arc<Layout>,
    samples: Vec<Complex32>,
    sent: Vec<Option<usize>>,
    blanks: Blanks,
    noise: f64,
}

/// What one pulse's matched filter gives along a trajectory.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    value: Complex64,
    slopes: [Complex64; 2],
    information: [f64; 3],
    disturbance: f64,
}

impl Reading {
    /// The output, without the trajectory's own phase. All else in its samples has the power 1 in it.
    pub fn value(&self) -> Complex64 {
        self.value
    }

    /// Its change with each metre of range and each m/s of range rate, with the carrier's phase held.
    pub fn slopes(&self) -> [Complex64; 2] {
        self.slopes
    }

    /// Fisher's information in the envelope of an echo of power 1: on range, on range rate, and on
    /// both. The phase is not counted.
    pub fn information(&self) -> [f64; 3] {
        self.information
    }

    /// The power of all else in its samples, over the noise's; at least 1.
    pub fn disturbance(&self) -> f64 {
        self.disturbance
    }
}

impl Probe {
    /// Plans for range rates within ±`max_speed_mps`. Only the pulses that carry one of `waveforms`
    /// are used, or all if there are none.
    ///
    /// Fails as [`Receiver::for_waveforms`](crate::Receiver::for_waveforms) does on the pulses and ranges.
    pub fn new(
        radar: &Radar,
        processing: &Processing,
        waveforms: &[usize],
        max_speed_mps: f64,
    ) -> Result<Self, Error> {
        let mut probe = Self {
            radar: radar.clone(),
            processing: *processing,
            chosen: waveforms.to_vec(),
            max_speed_mps,
            plan: None,
        };
        if !renewal::is_needed(radar, radar.pulses_per_dwell()) {
            probe.plan = Some(probe.plan(radar, waveforms)?);
        }
        Ok(probe)
    }

    fn plan(&self, radar: &Radar, chosen: &[usize]) -> Result<(Arc<Layout>, Conditioner), Error> {
        let span_hz = radar.doppler_hz(self.max_speed_mps).abs().min(radar.carrier_hz() / 4.0);
        let layout = Layout::new(Templates::new(radar, chosen).map_err(Error::of_scan)?);
        let layout = layout.with_ranges(&self.processing)?.with_span(span_hz, 2.0 * span_hz);
        Ok((Arc::new(layout), Conditioner::new(radar, &self.processing, self.max_speed_mps)?))
    }

    /// Whether each dwell's pulses are filtered anew, as recorded ones and those of very many codes are.
    pub fn renews_pulses(&self) -> bool {
        self.plan.is_none()
    }

    /// Cleans a copy of a dwell. The arguments and errors are those of
    /// [`Receiver::process`](crate::Receiver::process).
    pub fn clean(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
    ) -> Result<CleanDwell, Error> {
        let first_pulse = self.radar.first_pulse(dwell);
        check_shape(&self.radar, samples)?;
        if let Some(plan) = &self.plan {
            return CleanDwell::new(plan, samples, first_pulse);
        }
        let sent = Sent::new(&self.radar, &self.chosen, samples, first_pulse)?;
        let mut clean = CleanDwell::new(
            &self.plan(&sent.radar(&self.radar)?, sent.chosen_waveforms())?,
            sent.samples.view(),
            0,
        )?;
        if sent.chosen.is_empty() {
            clean.sent.fill(None);
        }
        Ok(clean)
    }
}

/// One pulse's model echo.
struct Placed<'a> {
    dwell: &'a CleanDwell,
    template: &'a Template,
    row: usize,
    lag: f64,
    stretch: f64,
    turns: f64,
    cycles: f64,
    carrier: Vec<Complex32>,
}

impl Placed<'_> {
    /// Renders it so many samples later, under the same carrier. Gives its start, and what scales
    /// its output to noise of power 1 and takes its phase out.
    fn render(&self, moved: f64, echo: &mut [Complex32]) -> Option<(isize, Complex64)> {
        let (start, whole) = self.template.at_shift(self.cycles).render(
            self.lag + moved,
            self.stretch,
            &self.carrier,
            echo,
        );
        self.dwell.blanks.clear(self.row, start, echo);
        let inside = energy(&echo[overlap(self.dwell.layout.gate_samples(), start, echo.len()).1]);
        let turns =
            self.turns + self.cycles * (start as f64 - self.lag - self.template.width() / 2.0);
        (inside > LEAST_INSIDE * whole).then(|| (start, turn(-turns) / inside.sqrt()))
    }
}

impl CleanDwell {
    fn new(
        (layout, conditioner): &(Arc<Layout>, Conditioner),
        given: ArrayView2<'_, Complex32>,
        first_pulse: u64,
    ) -> Result<Self, Error> {
        let (mut samples, mut sent, mut conditioned) =
            (Vec::new(), Vec::new(), Conditioned::default());
        copy_and_condition(
            (layout, conditioner, Helpers::None),
            (given, first_pulse),
            (&mut samples, &mut sent, &mut conditioned),
        )?;
        let rows = samples
            .chunks_exact(layout.gate_samples())
            .zip(&sent)
            .filter(|(_, sent)| sent.is_some());
        let some = rows.step_by(sent.iter().flatten().count().div_ceil(NOISE_ROWS).max(1));
        let mut levels: Vec<f64> =
            some.map(|(row, _)| quiet_level(row, layout, &layout.bursts[0])).collect();
        let noise = median(&mut levels).max(1e-9 * energy(&samples) / samples.len() as f64);
        Ok(Self {
            layout: Arc::clone(layout),
            samples,
            sent,
            blanks: conditioned.blanks().clone(),
            noise,
        })
    }

    /// The dwell's pulses that are in use, in order.
    pub fn pulses(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.sent.len()).filter(|&pulse| self.sent[pulse].is_some())
    }

    /// The width of the finest range cell.
    pub fn cell_m(&self) -> f64 {
        self.layout.cell * self.layout.radar().range_step_m()
    }

    /// How much farther a pulse's echo seems for each m/s of its range rate, to a filter at rest;
    /// 0 unless it is a sweep or like one.
    pub fn coupling_s(&self, pulse: usize) -> f64 {
        let radar = self.layout.radar();
        let Some(&Some(template)) = self.sent.get(pulse) else { return 0.0 };
        let [of_frequency, of_time, joint] = self.layout.templates.all()[template].moments();
        let samples_per_hz = -joint / of_frequency / radar.sample_rate_hz();
        if joint * joint > 0.5 * of_frequency * of_time {
            samples_per_hz * radar.doppler_hz(1.0) * radar.range_step_m()
        } else {
            0.0
        }
    }

    /// About how much memory it takes, with its pulses.
    pub fn memory_bytes(&self) -> u64 {
        let is_shared = Arc::strong_count(&self.layout) > 1;
        8 * self.samples.len() as u64
            + if is_shared { 0 } else { self.layout.templates.memory_bytes() }
    }

    /// Where a pulse's echo lands; `None` if that pulse or row is not in use.
    fn place(&self, pulse: usize, trajectory: &Trajectory) -> Option<Placed<'_>> {
        let (layout, radar) = (&*self.layout, self.layout.radar());
        let (template, rate_hz) =
            (&layout.templates.all()[(*self.sent.get(pulse)?)?], radar.sample_rate_hz());
        let (arrival, row, lag) = layout.place((pulse, template), trajectory, &self.sent)?;
        let stretch = arrival.stretch().max(layout.stretches[0]).min(layout.stretches[1]);
        let (cycles, mut carrier) = (
            arrival.doppler_hz() / (rate_hz * arrival.stretch()),
            vec![Complex32::ZERO; template.length(stretch)],
        );
        fill_tone(&mut carrier, Complex64::ONE, cycles);
        Some(Placed {
            dwell: self,
            template,
            row,
            lag,
            stretch,
            turns: arrival.turns(),
            cycles,
            carrier,
        })
    }

    /// Reads one of the dwell's pulses along a trajectory, whose time counts from the dwell's first
    /// pulse. The echoes of `others` are first taken out of its samples, each at the amplitude that fits.
    ///
    /// Its slopes take as long as all the rest, and are zero unless they are asked for.
    ///
    /// `None` if the pulse is not in use, or too little of its echo meets samples.
    pub fn read(
        &self,
        pulse: usize,
        trajectory: &Trajectory,
        others: &[Trajectory],
        has_slopes: bool,
    ) -> Option<Reading> {
        let (own, radar, gate) =
            (self.place(pulse, trajectory)?, self.layout.radar(), self.layout.gate_samples());
        let (template, length, rate_hz) = (own.template, own.carrier.len(), radar.sample_rate_hz());
        let mut samples = Cow::from(&self.samples[own.row * gate..][..gate]);
        let is_near = |other: &Placed<'_>| {
            other.row == own.row && (other.lag - own.lag).abs() < length as f64
        };
        for other in others.iter().filter_map(|other| self.place(pulse, other)).filter(is_near) {
            let mut echo = other.carrier.clone();
            if let Some((start, scale)) = other.render(0.0, &mut echo) {
                let amplitude = correlate(&samples, start, &echo) * scale.norm_sqr() as f32;
                accumulate(samples.to_mut(), start, &echo, -amplitude);
            }
        }
        let (samples, echo) = (&*samples, &mut own.carrier.clone()[..]);
        let step = 0.25 * template.cell().min(2.0);
        let mut beside = |moved: f64| {
            own.render(moved, echo)
                .map(|(start, scale)| widen(correlate(samples, start, echo)) * scale)
        };
        let by_lag = if has_slopes {
            (beside(step)? - beside(-step)?) / (2.0 * step)
        } else {
            Complex64::ZERO
        };
        let (start, scale) = own.render(0.0, echo)?;
        let value = widen(correlate(samples, start, echo)) * scale;
        let mut by_cycles = Complex64::ZERO;
        if has_slopes {
            let middle = (own.lag + template.width() / 2.0 - start as f64) as f32;
            echo.iter_mut().zip(0..).for_each(|(tap, n)| *tap *= n as f32 - middle);
            by_cycles = widen(correlate(samples, start, echo)) * scale * Complex64::new(0.0, -TAU);
        }
        let held = &samples[overlap(samples.len(), start, length).0];
        let count = held.len().max(2) as f64;
        let excess = (energy(held) - value.norm_sqr()) / (count - 1.0)
            - self.noise * (1.0 + 3.0 / count.sqrt());
        let level = self.noise + template.correlated_samples() * excess.max(0.0);
        let (lag_per_m, cycles_per_mps) =
            (radar.range_step_m().recip(), radar.doppler_hz(1.0) / rate_hz);
        let [of_frequency, of_time, joint] =
            template.moments().map(|moment| Information::SCALE * moment);
        level.is_normal().then(|| Reading {
            value: value / level.sqrt(),
            slopes: [by_lag * lag_per_m, by_cycles * cycles_per_mps]
                .map(|slope| slope / level.sqrt()),
            information: [
                of_frequency * lag_per_m.powi(2),
                of_time * cycles_per_mps.powi(2),
                -joint * lag_per_m * cycles_per_mps,
            ],
            disturbance: level / self.noise,
        })
    }
}
