use std::ops::Range;
use std::sync::Arc;

use subpulse_array::AntennaArray;
use subpulse_waveform::{Shape, Waveform};

use crate::error::{Error, count, positive, require};
use crate::schedule::Schedule;
use crate::timing::{Burst, Gate, Stagger};
use crate::{SPEED_OF_LIGHT_MPS, limits};

/// What the phase of an [offset](Radar::offset_hz) counts from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum OffsetPhase {
    /// It runs on with time, as an intermediate frequency's does.
    #[default]
    Running,
    /// It starts again with each pulse, as that of a stored pulse which is played each time.
    PerPulse,
}

/// Collects the parts of a [`Radar`]. Start with [`Radar::builder`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct RadarBuilder {
    carrier_hz: f64,
    sample_rate_hz: f64,
    propagation_speed_mps: f64,
    offset_hz: f64,
    offset_phase: OffsetPhase,
    waveforms: Vec<Waveform>,
    gate: Option<Gate>,
    bursts: Vec<Stagger>,
    array: Option<Arc<AntennaArray>>,
}

impl RadarBuilder {
    /// Replaces the carrier.
    pub fn carrier_hz(self, carrier_hz: f64) -> Self {
        Self { carrier_hz, ..self }
    }

    /// Replaces all the waveforms.
    pub fn waveforms(self, waveforms: Vec<Waveform>) -> Self {
        Self { waveforms, ..self }
    }

    /// For sonar and the like. Default: the speed of light.
    pub fn propagation_speed_mps(self, propagation_speed_mps: f64) -> Self {
        Self { propagation_speed_mps, ..self }
    }

    /// Where the pulse's centre lies in the samples' spectrum. It may be above the sample rate, and
    /// then counts in full for the phase from pulse to pulse. Default: 0.
    pub fn offset_hz(self, offset_hz: f64) -> Self {
        Self { offset_hz, ..self }
    }

    /// Default: [`OffsetPhase::Running`].
    pub fn offset_phase(self, offset_phase: OffsetPhase) -> Self {
        Self { offset_phase, ..self }
    }

    /// Adds a waveform. Several take turns pulse by pulse, running on from dwell to dwell.
    pub fn waveform(mut self, waveform: Waveform) -> Self {
        self.waveforms.push(waveform);
        self
    }

    /// Sets what is stored of each pulse interval. Without a gate the radar records continuously.
    pub fn gate(self, gate: Gate) -> Self {
        Self { gate: Some(gate), ..self }
    }

    /// Records several antennas, or with `None` one channel. Default: one.
    pub fn array(self, array: impl Into<Option<AntennaArray>>) -> Self {
        Self { array: array.into().map(Arc::new), ..self }
    }

    /// Adds a burst to the end of the dwell.
    pub fn burst(self, burst: Burst) -> Self {
        self.staggered_burst(burst.into())
    }

    /// Adds a burst of uneven intervals to the end of the dwell.
    pub fn staggered_burst(mut self, stagger: Stagger) -> Self {
        self.bursts.push(stagger);
        self
    }

    /// Checks that the parts fit together and lie within the [`limits`].
    ///
    /// Fails if they do not, and names the first value that is at fault.
    pub fn build(self) -> Result<Radar, Error> {
        positive("carrier_hz", self.carrier_hz)?;
        positive("sample_rate_hz", self.sample_rate_hz)?;
        positive("propagation_speed_mps", self.propagation_speed_mps)?;
        require(self.offset_hz.abs() <= 1e15, "offset_hz", self.offset_hz, "finite, within ±1e15")?;
        count("the number of waveforms", self.waveforms.len(), limits::WAVEFORMS)?;
        count("the number of bursts", self.bursts.len(), limits::BURSTS)?;
        let (is_recorded, turns) = (
            self.waveforms.iter().any(|one| *one.shape() == Shape::Recorded),
            self.waveforms.len(),
        );
        require(
            !is_recorded || turns == 1,
            "the number of waveforms",
            turns as f64,
            "1 where kind is \"recorded\"",
        )?;
        let mut longest_taps = 0;
        for (index, waveform) in self.waveforms.iter().enumerate() {
            let taps = waveform.taps(self.sample_rate_hz);
            longest_taps =
                taps.map_err(|cause| Error::Waveform { index, cause })?.max(longest_taps);
        }
        self.bursts
            .iter()
            .enumerate()
            .try_for_each(|(index, burst)| self.check_burst(index, burst))?;

        let gate = self.gate.map_or_else(|| self.whole_interval(), Ok)?;
        let expected = format_args!("at least the {longest_taps} samples of the pulse (width_s)");
        require(gate.samples() >= longest_taps, "samples", gate.samples() as f64, expected)?;
        let bursts: Vec<Burst> = self.bursts.iter().map(Stagger::burst).collect();
        let dwell_samples = (gate.samples() + if is_recorded { longest_taps } else { 0 })
            .saturating_mul(bursts.iter().map(Burst::pulses).sum());
        count("pulses × samples in a dwell", dwell_samples, limits::DWELL_SAMPLES)?;
        let channels = self.array.as_ref().map_or(1, |array| array.channels());
        count(
            "pulses × samples × channels in a dwell",
            dwell_samples * channels,
            limits::DWELL_SAMPLES,
        )?;
        let schedule = Schedule::new(&self.bursts, self.waveforms.len());
        Ok(Radar { parts: self, gate, longest_taps, bursts, schedule })
    }

    fn check_burst(&self, index: usize, stagger: &Stagger) -> Result<(), Error> {
        let (burst, prf_hz) = (stagger.burst(), highest_prf_hz(stagger));
        let known = self.waveforms.len();
        let own = burst.waveform().unwrap_or(0);
        let expected = format_args!("below the number of waveforms, {known}");
        require(own < known, "the waveform of a burst", own as f64, expected)?;
        let sent = burst.waveform().map_or(&self.waveforms[..], |own| &self.waveforms[own..=own]);
        let width_s = sent.iter().map(Waveform::width_s).fold(0.0, f64::max);
        if width_s * prf_hz > 1.0 + 1e-9 {
            return Err(Error::PulseTooLong { burst: index, width_s, prf_hz });
        }
        Ok(())
    }

    fn whole_interval(&self) -> Result<Gate, Error> {
        let prf_hz = self.bursts.iter().map(highest_prf_hz).fold(0.0, f64::max);
        let samples = (self.sample_rate_hz / prf_hz + 1e-6) as usize;
        count(
            "the pulse interval in samples (sample_rate_hz / prf_hz)",
            samples,
            limits::GATE_SAMPLES,
        )?;
        Gate::new(samples, 0.0)
    }
}

fn highest_prf_hz(stagger: &Stagger) -> f64 {
    match stagger.intervals_s() {
        [_] => stagger.burst().prf_hz(),
        _ => stagger.shortest_interval_s().recip(),
    }
}

/// A pulsed radar, checked once and valid from then on.
///
/// A *dwell* is the bursts in order. Its samples are one row of [`Gate::samples`] a pulse,
/// row after row. Every row starts exactly [`Gate::delay_s`] after its pulse, so whatever cuts a
/// continuous recording into rows must interpolate where a pulse starts between two samples:
/// rounding would shake a strong echo by half a sample and scatter it over all Doppler bins.
#[derive(Debug, Clone, PartialEq)]
pub struct Radar {
    parts: RadarBuilder,
    gate: Gate,
    longest_taps: usize,
    bursts: Vec<Burst>,
    schedule: Schedule,
}

impl Radar {
    /// Starts a description. It needs at least one waveform and one burst.
    pub fn builder(carrier_hz: f64, sample_rate_hz: f64) -> RadarBuilder {
        RadarBuilder {
            carrier_hz,
            sample_rate_hz,
            propagation_speed_mps: SPEED_OF_LIGHT_MPS,
            offset_hz: 0.0,
            offset_phase: OffsetPhase::Running,
            waveforms: Vec::new(),
            gate: None,
            bursts: Vec::new(),
            array: None,
        }
    }

    /// The description again, to change a part of it.
    pub fn to_builder(&self) -> RadarBuilder {
        self.parts.clone()
    }

    /// The same radar with other waveforms, which take turns in all bursts, and with this gate.
    ///
    /// Fails as [`RadarBuilder::build`] does.
    pub fn with_pulses(&self, waveforms: Vec<Waveform>, gate: Gate) -> Result<Self, Error> {
        let bursts =
            self.parts.bursts.iter().cloned().map(Stagger::with_waveforms_in_turn).collect();
        RadarBuilder {
            waveforms,
            gate: Some(gate),
            bursts,
            array: self.parts.array.clone(),
            ..self.parts
        }
        .build()
    }

    /// The same radar with other bursts. It keeps its gate, also one that came from its intervals.
    ///
    /// Fails as [`RadarBuilder::build`] does.
    pub fn with_bursts(&self, bursts: Vec<Stagger>) -> Result<Self, Error> {
        RadarBuilder { bursts, ..self.to_builder() }.gate(self.gate).build()
    }

    /// Where the pulse's centre lies in the samples' spectrum.
    pub fn offset_hz(&self) -> f64 {
        self.parts.offset_hz
    }

    /// What the offset's phase counts from.
    pub fn offset_phase(&self) -> OffsetPhase {
        self.parts.offset_phase
    }

    /// The transmitted frequency.
    #[inline]
    pub fn carrier_hz(&self) -> f64 {
        self.parts.carrier_hz
    }

    /// Complex samples a second.
    #[inline]
    pub fn sample_rate_hz(&self) -> f64 {
        self.parts.sample_rate_hz
    }

    /// The speed of the wave.
    #[inline]
    pub fn propagation_speed_mps(&self) -> f64 {
        self.parts.propagation_speed_mps
    }

    /// The waveforms, in the order of their turns.
    pub fn waveforms(&self) -> &[Waveform] {
        &self.parts.waveforms
    }

    /// The length of the longest waveform, in samples.
    pub fn longest_taps(&self) -> usize {
        self.longest_taps
    }

    /// The bursts of a dwell, in order.
    pub fn bursts(&self) -> &[Burst] {
        &self.bursts
    }

    /// Each pulse's time, waveform and burst.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The gate. For a continuous radar it is the shortest pulse interval, with no delay.
    #[inline]
    pub fn gate(&self) -> Gate {
        self.gate
    }

    /// Whether the radar was described without a gate.
    pub fn is_continuous(&self) -> bool {
        self.parts.gate.is_none()
    }

    /// The pulses of all bursts together.
    pub fn pulses_per_dwell(&self) -> usize {
        self.schedule.times_s().len()
    }

    /// Where the waveform is [recorded](Waveform::recorded): the samples of each row that hold the
    /// transmitted pulse. If the gate does not hold it whole, they come before the gate's own.
    pub fn recorded_pulse(&self) -> Option<Range<usize>> {
        let start = self.pulse_in_gate().unwrap_or(0);
        (*self.waveforms()[0].shape() == Shape::Recorded)
            .then_some(start..start + self.longest_taps)
    }

    fn pulse_in_gate(&self) -> Option<usize> {
        let start = (-self.gate.delay_s() * self.sample_rate_hz()).round();
        (start >= 0.0 && start + self.longest_taps as f64 <= self.gate.samples() as f64)
            .then_some(start as usize)
    }

    /// The length of a row: the gate's samples, after any [recorded pulse](Self::recorded_pulse)
    /// that lies outside the gate.
    pub fn row_samples(&self) -> usize {
        let before = self.recorded_pulse().filter(|_| self.pulse_in_gate().is_none());
        before.map_or(0, |pulse| pulse.len()) + self.gate.samples()
    }

    /// Its antennas, if it records several.
    pub fn array(&self) -> Option<&AntennaArray> {
        self.parts.array.as_deref()
    }

    /// How many antennas it records.
    pub fn channels(&self) -> usize {
        self.array().map_or(1, AntennaArray::channels)
    }

    /// The carrier's.
    pub fn wavelength_m(&self) -> f64 {
        self.propagation_speed_mps() / self.carrier_hz()
    }

    /// The values of a row: each of its samples has one for each channel, side by side.
    pub fn row_values(&self) -> usize {
        self.row_samples() * self.channels()
    }

    /// Pulses × the [values](Self::row_values) of a row.
    pub fn samples_per_dwell(&self) -> usize {
        self.pulses_per_dwell() * self.row_values()
    }

    /// The time from one dwell's first pulse to the next one's.
    pub fn dwell_duration_s(&self) -> f64 {
        self.schedule.duration_s()
    }

    /// Which of a dwell's pulses (rows) belong to a burst, or `None` if there is no such burst.
    pub fn burst_pulses(&self, burst: usize) -> Option<Range<usize>> {
        Some(self.schedule.pulses(burst)).filter(|pulses| !pulses.is_empty())
    }

    /// When a pulse starts, in seconds. Pulses and time count from the recording's first pulse.
    pub fn pulse_time_s(&self, pulse: u64) -> f64 {
        self.schedule.time_s(pulse)
    }

    /// The same in samples. It is computed afresh, so it cannot drift.
    pub fn pulse_position(&self, pulse: u64) -> f64 {
        self.pulse_time_s(pulse) * self.sample_rate_hz()
    }

    /// The number of pulses that start before this [position](Self::pulse_position).
    pub fn pulses_before(&self, position: f64) -> u64 {
        let (mut low, mut high) = (0_u64, 1 << 62);
        while low < high {
            let middle = low.midpoint(high);
            if self.pulse_position(middle) < position { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// Which waveform a pulse carries. Pulses count from the recording's first.
    pub fn waveform_index(&self, pulse: u64) -> usize {
        self.schedule.waveform(pulse)
    }

    /// The number of a dwell's first pulse.
    pub fn first_pulse(&self, dwell: u64) -> u64 {
        dwell.wrapping_mul(self.pulses_per_dwell() as u64)
    }

    /// The range that one sample of delay stands for, `c / (2 sample_rate_hz)`.
    pub fn range_step_m(&self) -> f64 {
        self.propagation_speed_mps() / (2.0 * self.sample_rate_hz())
    }

    /// The range of an echo whose pulse starts at gate sample `lag`:
    /// `c (delay_s + lag / sample_rate_hz) / 2`.
    pub fn range_m(&self, lag: f64) -> f64 {
        (self.gate.delay_s() * self.sample_rate_hz() + lag) * self.range_step_m()
    }

    /// The gate sample at which the echo from `range_m` starts.
    pub fn lag(&self, range_m: f64) -> f64 {
        range_m / self.range_step_m() - self.gate.delay_s() * self.sample_rate_hz()
    }

    /// The Doppler shift `-2 v carrier_hz / c`: positive when closing, which is when the range
    /// rate `v` is negative. First order in `v / c`; [`arrival`](Self::arrival) is exact.
    pub fn doppler_hz(&self, range_rate_mps: f64) -> f64 {
        0.0 - 2.0 * range_rate_mps * self.carrier_hz() / self.propagation_speed_mps()
    }

    /// The inverse of [`doppler_hz`](Self::doppler_hz).
    pub fn range_rate_mps(&self, doppler_hz: f64) -> f64 {
        0.0 - doppler_hz * self.propagation_speed_mps() / (2.0 * self.carrier_hz())
    }
}
