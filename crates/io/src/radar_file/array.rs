//! The `[array]` table.

use subpulse_radar::array::{AntennaArray, Direction, Site};

use super::section::Section;
use crate::error::Result;

pub(super) fn read(table: &Section) -> Result<AntennaArray> {
    let blame = |error| table.blame(error);
    let mut array =
        AntennaArray::new(&table.required("positions_m", Section::triples)?).map_err(blame)?;
    if let Some(phases_deg) = table.numbers("phases_deg")? {
        array = array.with_phases_deg(&phases_deg).map_err(blame)?;
    }
    if let Some(gains_db) = table.numbers("gains_db")? {
        array = array.with_gains_db(&gains_db).map_err(blame)?;
    }
    if let Some(angle_deg) = table.number("max_off_axis_deg")? {
        array = array.with_max_off_axis_deg(angle_deg).map_err(blame)?;
    }
    if table.number("latitude_deg")?.or(table.number("longitude_deg")?).is_some() {
        let number = |key| table.required(key, Section::number);
        array = array.with_site(
            Site::new(number("latitude_deg")?, number("longitude_deg")?).map_err(blame)?,
        );
    }
    Ok(direction(table, Direction::ZENITH)?.into_iter().fold(array, AntennaArray::with_middle))
}

/// If the table has one of its two angles. The other is then that of `usual`.
pub(super) fn direction(table: &Section, usual: Direction) -> Result<Option<Direction>> {
    let (azimuth_deg, elevation_deg) =
        (table.number("azimuth_deg")?, table.number("elevation_deg")?);
    let direction = Direction::new(
        azimuth_deg.unwrap_or(usual.azimuth_deg()),
        elevation_deg.unwrap_or(usual.elevation_deg()),
    );
    azimuth_deg.or(elevation_deg).map(|_| direction.map_err(|error| table.blame(error))).transpose()
}
