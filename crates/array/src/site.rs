use crate::Direction;
use crate::error::{Error, require};

/// Where on Earth an array stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    latitude_deg: f64,
    longitude_deg: f64,
}

impl Site {
    /// North and east are positive. Fails unless they are within ±90° and ±360°.
    pub fn new(latitude_deg: f64, longitude_deg: f64) -> Result<Self, Error> {
        require(latitude_deg.abs() <= 90.0, "latitude_deg", latitude_deg, "within ±90")?;
        require(longitude_deg.abs() <= 360.0, "longitude_deg", longitude_deg, "within ±360")?;
        Ok(Self { latitude_deg, longitude_deg })
    }

    /// North of the equator.
    pub fn latitude_deg(&self) -> f64 {
        self.latitude_deg
    }

    /// East of Greenwich.
    pub fn longitude_deg(&self) -> f64 {
        self.longitude_deg
    }

    /// A direction's right ascension and declination in degrees, for the equinox J2000, so many days of
    /// UTC after noon on 1 January 2000. Nutation and aberration are left out, which costs 0.01°.
    pub fn equatorial_deg(&self, direction: Direction, days_since_j2000: f64) -> (f64, f64) {
        let [east, north, up] = direction.unit();
        let (rise, level) = self.latitude_deg.to_radians().sin_cos();
        let of_meridian = [level * up - rise * north, east, rise * up + level * north];
        // Mean sidereal time, and the IAU's angles of precession of 1976, which are given in arcseconds.
        let sidereal_deg =
            280.460_618_37 + 360.985_647_366_29 * days_since_j2000 + self.longitude_deg;
        let centuries = days_since_j2000 / 36_525.0;
        let [zeta, z, theta] = [(2306.2181, 0.30188), (2306.2181, 1.09468), (2004.3109, -0.42665)]
            .map(|(rate, curve)| (rate + curve * centuries) * centuries / 3600.0);
        let [x, y, pole] = turned(of_meridian, (0, 1), sidereal_deg - z);
        let [x, y, pole] = turned(turned([x, y, pole], (0, 2), -theta), (0, 1), -zeta);
        (y.atan2(x).to_degrees().rem_euclid(360.0), pole.atan2(x.hypot(y)).to_degrees())
    }
}

/// From one axis towards another.
fn turned(mut vector: [f64; 3], (from, to): (usize, usize), angle_deg: f64) -> [f64; 3] {
    let (sin, cos) = angle_deg.to_radians().sin_cos();
    (vector[from], vector[to]) =
        (cos * vector[from] - sin * vector[to], sin * vector[from] + cos * vector[to]);
    vector
}
