//! A radar as the search sees it: its templates, and time counted from the middle of the dwell.

use std::ops::Range;

use subpulse_cube::{Template, Templates};
use subpulse_radar::{Radar, Trajectory};

/// An echo's stretch is rendered if, at the top speed, it moves the pulse's ends by this many
/// radians of its rms frequency. Leaving it out then loses 1e-4 of the power.
const SLIGHT_STRETCH: f64 = 0.017;

/// A [`Trajectory`] as the radar sees it at one instant, as a rule the middle of the dwell. There
/// the errors of the three are nearly independent, and each moves the score in its own way.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Motion {
    pub(crate) lag: f64,
    pub(crate) doppler_hz: f64,
    pub(crate) rate_hz_per_s: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct BurstLayout {
    /// Its number in the radar.
    pub(crate) index: usize,
    pub(crate) pulses: Range<usize>,
    /// The mean time of its pulses.
    pub(crate) middle_s: f64,
    pub(crate) bin_hz: f64,
    /// The shift after which each of its trains of evenly spaced pulses repeats: the PRF, as a rule.
    pub(crate) period_hz: f64,
    pub(crate) is_mixed: bool,
    pub(crate) is_even: bool,
    /// From pulse to pulse on average, in samples.
    pub(crate) interval: f64,
    /// The pulses after which both its intervals and its waveforms repeat.
    pub(crate) cycle: usize,
    /// The template that stands for all where they differ.
    pub(crate) template: usize,
    /// The Doppler band that one filter covers.
    pub(crate) band_hz: f64,
    /// Range-Doppler coupling; zero if Doppler does not move the peak.
    pub(crate) samples_per_hz: f64,
}

impl BurstLayout {
    pub(crate) fn is_coupled(&self) -> bool {
        self.samples_per_hz != 0.0
    }

    /// Whether it has more than one pulse, and so a Doppler spectrum.
    pub(crate) fn is_pulsed(&self) -> bool {
        self.pulses.len() > 1
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ranges {
    /// The lags that are searched.
    pub(crate) lags: Range<f64>,
    /// Nothing is reported past this lag.
    pub(crate) top_lag: f64,
    /// The most rows after its pulse's own in which an echo is looked for.
    pub(crate) folds: usize,
    /// Lags this far apart give the same samples; infinite if none do.
    pub(crate) alias: f64,
}

impl Ranges {
    /// Those with at least half of the pulse in the gate.
    fn of_gate(gate: usize, taps: usize) -> Self {
        let half = (taps / 2) as f64;
        Self {
            lags: -half..gate as f64 - half,
            top_lag: f64::INFINITY,
            folds: 0,
            alias: f64::INFINITY,
        }
    }
}

/// The pulses after which both a burst's intervals and its waveforms repeat.
pub(super) fn cycle(radar: &Radar, burst: usize, is_mixed: bool) -> usize {
    let (intervals, turns) = (
        radar.schedule().intervals_s(burst).len(),
        if is_mixed { radar.waveforms().len() } else { 1 },
    );
    num_integer::lcm(intervals, turns)
}

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub(crate) templates: Templates,
    /// Those that send a waveform in use.
    pub(crate) bursts: Vec<BurstLayout>,
    /// Of each pulse.
    pub(crate) times_s: Vec<f64>,
    /// From the start of the dwell's first pulse to the mean of all pulses' middles.
    pub(crate) middle_s: f64,
    /// Range walk in samples a second, for each hertz of Doppler.
    pub(crate) walk_per_hz: f64,
    pub(crate) longest_taps: usize,
    /// The longest rendered echo.
    pub(crate) echo_length: usize,
    /// The narrowest compressed pulse's width at half power, in samples.
    pub(crate) cell: f64,
    /// One over its bandwidth, in samples: the range cell in which a body's length is told.
    pub(crate) resolution: f64,
    /// The stretches that are rendered: only 1, unless the radar's targets need more.
    pub(crate) stretches: [f64; 2],
    pub(crate) ranges: Ranges,
    bin_hz: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

impl Layout {
    pub(crate) fn new(templates: Templates) -> Self {
        let (radar, all) = (templates.radar(), templates.all());
        let (schedule, start_s) = (radar.schedule(), mean(radar.schedule().times_s()));
        let times_s: Vec<f64> = schedule.times_s().iter().map(|time_s| time_s - start_s).collect();
        let used = templates
            .bursts()
            .iter()
            .enumerate()
            .filter(|(_, response)| !response.templates().is_empty());
        let bursts = used.map(|(index, response)| BurstLayout {
            index,
            pulses: schedule.pulses(index),
            middle_s: mean(&times_s[schedule.pulses(index)]),
            bin_hz: radar.bursts()[index].bin_hz(),
            period_hz: schedule.intervals_s(index).iter().sum::<f64>().recip(),
            is_mixed: response.templates().len() > 1,
            is_even: schedule.intervals_s(index).len() == 1,
            interval: mean(schedule.intervals_s(index)) * radar.sample_rate_hz(),
            cycle: cycle(
                radar,
                index,
                radar.bursts()[index].waveform().is_none()
                    && (response.templates().len() > 1 || templates.is_partial()),
            ),
            template: response.longest(),
            band_hz: response.filter_band_hz(),
            samples_per_hz: response.samples_per_hz(),
        });
        let longest_taps = all.iter().map(Template::taps).max().unwrap_or(1);
        let cell = all.iter().map(Template::cell).fold(f64::MAX, f64::min);
        let widest_hz = radar.waveforms().iter().map(|one| one.bandwidth_hz()).fold(0.0, f64::max);
        Self {
            bin_hz: bursts.clone().map(|burst| burst.bin_hz).fold(f64::MAX, f64::min),
            bursts: bursts.collect(),
            times_s,
            middle_s: start_s + longest_taps as f64 / (2.0 * radar.sample_rate_hz()),
            walk_per_hz: -radar.sample_rate_hz() / radar.carrier_hz(),
            longest_taps,
            echo_length: all.iter().map(|template| template.length(1.0)).max().unwrap_or(0),
            cell,
            // A sampled pulse's own rate says little. A triangle is 1.7 times as wide as at half power.
            resolution: (radar.sample_rate_hz() / widest_hz).min(1.75 * cell).max(1.13 * cell),
            stretches: [1.0; 2],
            ranges: Ranges::of_gate(radar.gate().samples(), longest_taps),
            templates,
        }
    }

    /// Renders the stretch of shifts up to `limit_hz`, if those up to `span_hz` need it.
    pub(crate) fn with_span(self, span_hz: f64, limit_hz: f64) -> Self {
        let (all, carrier_hz) = (self.templates.all(), self.radar().carrier_hz());
        let radians = |template: &Template| {
            std::f64::consts::PI * template.moments()[0].sqrt() * template.width() * span_hz
                / carrier_hz
        };
        if all.iter().all(|template| radians(template) < SLIGHT_STRETCH) {
            return self;
        }
        let stretches = [1.0 - limit_hz / carrier_hz, 1.0 + limit_hz / carrier_hz];
        let echo_length =
            all.iter().map(|template| template.length(stretches[1])).max().unwrap_or(0);
        Self { stretches, echo_length, ..self }
    }

    pub(crate) fn radar(&self) -> &Radar {
        self.templates.radar()
    }

    pub(crate) fn template(&self, burst: &BurstLayout) -> &Template {
        &self.templates.all()[burst.template]
    }

    pub(crate) fn gate_samples(&self) -> usize {
        self.radar().gate().samples()
    }

    /// The motion that a motion of the middle of the dwell stands for, from the dwell's first pulse.
    pub(crate) fn trajectory(&self, motion: Motion) -> Trajectory {
        self.radar().trajectory(self.middle_s, motion.lag, motion.doppler_hz, motion.rate_hz_per_s)
    }

    /// The same motion `time_s` later, to second order.
    pub(crate) fn after(&self, motion: Motion, time_s: f64) -> Motion {
        let gained_hz = motion.rate_hz_per_s * time_s;
        Motion {
            lag: motion.lag + self.walk_per_hz * (motion.doppler_hz + gained_hz / 2.0) * time_s,
            doppler_hz: motion.doppler_hz + gained_hz,
            ..motion
        }
    }

    /// Where in the gate a filter tuned to `filter_hz` sees the motion in the middle of a burst.
    pub(crate) fn apparent_lag(&self, motion: Motion, burst: &BurstLayout, filter_hz: f64) -> f64 {
        let then = self.after(motion, burst.middle_s);
        self.gate_lag(burst, then.lag) + burst.samples_per_hz * (then.doppler_hz - filter_hz)
    }

    /// The lags within which another echo shares samples with this motion's.
    pub(crate) fn reach(&self, motion: Motion) -> Range<f64> {
        let walk = (self.walk_per_hz * motion.doppler_hz * self.radar().dwell_duration_s()).abs();
        let distance = self.echo_length as f64 + walk;
        motion.lag - distance..motion.lag + distance
    }

    /// The gate samples within `margin` of a motion's echoes in a burst.
    pub(crate) fn columns(
        &self,
        motion: Motion,
        burst: &BurstLayout,
        margin: usize,
    ) -> Range<usize> {
        let lags =
            [self.times_s[burst.pulses.start], burst.middle_s, self.times_s[burst.pulses.end - 1]]
                .map(|time_s| self.after(motion, time_s).lag);
        if self.is_scattered(burst, lags[1])
            || self.fold(burst, lags[0]) != self.fold(burst, lags[2])
        {
            return 0..self.gate_samples();
        }
        let lags = lags.map(|lag| self.gate_lag(burst, lag));
        let curved = (self.walk_per_hz * motion.rate_hz_per_s / burst.bin_hz.powi(2)).abs() / 8.0;
        let slack = (margin + self.echo_length - self.longest_taps) as f64 + curved + 2.0;
        let (first, last) =
            (lags.into_iter().fold(f64::MAX, f64::min), lags.into_iter().fold(f64::MIN, f64::max));
        let end = ((last + self.longest_taps as f64 + slack) as usize).min(self.gate_samples());
        ((first - slack) as usize).min(end)..end
    }

    /// An echo's length over the pulse's, at this shift.
    pub(crate) fn stretch(&self, doppler_hz: f64) -> f64 {
        1.0 + doppler_hz * self.walk_per_hz / self.radar().sample_rate_hz()
    }

    /// Whether two motions lie on one peak of the score.
    pub(crate) fn is_same(&self, one: Motion, other: Motion) -> bool {
        let (apart_hz, apart_hz_per_s) =
            (one.doppler_hz - other.doppler_hz, one.rate_hz_per_s - other.rate_hz_per_s);
        let is_alike = |burst: &BurstLayout| {
            let width_hz = if burst.is_pulsed() { burst.bin_hz } else { burst.band_hz };
            (apart_hz + apart_hz_per_s * burst.middle_s).abs() < 0.6 * width_hz
                && apart_hz_per_s.abs() < 4.0 * width_hz * width_hz
        };
        (one.lag - other.lag).abs() < 0.8 * self.cell && self.bursts.iter().all(is_alike)
    }

    /// The narrowest Doppler bin of any burst.
    pub(crate) fn bin_hz(&self) -> f64 {
        self.bin_hz
    }

    /// One cycle of Doppler across the longest pulse.
    pub(crate) fn pulse_cycle_hz(&self) -> f64 {
        self.radar().sample_rate_hz() / self.longest_taps as f64
    }

    pub(crate) fn has_slow_time(&self) -> bool {
        self.bursts.iter().any(BurstLayout::is_pulsed)
    }

    /// A burst's pulses that are in use in the first dwell, each with its template.
    pub(crate) fn first_pulses(
        &self,
        burst: &BurstLayout,
    ) -> impl Iterator<Item = (usize, &Template)> + Clone {
        let template =
            |pulse| Some((pulse, &self.templates.all()[self.templates.of_pulse(pulse as u64)?]));
        burst.pulses.clone().filter_map(template)
    }
}
