use subpulse_radar::Trajectory;
use subpulse_radar::array::Direction;
use subpulse_radar::array::vector::{Vector, dot, length, plus, scaled, unit};

use crate::{Error, Modulation, require};

/// The power of each end of a long body, against its brightest part's.
const END_DB: f64 = -8.0;

/// A target: a steady point, unless it is given a modulation or an extent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    trajectory: Trajectory,
    snr_db: f64,
    modulation: Option<Modulation>,
    extent_m: Option<f64>,
    direction: Option<Direction>,
    cross_speeds_mps: [f64; 2],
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
            direction: None,
            cross_speeds_mps: [0.0; 2],
        })
    }

    /// Lets the range rate change by this much a second. One that [crosses the beam](Self::with_cross_speeds_mps)
    /// is pushed so hard along its path instead, in the sense that raises the range rate. Default: 0.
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

    /// Where an array sees it at the first pulse. Default: in the middle of the field of view.
    #[must_use]
    pub fn with_direction(self, direction: Direction) -> Self {
        Self { direction: Some(direction), ..self }
    }

    /// Lets it fly on a straight path across the beam, towards rising azimuth and rising elevation. Default: 0.
    ///
    /// Fails if a speed is beyond ±3e8 m/s, or its range is 0.
    pub fn with_cross_speeds_mps(self, cross_speeds_mps: [f64; 2]) -> Result<Self, Error> {
        for (name, speed_mps) in
            ["azimuth_speed_mps", "elevation_speed_mps"].into_iter().zip(cross_speeds_mps)
        {
            require(speed_mps.abs() < 3e8, name, speed_mps, "within ±3e8")?;
            require(
                speed_mps == 0.0 || self.range_m() > 0.0,
                name,
                speed_mps,
                "0 where range_m is",
            )?;
        }
        Ok(Self { cross_speeds_mps, ..self })
    }

    /// Where an array sees it, if that was given or its scene has one.
    pub fn direction(&self) -> Option<Direction> {
        self.direction
    }

    /// Towards rising azimuth and rising elevation.
    pub fn cross_speeds_mps(&self) -> [f64; 2] {
        self.cross_speeds_mps
    }

    /// East, north and up. With no direction it lies overhead.
    pub fn velocity_mps(&self) -> [f64; 3] {
        let direction = self.direction.unwrap_or(Direction::ZENITH);
        let across = direction.tangents().into_iter().zip(self.cross_speeds_mps);
        across.fold(scaled(direction.unit(), self.range_rate_mps()), |sum, (axis, mps)| {
            plus(sum, mps, axis)
        })
    }

    /// Its range against time, to second order.
    pub fn trajectory(&self) -> Trajectory {
        let (across_mps, rate_mps) =
            (self.cross_speeds_mps[0].hypot(self.cross_speeds_mps[1]), self.range_rate_mps());
        if across_mps == 0.0 {
            return self.trajectory;
        }
        let pushed_mps2 = self.acceleration_mps2() * rate_mps.abs() / rate_mps.hypot(across_mps);
        Trajectory::new(
            self.range_m(),
            rate_mps,
            pushed_mps2 + across_mps * across_mps / self.range_m(),
        )
    }

    /// The same target so much later.
    pub(crate) fn after(self, time_s: f64) -> Self {
        if self.cross_speeds_mps == [0.0; 2] || time_s == 0.0 {
            return Self { trajectory: self.trajectory.after(time_s), ..self };
        }
        let (start_mps, outward) =
            (self.velocity_mps(), self.direction.unwrap_or(Direction::ZENITH).unit());
        let push_mps2 = scaled(
            unit(start_mps),
            self.acceleration_mps2() * 1f64.copysign(self.range_rate_mps()),
        );
        let velocity_mps = plus(start_mps, time_s, push_mps2);
        let place_m: Vector =
            plus(scaled(outward, self.range_m()), time_s / 2.0, plus(start_mps, 1.0, velocity_mps));
        let direction = Direction::towards(place_m);
        let rate_mps = dot(velocity_mps, direction.unit());
        let pushed_mps2 = dot(push_mps2, unit(velocity_mps)) * 1f64.copysign(rate_mps);
        Self {
            trajectory: Trajectory::new(length(place_m), rate_mps, pushed_mps2),
            direction: Some(direction),
            cross_speeds_mps: direction.tangents().map(|axis| dot(axis, velocity_mps)),
            ..self
        }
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

    /// As it was [given](Self::with_acceleration_mps2).
    pub fn acceleration_mps2(&self) -> f64 {
        self.trajectory.acceleration_mps2()
    }

    /// The SNR of one ideally integrated burst of mean length.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }
}
