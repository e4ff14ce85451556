//! Directions against waves that are written out here, and the sky against a reference table.

use std::f64::consts::TAU;

use num_complex::Complex64;
use subpulse_array::{AntennaArray, Bearing, Direction, Response, Site, Sky};

/// What an array in wavelengths makes of a strong wave.
fn found(array: &AntennaArray, azimuth_deg: f64, elevation_deg: f64) -> Bearing {
    let (azimuth, elevation) = (azimuth_deg.to_radians(), elevation_deg.to_radians());
    let towards =
        [azimuth.sin() * elevation.cos(), azimuth.cos() * elevation.cos(), elevation.sin()];
    let wave = |(place, phase_deg): (&[f64; 3], &f64)| {
        let turns: f64 = place.iter().zip(towards).map(|(one, other)| one * other).sum();
        Complex64::from_polar(30.0, TAU * turns + phase_deg.to_radians())
    };
    let received = array.positions_m().iter().zip(array.phases_deg()).map(wave);
    let snapshot: Vec<_> =
        received.zip(array.channel_gains()).map(|(value, own)| value / own).collect();
    let sky = Sky::new(array, 1.0).unwrap();
    sky.locate(&Response::new(array.channels()), &snapshot).unwrap().bearing().unwrap()
}

#[track_caller]
fn assert_sure_of(bearing: Bearing, azimuth_deg: f64, elevation_deg: f64) {
    let off_deg =
        bearing.direction().angle_to_deg(Direction::new(azimuth_deg, elevation_deg).unwrap());
    assert!(off_deg < 0.02 && !bearing.is_ambiguous(), "{bearing:?}");
}

#[test]
fn a_volume_with_unequal_cables_tells_up_from_down() {
    let places = [[0., 0., 0.], [0.45, 0., 0.], [0., 0.45, 0.], [0., 0., 0.45], [0.9, 0.7, 0.3]];
    let array = AntennaArray::new(&places).unwrap().with_max_off_axis_deg(180.0).unwrap();
    let array = array.with_phases_deg(&[10.0, -70.0, 133.0, 0.0, 45.0]).unwrap();
    for (azimuth_deg, elevation_deg) in [(20.0, 35.0), (20.0, -35.0), (250.0, 80.0), (359.0, 2.0)] {
        assert_sure_of(found(&array, azimuth_deg, elevation_deg), azimuth_deg, elevation_deg);
    }
}

#[test]
fn a_line_gives_the_direction_of_its_cone_that_is_nearest_the_middle() {
    let line =
        AntennaArray::new(&Vec::from_iter((0..8).map(|k| [0.45 * f64::from(k), 0., 0.]))).unwrap();
    let off_deg = (40f64.to_radians().sin() * 50f64.to_radians().cos()).asin().to_degrees();
    assert_sure_of(found(&line, 40.0, 50.0), 90.0, 90.0 - off_deg);
    let northwards = line.with_middle(Direction::new(0.0, 0.0).unwrap());
    assert_sure_of(found(&northwards, 40.0, 50.0), off_deg, 0.0);
}

#[test]
fn a_grating_lobe_is_a_doubt_unless_it_is_out_of_view() {
    let grid = Vec::from_iter((0..9).map(|k| [2.0 * f64::from(k % 3), 2.0 * f64::from(k / 3), 0.]));
    let sparse = AntennaArray::new(&grid).unwrap();
    assert!(found(&sparse, 70.0, 85.0).is_ambiguous());
    assert_sure_of(found(&sparse.with_max_off_axis_deg(12.0).unwrap(), 70.0, 85.0), 70.0, 85.0);
}

/// From Astropy's `AltAz` to `ICRS`, with no refraction.
#[test]
fn right_ascension_and_declination_agree_with_a_reference() {
    for ((latitude, longitude), (azimuth, elevation), days, (ascension, declination)) in [
        ((54.6, 13.4), (140.0, 58.0), 7529.416667, (327.4752, 27.0401)),
        ((-11.95, -76.87), (301.0, 12.0), 4076.958333, (177.0366, 26.7987)),
        ((34.85, 136.1), (5.0, 80.0), -1478.770833, (122.7997, 44.7989)),
    ] {
        let site = Site::new(latitude, longitude).unwrap();
        let ours = site.equatorial_deg(Direction::new(azimuth, elevation).unwrap(), days);
        assert!((ours.0 - ascension).hypot(ours.1 - declination) < 0.015, "{ours:?}");
    }
}
