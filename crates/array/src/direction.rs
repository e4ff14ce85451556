use crate::error::{Error, require};
use crate::vector::{self, Vector};

/// A direction as seen from the array.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Direction {
    azimuth_deg: f64,
    elevation_deg: f64,
}

impl Direction {
    /// Straight up.
    pub const ZENITH: Self = Self { azimuth_deg: 0.0, elevation_deg: 90.0 };

    /// Azimuth runs clockwise from north, and elevation up from the horizon.
    ///
    /// Fails unless they are within ±360° and ±90°.
    pub fn new(azimuth_deg: f64, elevation_deg: f64) -> Result<Self, Error> {
        require(azimuth_deg.abs() <= 360.0, "azimuth_deg", azimuth_deg, "within ±360")?;
        require(elevation_deg.abs() <= 90.0, "elevation_deg", elevation_deg, "within ±90")?;
        Ok(Self { azimuth_deg: azimuth_deg.rem_euclid(360.0) % 360.0, elevation_deg })
    }

    /// That of a vector of any length, given as east, north and up.
    pub fn towards([east, north, up]: [f64; 3]) -> Self {
        Self {
            azimuth_deg: (east.atan2(north).to_degrees() + 360.0) % 360.0,
            elevation_deg: up.atan2(east.hypot(north)).to_degrees(),
        }
    }

    /// Clockwise from north, from 0 up to 360.
    pub fn azimuth_deg(&self) -> f64 {
        self.azimuth_deg
    }

    /// Above the horizon.
    pub fn elevation_deg(&self) -> f64 {
        self.elevation_deg
    }

    /// As a unit vector: east, north and up.
    pub fn unit(&self) -> [f64; 3] {
        let (up, level) = self.elevation_deg.to_radians().sin_cos();
        let (east, north) = self.azimuth_deg.to_radians().sin_cos();
        [level * east, level * north, up]
    }

    /// The unit vectors across it, towards rising azimuth and rising elevation.
    pub fn tangents(&self) -> [[f64; 3]; 2] {
        let (east, north) = self.azimuth_deg.to_radians().sin_cos();
        let level: Vector = [north, -east, 0.0];
        [level, vector::cross(level, self.unit())]
    }

    /// The angle between the two.
    pub fn angle_to_deg(&self, other: Self) -> f64 {
        vector::angle_rad(self.unit(), other.unit()).to_degrees()
    }
}

/// A direction that was measured.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bearing {
    direction: Direction,
    sigma_deg: f64,
    is_ambiguous: bool,
}

impl Bearing {
    #[doc(hidden)]
    pub fn new(direction: Direction, sigma_deg: f64, is_ambiguous: bool) -> Self {
        Self { direction, sigma_deg, is_ambiguous }
    }

    /// The likeliest. Antennas on a line fix only a cone, and this is its direction nearest to the middle
    /// of the field of view.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The rms angle to the true direction, or to its cone, if the lobe is right.
    pub fn sigma_deg(&self) -> f64 {
        self.sigma_deg
    }

    /// Whether other lobes are together more than 1/100 as likely, or no direction fits.
    pub fn is_ambiguous(&self) -> bool {
        self.is_ambiguous
    }
}
