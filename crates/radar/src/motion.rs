//! How a target moves, and what that makes of its echoes.

use crate::Radar;

/// A point target's motion along the beam: its range at time `t` is
/// `range_m + range_rate_mps t + acceleration_mps2 t² / 2`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trajectory {
    range_m: f64,
    range_rate_mps: f64,
    acceleration_mps2: f64,
}

impl Trajectory {
    /// The motion at time 0. The range rate is positive when receding.
    pub fn new(range_m: f64, range_rate_mps: f64, acceleration_mps2: f64) -> Self {
        Self { range_m, range_rate_mps, acceleration_mps2 }
    }

    /// The range at time 0.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// The range rate at time 0.
    pub fn range_rate_mps(&self) -> f64 {
        self.range_rate_mps
    }

    /// The range rate's change a second.
    pub fn acceleration_mps2(&self) -> f64 {
        self.acceleration_mps2
    }

    /// The same motion, with time 0 moved `time_s` later.
    #[must_use]
    #[inline]
    pub fn after(&self, time_s: f64) -> Self {
        let gained_mps = self.acceleration_mps2 * time_s;
        Self {
            range_m: self.range_m + (self.range_rate_mps + gained_mps / 2.0) * time_s,
            range_rate_mps: self.range_rate_mps + gained_mps,
            ..*self
        }
    }
}

/// Where and how the echo of one instant of a pulse comes back. See [`Radar::arrival`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arrival {
    lag: f64,
    turns: f64,
    doppler_hz: f64,
    doppler_rate_hz_per_s: f64,
    stretch: f64,
}

impl Arrival {
    /// The echo's delay, as the gate sample at which a pulse so delayed would start.
    pub fn lag(&self) -> f64 {
        self.lag
    }

    /// The carrier's phase in turns: minus the delay in carrier cycles.
    pub fn turns(&self) -> f64 {
        self.turns
    }

    /// How fast that phase turns with the time of sending, as seen from pulse to pulse. Inside the
    /// received pulse the shift is this over the [stretch](Self::stretch).
    pub fn doppler_hz(&self) -> f64 {
        self.doppler_hz
    }

    /// That shift's change with the time of sending.
    pub fn doppler_rate_hz_per_s(&self) -> f64 {
        self.doppler_rate_hz_per_s
    }

    /// The echo's length over the pulse's, `(c + v) / (c − v)`.
    pub fn stretch(&self) -> f64 {
        self.stretch
    }
}

impl Radar {
    /// The echo of what leaves the radar at `sent_s`, on the trajectory's clock.
    ///
    /// The wave meets the target after the time `u` that solves `c u = range(sent_s + u)`, and is
    /// back after `2u`. This is exact for a radar at rest. `None` if the wave never meets it.
    ///
    /// ```
    /// use subpulse_radar::{Burst, Radar, Trajectory, Waveform};
    /// let sonar = Radar::builder(40e3, 8e3)
    ///     .propagation_speed_mps(1500.0)
    ///     .waveform(Waveform::rectangular(1e-3)?)
    ///     .burst(Burst::new(2.0, 8)?)
    ///     .build()?;
    /// // The target gains 1.5 m while the sound is on its way.
    /// let echo = sonar.arrival(&Trajectory::new(148.5, 15.0, 0.0), 0.0).unwrap();
    /// assert!((sonar.range_m(echo.lag()) - 150.0).abs() < 1e-9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn arrival(&self, trajectory: &Trajectory, sent_s: f64) -> Option<Arrival> {
        let (wave_mps, then) = (self.propagation_speed_mps(), trajectory.after(sent_s));
        let gaining_mps = wave_mps - then.range_rate_mps;
        // The wave's speed against the target's when they meet.
        let meeting_mps =
            (gaining_mps * gaining_mps - 2.0 * then.acceleration_mps2 * then.range_m).sqrt();
        if !(gaining_mps > 0.0 && meeting_mps > 0.0 && meeting_mps < 2.0 * wave_mps) {
            return None;
        }
        let delay_s = 4.0 * then.range_m / (gaining_mps + meeting_mps);
        let slowness = meeting_mps.recip();
        let delay_rate = (2.0 * then.range_rate_mps + then.acceleration_mps2 * delay_s) * slowness;
        let delay_curvature =
            2.0 * then.acceleration_mps2 * (wave_mps * slowness).powi(2) * slowness;
        Some(Arrival {
            lag: (delay_s - self.gate().delay_s()) * self.sample_rate_hz(),
            turns: -self.carrier_hz() * delay_s,
            doppler_hz: -self.carrier_hz() * delay_rate,
            doppler_rate_hz_per_s: -self.carrier_hz() * delay_curvature,
            stretch: 1.0 + delay_rate,
        })
    }

    /// Where the echo of a pulse that has this [lag](Arrival::lag) is recorded: how many rows after
    /// the pulse's own, and at which lag there.
    ///
    /// That is the first row whose gate holds the echo's middle, or else the one whose gate is nearest.
    ///
    /// ```
    /// use subpulse_radar::{Burst, Gate, Radar, Waveform};
    /// let radar = Radar::builder(1e9, 1e6)
    ///     .waveform(Waveform::rectangular(10e-6)?)
    ///     .gate(Gate::new(80, 10e-6)?)
    ///     .burst(Burst::new(10e3, 16)?)
    ///     .build()?;
    /// let (rows, lag) = radar.landing(0, 330.0);
    /// assert_eq!((rows, lag.round()), (3, 30.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn landing(&self, pulse: u64, lag: f64) -> (u64, f64) {
        let (pulses, gate) = (self.pulses_per_dwell() as u64, self.gate().samples() as f64);
        let (pulse, middle) = (pulse % pulses, lag + self.longest_taps() as f64 / 2.0);
        let later = |rows: u64| self.samples_between(pulse, pulse + rows);
        let is_past = |rows: u64| {
            middle > later(rows).midpoint(later(rows + 1) - gate).max(later(rows)) + gate
        };
        let (mut low, mut high) = (0, 1);
        while is_past(high - 1) && high < 1 << 50 {
            (low, high) = (high, 2 * high);
        }
        while low + 1 < high {
            let rows = low.midpoint(high);
            *(if is_past(rows - 1) { &mut low } else { &mut high }) = rows;
        }
        (low, lag - later(low))
    }

    /// The samples from one pulse's start to another's.
    pub fn samples_between(&self, pulse: u64, other: u64) -> f64 {
        (self.pulse_time_s(other) - self.pulse_time_s(pulse)) * self.sample_rate_hz()
    }

    /// The inverse of [`arrival`](Self::arrival): the motion whose echo of what left at `sent_s`
    /// has this lag, Doppler shift and rate of that shift. The shift must be below the carrier.
    pub fn trajectory(
        &self,
        sent_s: f64,
        lag: f64,
        doppler_hz: f64,
        doppler_rate_hz_per_s: f64,
    ) -> Trajectory {
        let (wave_mps, range_m) = (self.propagation_speed_mps(), self.range_m(lag));
        // The share of the wave's speed with which it gains on the target.
        let gaining = (1.0 - doppler_hz / (2.0 * self.carrier_hz())).recip();
        let at_meeting = Trajectory::new(
            range_m,
            self.range_rate_mps(doppler_hz) * gaining,
            self.range_rate_mps(doppler_rate_hz_per_s) * gaining.powi(3),
        );
        at_meeting.after(-(sent_s + range_m / wave_mps))
    }
}
