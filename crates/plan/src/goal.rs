//! What a radar is asked to do.

use subpulse::radar::{Radar, SPEED_OF_LIGHT_MPS, limits};

use crate::error::{Error, positive, require};

/// The kind of pulse that a [`Goal`] designs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Modulation {
    /// A four-phase code. Range and speed do not couple, and the subpulses help to pick the fold.
    #[default]
    Code,
    /// A linear up-sweep. It keeps its peak at any speed, but only the PRFs tell the speed.
    Lfm,
}

/// Where the pulse comes from.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Pulse {
    Designed(Modulation),
    /// That of this radar.
    Given(Box<Radar>),
}

/// The speeds and ranges that a radar must cover. [`design`](Self::design) finds one that does.
#[derive(Debug, Clone, PartialEq)]
pub struct Goal {
    pub(crate) carrier_hz: f64,
    pub(crate) max_speed_mps: f64,
    pub(crate) max_range_m: f64,
    pub(crate) min_range_m: f64,
    pub(crate) propagation_speed_mps: f64,
    pub(crate) range_resolution_m: Option<f64>,
    pub(crate) pulse: Pulse,
    pub(crate) bursts: Option<usize>,
    pub(crate) pulses: Option<usize>,
    pub(crate) max_prf_hz: Option<f64>,
}

impl Goal {
    /// Targets out to `max_range_m`, closing or receding at up to `max_speed_mps`.
    ///
    /// # Errors
    /// A value is not positive.
    pub fn new(carrier_hz: f64, max_speed_mps: f64, max_range_m: f64) -> Result<Self, Error> {
        Ok(Self {
            carrier_hz: positive("carrier_hz", carrier_hz)?,
            max_speed_mps: positive("max_speed_mps", max_speed_mps)?,
            max_range_m: positive("max_range_m", max_range_m)?,
            min_range_m: 0.0,
            propagation_speed_mps: SPEED_OF_LIGHT_MPS,
            range_resolution_m: None,
            pulse: Pulse::Designed(Modulation::Code),
            bursts: None,
            pulses: None,
            max_prf_hz: None,
        })
    }

    /// A goal that keeps the carrier, sample rate, waveforms and medium of `radar`, and leaves only
    /// the bursts, gate and subpulses to design. Bursts that have their own waveform pass it on, in turn.
    ///
    /// # Errors
    /// A value is not positive.
    pub fn for_radar(radar: &Radar, max_speed_mps: f64, max_range_m: f64) -> Result<Self, Error> {
        Ok(Self {
            propagation_speed_mps: radar.propagation_speed_mps(),
            pulse: Pulse::Given(Box::new(radar.clone())),
            ..Self::new(radar.carrier_hz(), max_speed_mps, max_range_m)?
        })
    }

    /// Opens the gate at this range, and makes a designed pulse end before its echo returns.
    /// By default the gate opens as the pulse starts.
    ///
    /// # Errors
    /// The range is negative, or not below the greatest.
    pub fn with_min_range_m(self, min_range_m: f64) -> Result<Self, Error> {
        let expected = format_args!("from 0 to below max_range_m, {}", self.max_range_m);
        require(
            (0.0..self.max_range_m).contains(&min_range_m),
            "min_range_m",
            min_range_m,
            expected,
        )?;
        Ok(Self { min_range_m, ..self })
    }

    /// Sets the bandwidth of a designed pulse to `c / (2 range_resolution_m)`, rounded up. By
    /// default the range holds 400 to 1000 cells, or fewer if a target would cross half of one in
    /// a burst.
    ///
    /// # Errors
    /// The resolution is not positive, or is coarser than the greatest range.
    pub fn with_range_resolution_m(self, resolution_m: f64) -> Result<Self, Error> {
        let name = "range_resolution_m";
        let expected = format_args!("at most max_range_m, {}", self.max_range_m);
        require(positive(name, resolution_m)? <= self.max_range_m, name, resolution_m, expected)?;
        Ok(Self { range_resolution_m: Some(resolution_m), ..self })
    }

    /// Designs a pulse of this kind, in place of any that was given.
    #[must_use]
    pub fn with_modulation(self, modulation: Modulation) -> Self {
        Self { pulse: Pulse::Designed(modulation), ..self }
    }

    /// For sonar and the like. Default: the speed of light.
    ///
    /// # Errors
    /// The speed is not positive.
    pub fn with_propagation_speed_mps(self, speed_mps: f64) -> Result<Self, Error> {
        Ok(Self { propagation_speed_mps: positive("propagation_speed_mps", speed_mps)?, ..self })
    }

    /// Fixes the number of bursts. Default: the fewest from 4 to 8 that can spare one.
    ///
    /// # Errors
    /// The count is not in 1 to 16.
    pub fn with_bursts(self, bursts: usize) -> Result<Self, Error> {
        require((1..=16).contains(&bursts), "bursts", bursts as f64, "from 1 to 16")?;
        Ok(Self { bursts: Some(bursts), ..self })
    }

    /// Fixes the pulses in each burst. Default: 16, or down to 8 if targets cross range cells fast.
    ///
    /// # Errors
    /// The count is not in 2 to 65 536.
    pub fn with_pulses(self, pulses: usize) -> Result<Self, Error> {
        let expected = format_args!("from 2 to {}", limits::PULSES);
        require((2..=limits::PULSES).contains(&pulses), "pulses", pulses as f64, expected)?;
        Ok(Self { pulses: Some(pulses), ..self })
    }

    /// Lets the PRFs go up to this, even if echoes then come after later pulses and range has to be
    /// unfolded too. Default: as high as leaves every range unambiguous.
    ///
    /// # Errors
    /// The PRF is not positive.
    pub fn with_max_prf_hz(self, max_prf_hz: f64) -> Result<Self, Error> {
        Ok(Self { max_prf_hz: Some(positive("max_prf_hz", max_prf_hz)?), ..self })
    }

    /// The highest PRF, if it folds the range.
    pub(crate) fn folding_prf_hz(&self) -> Option<f64> {
        self.max_prf_hz.filter(|prf_hz| prf_hz * self.delay_s(self.max_range_m) > 1.0)
    }

    /// The longest delay that one pulse interval must hold.
    pub(crate) fn listening_s(&self) -> f64 {
        self.folding_prf_hz().map_or(self.delay_s(self.max_range_m), f64::recip)
    }

    pub(crate) fn max_doppler_hz(&self) -> f64 {
        2.0 * self.max_speed_mps * self.carrier_hz / self.propagation_speed_mps
    }

    /// A burst this long has 16 Doppler bins from rest to the top speed. At short range the highest
    /// PRFs that are unambiguous would leave less than one.
    pub(crate) fn shortest_burst_s(&self) -> f64 {
        16.0 / self.max_doppler_hz()
    }

    pub(crate) fn delay_s(&self, range_m: f64) -> f64 {
        2.0 * range_m / self.propagation_speed_mps
    }
}
