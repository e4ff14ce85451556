use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::error::{Error, require};
use crate::vector::dot;
use crate::{Direction, Site};

/// The most channels of an array.
pub const MOST_CHANNELS: usize = 1024;

/// Some antennas, each with a channel of its own: the `[array]` table of a radar file.
///
/// With `u` the unit vector towards a target, channel `k` holds its echo times
/// `gain_k · exp(j (2π position_k · u / λ + phase_k))`. The [crate's example](crate) shows it at work.
#[derive(Debug, Clone, PartialEq)]
pub struct AntennaArray {
    positions_m: Vec<[f64; 3]>,
    phases_deg: Vec<f64>,
    gains_db: Option<Vec<f64>>,
    middle: Direction,
    max_off_axis_deg: f64,
    site: Option<Site>,
}

impl AntennaArray {
    /// Each channel's place, as east, north and up.
    ///
    /// Fails unless there are 2 to [`MOST_CHANNELS`], each in a place of its own.
    pub fn new(positions_m: &[[f64; 3]]) -> Result<Self, Error> {
        let array = Self::unplaced(positions_m.len())?;
        for (channel, position_m) in positions_m.iter().enumerate() {
            for &part_m in position_m {
                require(part_m.abs() <= 1e9, "a value of positions_m", part_m, "within ±1e9")?;
            }
            if let Some(first) = positions_m[..channel].iter().position(|other| other == position_m)
            {
                return Err(Error::SamePlace {
                    channels: [first, channel],
                    position_m: *position_m,
                });
            }
        }
        Ok(Self { positions_m: positions_m.into(), ..array })
    }

    /// Channels whose places are not known. They add up with fitted gains, and give no direction.
    ///
    /// Fails unless there are 2 to [`MOST_CHANNELS`].
    pub fn unplaced(channels: usize) -> Result<Self, Error> {
        let holds = (2..=MOST_CHANNELS).contains(&channels);
        require(holds, "the number of positions_m", channels as f64, "from 2 to 1024")?;
        Ok(Self {
            positions_m: Vec::new(),
            phases_deg: vec![0.0; channels],
            gains_db: None,
            middle: Direction::ZENITH,
            max_off_axis_deg: 90.0,
            site: None,
        })
    }

    /// Each channel's own phase, such as its cable's. Default: zeros. Fails unless there is one for each.
    pub fn with_phases_deg(self, phases_deg: &[f64]) -> Result<Self, Error> {
        Ok(Self {
            phases_deg: self.listed("phases_deg", phases_deg, (1e9, "within ±1e9"))?,
            ..self
        })
    }

    /// Each channel's own gain. Default: that which its noise shows. Fails unless there is one for each.
    pub fn with_gains_db(self, gains_db: &[f64]) -> Result<Self, Error> {
        Ok(Self {
            gains_db: Some(self.listed("gains_db", gains_db, (100.0, "within ±100"))?),
            ..self
        })
    }

    fn listed(
        &self,
        name: &'static str,
        values: &[f64],
        (most, expected): (f64, &'static str),
    ) -> Result<Vec<f64>, Error> {
        if values.len() != self.channels() {
            return Err(Error::Length { name, given: values.len(), channels: self.channels() });
        }
        values.iter().try_for_each(|&value| require(value.abs() <= most, name, value, expected))?;
        Ok(values.into())
    }

    /// The middle of the field of view. Default: the zenith.
    #[must_use]
    pub fn with_middle(self, middle: Direction) -> Self {
        Self { middle, ..self }
    }

    /// Searches within this angle of the middle, which must be from 1e-6 to 180. Default: 90.
    pub fn with_max_off_axis_deg(self, max_off_axis_deg: f64) -> Result<Self, Error> {
        let holds = (1e-6..=180.0).contains(&max_off_axis_deg);
        require(holds, "max_off_axis_deg", max_off_axis_deg, "from 1e-6 to 180")?;
        Ok(Self { max_off_axis_deg, ..self })
    }

    /// Says where it stands. Default: unknown.
    #[must_use]
    pub fn with_site(self, site: Site) -> Self {
        Self { site: Some(site), ..self }
    }

    /// How many there are.
    pub fn channels(&self) -> usize {
        self.phases_deg.len()
    }

    /// East, north and up; none if it is [unplaced](Self::unplaced).
    pub fn positions_m(&self) -> &[[f64; 3]] {
        &self.positions_m
    }

    /// Each channel's own.
    pub fn phases_deg(&self) -> &[f64] {
        &self.phases_deg
    }

    /// Each channel's own, if they were given.
    pub fn gains_db(&self) -> Option<&[f64]> {
        self.gains_db.as_deref()
    }

    /// The middle of the field of view.
    pub fn middle(&self) -> Direction {
        self.middle
    }

    /// How far from there directions are searched.
    pub fn max_off_axis_deg(&self) -> f64 {
        self.max_off_axis_deg
    }

    /// Where it stands, if that was given.
    pub fn site(&self) -> Option<Site> {
        self.site
    }

    /// Each channel's own gain and phase, as one factor.
    pub fn channel_gains(&self) -> Vec<Complex64> {
        let gain =
            |channel: usize| self.gains_db().map_or(1.0, |db| 10f64.powf(db[channel] / 20.0));
        let phases = self.phases_deg.iter().enumerate();
        phases
            .map(|(channel, deg)| Complex64::from_polar(gain(channel), deg.to_radians()))
            .collect()
    }

    /// What each antenna holds of a wave of amplitude 1, before its channel's own gain and phase.
    pub fn steering(&self, direction: Direction, wavelength_m: f64) -> Vec<Complex64> {
        let path_m = |channel| {
            self.positions_m.get(channel).map_or(0.0, |&place| dot(place, direction.unit()))
        };
        (0..self.channels())
            .map(|channel| Complex64::cis(TAU * path_m(channel) / wavelength_m))
            .collect()
    }
}
