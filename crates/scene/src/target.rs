use subpulse_radar::Trajectory;

use crate::{Error, Modulation, require};

/// The power of each end of a long body, against its brightest part's.
const END_DB: f64 = -8.0;

/// A target: a steady point, unless it is given a modulation or an extent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    pub(crate) trajectory: Trajectory,
    snr_db: f64,
    modulation: Option<Modulation>,
    extent_m: Option<f64>,
}

impl Target {
    /// A target `range_m` away at the dwell's first pulse, receding at `range_rate_mps`.
    ///
    /// `snr_db` is that of one ideally integrated burst of the dwell's mean length, against noise
    /// of power 1: `amplitude² × pulse energy × mean pulses a burst`.
    ///
    /// Fails if the range is negative, the rate beyond ±3e8 m/s, or the SNR beyond ±200 dB.
    pub fn new(range_m: f64, range_rate_mps: f64, snr_db: f64) -> Result<Self, Error> {
        require((0.0..1e15).contains(&range_m), "range_m", range_m, "from 0 to 1e15")?;
        require(range_rate_mps.abs() < 3e8, "range_rate_mps", range_rate_mps, "within ±3e8")?;
        require(snr_db.abs() <= 200.0, "snr_db", snr_db, "within ±200")?;
        Ok(Self {
            trajectory: Trajectory::new(range_m, range_rate_mps, 0.0),
            snr_db,
            modulation: None,
            extent_m: None,
        })
    }

    /// Lets the range rate change by this much a second. Default: 0.
    pub fn with_acceleration_mps2(self, acceleration_mps2: f64) -> Result<Self, Error> {
        let holds = acceleration_mps2.abs() <= 1e12;
        require(holds, "acceleration_mps2", acceleration_mps2, "within ±1e12")?;
        let trajectory = Trajectory::new(self.range_m(), self.range_rate_mps(), acceleration_mps2);
        Ok(Self { trajectory, ..self })
    }

    /// Lets its echo swing from pulse to pulse. Default: it is steady.
    #[must_use]
    pub fn with_modulation(self, modulation: Modulation) -> Self {
        Self { modulation: Some(modulation), ..self }
    }

    /// Gives it two more scatterers this far apart, one to each side and each 8 dB weaker. Default: none.
    ///
    /// Fails unless the length is above 0, and the nearer end is at no negative range.
    pub fn with_extent_m(self, extent_m: f64) -> Result<Self, Error> {
        let holds = extent_m > 0.0 && extent_m <= 2.0 * self.range_m();
        require(holds, "extent_m", extent_m, "above 0, and at most twice range_m")?;
        Ok(Self { extent_m: Some(extent_m), ..self })
    }

    /// How its echo swings, unless it is steady.
    pub fn modulation(&self) -> Option<Modulation> {
        self.modulation
    }

    /// Its length in range, unless it is a point.
    pub fn extent_m(&self) -> Option<f64> {
        self.extent_m
    }

    /// The points that it is made of.
    pub(crate) fn scatterers(self) -> impl Iterator<Item = Self> {
        let end = move |offset_m: f64| Self {
            trajectory: Trajectory::new(
                self.range_m() + offset_m,
                self.range_rate_mps(),
                self.acceleration_mps2(),
            ),
            snr_db: self.snr_db + END_DB,
            ..self
        };
        let offsets_m =
            self.extent_m.into_iter().flat_map(|extent_m| [-extent_m / 2.0, extent_m / 2.0]);
        std::iter::once(self).chain(offsets_m.map(end))
    }

    /// The range at the dwell's first pulse.
    pub fn range_m(&self) -> f64 {
        self.trajectory.range_m()
    }

    /// Positive when receding.
    pub fn range_rate_mps(&self) -> f64 {
        self.trajectory.range_rate_mps()
    }

    /// The range rate's change a second.
    pub fn acceleration_mps2(&self) -> f64 {
        self.trajectory.acceleration_mps2()
    }

    /// The SNR of one ideally integrated burst of mean length.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }
}
