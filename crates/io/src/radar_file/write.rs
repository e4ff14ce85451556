//! From checked types to the text of a radar file.

use std::fmt::{Debug, Display};
use std::io;

use subpulse_radar::array::Direction;
use subpulse_radar::{AntennaArray, Processing, Radar, SPEED_OF_LIGHT_MPS, Waveform};
use subpulse_scene::Scene;
use subpulse_waveform::Shape;

use super::names::{CLUTTERS, INTERFERENCES, METHODS, MOTIONS, OFFSET_PHASES, SWEEPS, WINDOWS};
use super::section::FORMAT_VERSION;
use crate::error::{Error, Result};

#[derive(Default)]
struct Toml(String);

/// The shorter of the plain and the scientific spelling; either reads back exactly.
fn spelt(value: f64) -> String {
    // A negative zero would be read back as the integer 0.
    let value = value + 0.0;
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    if plain.len() > 5 && scientific.len() < plain.len() || value.abs() >= 1e15 {
        scientific
    } else {
        plain
    }
}

/// For a variant from a later release of another crate.
fn unnamed(value: impl Debug) -> Error {
    Error::Write(io::Error::other(format!("a radar file cannot yet describe {value:?}")))
}

impl Toml {
    fn table(&mut self, title: &str) {
        self.0 += &format!("\n{title}\n");
    }

    fn key(&mut self, key: &str, value: impl Display) {
        self.0 += &format!("{key} = {value}\n");
    }

    fn number(&mut self, key: &str, value: f64) {
        self.key(key, spelt(value));
    }

    fn numbers(&mut self, key: &str, values: impl Iterator<Item = f64>) {
        let values: Vec<String> = values.map(spelt).collect();
        self.key(key, format_args!("[{}]", values.join(", ")));
    }

    /// Leaves out a choice that is the default.
    fn choice<T: Debug + Default + PartialEq>(
        &mut self,
        key: &str,
        value: T,
        names: &[(&str, T)],
    ) -> Result<()> {
        if value != T::default() {
            let (name, _) =
                names.iter().find(|(_, named)| *named == value).ok_or_else(|| unnamed(&value))?;
            self.key(key, format_args!("\"{name}\""));
        }
        Ok(())
    }

    fn waveform(&mut self, waveform: &Waveform) -> Result<()> {
        match waveform.shape() {
            Shape::Lfm { bandwidth_hz, sweep, .. } => {
                self.key("kind", "\"lfm\"");
                self.number("bandwidth_hz", *bandwidth_hz);
                self.choice("sweep", *sweep, SWEEPS)?;
            }
            Shape::Code { phases_deg, .. } => {
                self.key("kind", "\"code\"");
                self.numbers("phases_deg", phases_deg.iter().copied());
            }
            Shape::Noise { chips, seed, .. } => {
                self.key("kind", "\"noise\"");
                self.key("chips", chips);
                self.key("seed", seed);
            }
            Shape::Sampled { samples, .. } => {
                self.key("kind", "\"samples\"");
                self.numbers("i", samples.iter().map(|sample| sample.re));
                self.numbers("q", samples.iter().map(|sample| sample.im));
                return Ok(());
            }
            Shape::Recorded => self.key("kind", "\"recorded\""),
            other => return Err(unnamed(other)),
        }
        self.number("width_s", waveform.width_s());
        Ok(())
    }

    fn direction(&mut self, direction: Direction) {
        self.number("azimuth_deg", direction.azimuth_deg());
        self.number("elevation_deg", direction.elevation_deg());
    }

    fn array(&mut self, array: &AntennaArray) -> Result<()> {
        if array.positions_m().is_empty() {
            return Err(unnamed(format_args!("an array with no positions")));
        }
        let places =
            array.positions_m().iter().map(|place| format!("[{}]", place.map(spelt).join(", ")));
        self.key("positions_m", format_args!("[{}]", places.collect::<Vec<_>>().join(", ")));
        if array.phases_deg().iter().any(|&phase_deg| phase_deg != 0.0) {
            self.numbers("phases_deg", array.phases_deg().iter().copied());
        }
        if let Some(gains_db) = array.gains_db() {
            self.numbers("gains_db", gains_db.iter().copied());
        }
        self.direction(array.middle());
        self.number("max_off_axis_deg", array.max_off_axis_deg());
        if let Some(site) = array.site() {
            self.number("latitude_deg", site.latitude_deg());
            self.number("longitude_deg", site.longitude_deg());
        }
        Ok(())
    }

    fn processing(&mut self, processing: &Processing) -> Result<()> {
        if let Some(subpulses) = processing.subpulses() {
            self.key("subpulses", subpulses);
        }
        if let Some(speed_mps) = processing.max_speed_mps() {
            self.number("max_speed_mps", speed_mps);
        }
        if let Some(most_mps2) = processing.max_acceleration_mps2() {
            self.number("max_acceleration_mps2", most_mps2);
        }
        if let Some(range_m) = processing.max_range_m() {
            self.number("max_range_m", range_m);
        }
        if processing.unfold() {
            self.key("unfold", true);
        }
        if processing.false_targets_per_dwell() != Processing::new().false_targets_per_dwell() {
            self.number("false_targets_per_dwell", processing.false_targets_per_dwell());
        }
        self.choice("clutter", processing.clutter(), CLUTTERS)?;
        self.choice("interference", processing.interference(), INTERFERENCES)?;
        self.choice("method", processing.method(), METHODS)?;
        self.choice("window", processing.window(), WINDOWS)
    }
}

/// The tables that make a scene file of a radar file.
pub(super) fn scene_tables(scene: &Scene) -> Result<String> {
    let (mut toml, usual) = (Toml::default(), Scene::new(scene.radar().clone()));
    let settings = |scene: &Scene| (scene.noise_power(), scene.passband(), scene.motion());
    if settings(scene) != settings(&usual) {
        toml.table("[scene]");
        toml.number("noise_power", scene.noise_power());
        toml.number("passband", scene.passband());
        toml.choice("motion", scene.motion(), MOTIONS)?;
    }
    for target in scene.targets(0) {
        toml.table("[[target]]");
        toml.number("range_m", target.range_m());
        toml.number("range_rate_mps", target.range_rate_mps());
        toml.number("acceleration_mps2", target.acceleration_mps2());
        toml.number("snr_db", target.snr_db());
        if let Some(modulation) = target.modulation() {
            toml.number("modulation_hz", modulation.rate_hz());
            toml.number("modulation_depth", modulation.depth());
            toml.number("modulation_rad", modulation.phase_rad());
        }
        if let Some(extent_m) = target.extent_m() {
            toml.number("extent_m", extent_m);
        }
        if let Some(direction) = target.direction() {
            toml.direction(direction);
        }
        if target.cross_speeds_mps() != [0.0; 2] {
            toml.number("azimuth_speed_mps", target.cross_speeds_mps()[0]);
            toml.number("elevation_speed_mps", target.cross_speeds_mps()[1]);
        }
    }
    Ok(toml.0)
}

pub(super) fn to_toml(radar: &Radar, processing: &Processing) -> Result<String> {
    let mut toml = Toml::default();
    toml.key("format_version", FORMAT_VERSION);
    toml.number("carrier_hz", radar.carrier_hz());
    toml.number("sample_rate_hz", radar.sample_rate_hz());
    if radar.propagation_speed_mps() != SPEED_OF_LIGHT_MPS {
        toml.number("propagation_speed_mps", radar.propagation_speed_mps());
    }
    if radar.offset_hz() != 0.0 {
        toml.number("offset_hz", radar.offset_hz());
    }
    toml.choice("offset_phase", radar.offset_phase(), OFFSET_PHASES)?;
    for waveform in radar.waveforms() {
        toml.table(if radar.waveforms().len() > 1 { "[[waveform]]" } else { "[waveform]" });
        toml.waveform(waveform)?;
    }
    if !radar.is_continuous() {
        toml.table("[gate]");
        toml.key("samples", radar.gate().samples());
        toml.number("delay_s", radar.gate().delay_s());
    }
    if let Some(array) = radar.array() {
        toml.table("[array]");
        toml.array(array)?;
    }
    if *processing != Processing::new() {
        toml.table("[processing]");
        toml.processing(processing)?;
    }
    for (index, burst) in radar.bursts().iter().enumerate() {
        toml.table("[[burst]]");
        match radar.schedule().intervals_s(index) {
            [_] => toml.number("prf_hz", burst.prf_hz()),
            intervals_s => toml.numbers("intervals_s", intervals_s.iter().copied()),
        }
        toml.key("pulses", burst.pulses());
        if burst.gap_s() > 0.0 {
            toml.number("gap_s", burst.gap_s());
        }
        if let Some(index) = burst.waveform() {
            toml.key("waveform", index);
        }
    }
    Ok(toml.0)
}
