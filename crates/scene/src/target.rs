use subpulse_radar::Trajectory;

use crate::{Error, require};

/// A steady point target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    pub(crate) trajectory: Trajectory,
    snr_db: f64,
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
        Ok(Self { trajectory: Trajectory::new(range_m, range_rate_mps, 0.0), snr_db })
    }

    /// Lets the range rate change by this much a second. Default: 0.
    pub fn with_acceleration_mps2(self, acceleration_mps2: f64) -> Result<Self, Error> {
        let holds = acceleration_mps2.abs() <= 1e12;
        require(holds, "acceleration_mps2", acceleration_mps2, "within ±1e12")?;
        let trajectory = Trajectory::new(self.range_m(), self.range_rate_mps(), acceleration_mps2);
        Ok(Self { trajectory, ..self })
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
