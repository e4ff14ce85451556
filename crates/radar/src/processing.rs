use subpulse_waveform::Window;

use crate::error::{Error, count, positive, require};
use crate::{Radar, limits};

/// What to do about stationary returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Clutter {
    /// Keep them: they are reported as targets at rest.
    #[default]
    None,
    /// Remove each range sample's mean over the burst.
    Notch,
    /// Suppress whatever clutter each stretch of range holds, at rest or moving. Doppler cubes and
    /// [`Method::Classic`] use the notch instead.
    Adaptive,
}

/// What to do about carriers, impulses and other radars' pulses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Interference {
    /// Take them out, and note that they were there.
    #[default]
    Remove,
    /// Leave the samples as they are.
    Keep,
}

/// How the bursts of a dwell are combined into targets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Score every fold of each burst's peaks in all bursts, then fit and subtract. Any PRFs.
    #[default]
    Joint,
    /// The paper's: detect in each burst, and solve the bin numbers by the classic Chinese
    /// remainder theorem. Needs one bin width for all bursts, and coprime pulse counts.
    Classic,
    /// Score every range and speed. A slow reference for `Joint`.
    Exhaustive,
}

/// The settings of a receiver: the `[processing]` table of a radar file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Processing {
    subpulses: Option<usize>,
    max_speed_mps: Option<f64>,
    max_acceleration_mps2: Option<f64>,
    max_range_m: Option<f64>,
    unfold: bool,
    false_targets_per_dwell: f64,
    clutter: Clutter,
    interference: Interference,
    method: Method,
    window: Window,
}

impl Default for Processing {
    fn default() -> Self {
        Self {
            subpulses: None,
            max_speed_mps: None,
            max_acceleration_mps2: None,
            max_range_m: None,
            unfold: false,
            false_targets_per_dwell: 0.01,
            clutter: Clutter::None,
            interference: Interference::Remove,
            method: Method::Joint,
            window: Window::Rectangular,
        }
    }
}

impl Processing {
    /// The defaults; each `with_` method states its own.
    pub fn new() -> Self {
        Self::default()
    }

    /// Splits each pulse in `subpulses` parts, which span Doppler shifts of
    /// `±subpulses / (2 width_s)`. Default: see [`subpulses_for`](Self::subpulses_for).
    pub fn with_subpulses(self, subpulses: usize) -> Result<Self, Error> {
        count("subpulses", subpulses, limits::SUBPULSES)?;
        Ok(Self { subpulses: Some(subpulses), ..self })
    }

    /// Searches range rates within ± this. Default: what the subpulses and PRFs can resolve, as
    /// far as the gate and the range cells make sense of it.
    pub fn with_max_speed_mps(self, max_speed_mps: f64) -> Result<Self, Error> {
        positive("max_speed_mps", max_speed_mps)?;
        Ok(Self { max_speed_mps: Some(max_speed_mps), ..self })
    }

    /// Searches accelerations within ± this. Default, and with 0: none is searched, but one is
    /// fitted where a target that was found clearly needs it.
    pub fn with_max_acceleration_mps2(self, most_mps2: f64) -> Result<Self, Error> {
        let holds = (0.0..=1e18).contains(&most_mps2);
        require(holds, "max_acceleration_mps2", most_mps2, "from 0 to 1e18")?;
        Ok(Self { max_acceleration_mps2: Some(most_mps2).filter(|&most| most > 0.0), ..self })
    }

    /// Searches ranges up to this, also those whose echoes arrive after later pulses have left.
    /// Default: the gate's own.
    pub fn with_max_range_m(self, max_range_m: f64) -> Result<Self, Error> {
        positive("max_range_m", max_range_m)?;
        Ok(Self { max_range_m: Some(max_range_m), ..self })
    }

    /// Where the PRFs leave the fold of a speed open, as one PRF does, takes it from Doppler inside
    /// the pulse and the walk in range. Default: `false`, which reports one PRF's speeds folded.
    #[must_use]
    pub fn with_unfold(self, unfold: bool) -> Self {
        Self { unfold, ..self }
    }

    /// Sets the threshold by the mean number of reports that noise alone gives, from 1e-12 to 10.
    /// Default: 0.01.
    pub fn with_false_targets_per_dwell(self, rate: f64) -> Result<Self, Error> {
        require(
            (1e-12..=10.0).contains(&rate),
            "false_targets_per_dwell",
            rate,
            "from 1e-12 to 10",
        )?;
        Ok(Self { false_targets_per_dwell: rate, ..self })
    }

    /// Default: [`Clutter::None`].
    #[must_use]
    pub fn with_clutter(self, clutter: Clutter) -> Self {
        Self { clutter, ..self }
    }

    /// Default: [`Interference::Remove`].
    #[must_use]
    pub fn with_interference(self, interference: Interference) -> Self {
        Self { interference, ..self }
    }

    /// Default: [`Method::Joint`].
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Tapers the pulses of each burst in Doppler cubes, and so in [`Method::Classic`]. The other
    /// methods subtract sidelobes instead, at no loss. Default: [`Window::Rectangular`].
    #[must_use]
    pub fn with_window(self, window: Window) -> Self {
        Self { window, ..self }
    }

    /// The subpulse count, if one was set.
    pub fn subpulses(&self) -> Option<usize> {
        self.subpulses
    }

    /// The subpulse count on `radar`: the one that was set, or else the fewest that span the top
    /// speed, or else 8; a default is held to the length of the pulse.
    ///
    /// Fails if more were set than the longest pulse has samples.
    pub fn subpulses_for(&self, radar: &Radar) -> Result<usize, Error> {
        let taps = radar.longest_taps();
        let Some(subpulses) = self.subpulses else {
            let width_s = taps as f64 / radar.sample_rate_hz();
            let spanning = |speed: f64| (2.0 * radar.doppler_hz(-speed) * width_s).ceil() as usize;
            return Ok(self
                .max_speed_mps
                .map_or(8, spanning)
                .clamp(1, taps.min(limits::SUBPULSES)));
        };
        let expected = format_args!("at most the {taps} samples of the pulse");
        require(subpulses <= taps, "subpulses", subpulses as f64, expected)?;
        Ok(subpulses)
    }

    /// The top speed, if one was set.
    pub fn max_speed_mps(&self) -> Option<f64> {
        self.max_speed_mps
    }

    /// The top acceleration, if accelerations are searched.
    pub fn max_acceleration_mps2(&self) -> Option<f64> {
        self.max_acceleration_mps2
    }

    /// The top range, if one was set.
    pub fn max_range_m(&self) -> Option<f64> {
        self.max_range_m
    }

    /// Whether speeds are unfolded beyond what the PRFs tell apart.
    pub fn unfold(&self) -> bool {
        self.unfold
    }

    /// The mean number of reports that noise alone may give.
    pub fn false_targets_per_dwell(&self) -> f64 {
        self.false_targets_per_dwell
    }

    /// What is done about stationary returns.
    pub fn clutter(&self) -> Clutter {
        self.clutter
    }

    /// What is done about interference.
    pub fn interference(&self) -> Interference {
        self.interference
    }

    /// How bursts are combined.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The taper across each burst's pulses.
    pub fn window(&self) -> Window {
        self.window
    }
}
