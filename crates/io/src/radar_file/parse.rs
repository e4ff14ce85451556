//! From the text of a radar file to checked types.

use std::path::Path;

use subpulse_radar::array::Direction;
use subpulse_radar::{AntennaArray, Burst, Gate, Processing, Radar, RadarBuilder, Stagger};
use subpulse_scene::{Modulation, Scene, Target};
use toml::de::DeTable;

use super::names::{CLUTTERS, INTERFERENCES, METHODS, MOTIONS, OFFSET_PHASES, WINDOWS};
use super::section::{Section, Source};
use super::waveform::WaveformReader;
use super::{RadarFile, array};
use crate::error::{Error, Result, check_limit};
use crate::{limits, text};

pub(super) fn parse(source: Source, folder: Option<&Path>) -> Result<RadarFile> {
    check_size(source)?;
    let table = DeTable::parse(source.text).map_err(|error| syntax_error(source, &error))?;
    let top = Section::top(source, table.get_ref())?;
    // Every table's keys are checked before any value, since a misspelt key is also a missing one.
    let tables = Tables {
        waveforms: top.sections("[waveform]")?,
        gate: top.section("[gate]")?,
        bursts: top.sections("[[burst]]")?,
    };
    let antennas = top.section("[array]")?;
    let (settings, scene, targets) =
        (top.section("[processing]")?, top.section("[scene]")?, top.sections("[[target]]")?);
    check_limit(source.path, "the number of targets", targets.len() as u64, limits::TARGETS)?;

    let carrier_hz = top.required("carrier_hz", Section::number)?;
    let sample_rate_hz = top.required("sample_rate_hz", Section::number)?;
    if sample_rate_hz <= 0.0 {
        return Err(top.blame(format!("sample_rate_hz is {sample_rate_hz}, but must be positive")));
    }
    let mut builder = Radar::builder(carrier_hz, sample_rate_hz)
        .offset_hz(top.number("offset_hz")?.unwrap_or(0.0))
        .offset_phase(top.choice("offset_phase", OFFSET_PHASES)?.unwrap_or_default());
    if let Some(speed_mps) = top.number("propagation_speed_mps")? {
        builder = builder.propagation_speed_mps(speed_mps);
    }
    let mut reader = WaveformReader { sample_rate_hz, folder, files: Vec::new() };
    let builder = tables.add_to(builder, &mut reader, source.path)?;
    let radar = builder
        .array(antennas.as_ref().map(array::read).transpose()?)
        .build()
        .map_err(|error| tables.blame(&top, &error))?;
    let processing = settings.map_or(Ok(Processing::new()), |table| processing(&table, &radar))?;
    let middle = radar.array().map_or(Direction::ZENITH, AntennaArray::middle);
    let mut simulated = Scene::new(radar);
    for table in &targets {
        simulated = simulated.with_target(target(table, middle)?);
    }
    if let Some(table) = &scene {
        let blame = |error| table.blame(error);
        simulated = table
            .number("noise_power")?
            .into_iter()
            .try_fold(simulated, Scene::with_noise_power)
            .map_err(blame)?;
        simulated = table
            .number("passband")?
            .into_iter()
            .try_fold(simulated, Scene::with_passband)
            .map_err(blame)?;
        simulated = simulated.with_motion(table.choice("motion", MOTIONS)?.unwrap_or_default());
    }
    Ok(RadarFile { scene: simulated, processing, files: reader.files })
}

/// Bounds the parser's memory, which for a dense file is hundreds of times the text.
pub(super) fn check_size(Source { path, text }: Source) -> Result<()> {
    check_limit(
        path,
        "the size of the description in bytes",
        text.len() as u64,
        limits::RADAR_FILE_BYTES,
    )?;
    let count = |marks: &[u8]| text.bytes().filter(|byte| marks.contains(byte)).count() as u64;
    check_limit(path, "the number of values in lists", count(b","), limits::RADAR_FILE_VALUES)?;
    // A number has one dot at most; each further one opens a table in a dotted key.
    let dotted =
        text.split([',', '=', '\n']).map(|piece| piece.matches('.').skip(1).count() as u64);
    check_limit(
        path,
        "the number of keys and tables",
        count(b"={[") + dotted.sum::<u64>(),
        limits::RADAR_FILE_KEYS,
    )
}

fn syntax_error(source: Source, error: &toml::de::Error) -> Error {
    let offset = error.span().map_or(0, |span| span.start);
    let start =
        source.text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = source.text[start..].lines().next().unwrap_or_default().trim();
    let value = line
        .split_once('=')
        .map_or("", |(_, value)| value.split('#').next().unwrap_or_default().trim());
    let remedy = match value.chars().next() {
        _ if error.message().contains("recurs") => "the nesting is above the parser's limit",
        _ if value.contains(['“', '”', '„', '‘', '’']) => "use straight quotes (\")",
        _ if value.contains(['\u{2212}', '\u{2013}']) => "use a plain minus (-)",
        _ if line.contains('\u{a0}') => "replace the non-breaking space by a plain one",
        Some('0'..='9' | '-' | '+' | '.') => {
            "write a number like 0.5 or 25e-6, with a decimal point and no unit"
        }
        Some('"') if value.contains('\\') => "write paths with / or in single quotes",
        Some(first) if first.is_alphabetic() => "put text in quotes",
        _ if line.starts_with('[') && error.message().contains("duplicate") => {
            "a table that repeats needs double brackets, as in [[burst]]"
        }
        _ => "each line must be key = value, a [table] or a # comment",
    };
    let remedy = if error.message().contains("duplicate") && !value.is_empty() {
        "keep one"
    } else {
        remedy
    };
    source.error(
        offset,
        format!("{} in `{}`; {remedy}", text::printable(error.message()), text::excerpt(line)),
    )
}

/// The tables that make up the radar itself.
struct Tables<'a> {
    waveforms: Vec<Section<'a>>,
    gate: Option<Section<'a>>,
    bursts: Vec<Section<'a>>,
}

impl Tables<'_> {
    fn add_to(
        &self,
        mut builder: RadarBuilder,
        reader: &mut WaveformReader,
        path: &Path,
    ) -> Result<RadarBuilder> {
        if self.waveforms.is_empty() {
            return Err(Error::content(
                path,
                "there is no [waveform] table; add one, with kind = \"lfm\", bandwidth_hz and width_s, say",
            ));
        }
        if self.bursts.is_empty() {
            return Err(Error::content(
                path,
                "there is no [[burst]] table; add one, with prf_hz and pulses",
            ));
        }
        check_limit(
            path,
            "the number of waveforms",
            self.waveforms.len() as u64,
            subpulse_radar::limits::WAVEFORMS as u64,
        )?;
        let mut samples = 0;
        for table in &self.waveforms {
            let waveform = reader.read(table)?;
            samples +=
                waveform.taps(reader.sample_rate_hz).map_err(|error| table.blame(error))? as u64;
            check_limit(
                path,
                "the number of samples of all waveforms",
                samples,
                limits::WAVEFORM_SAMPLES,
            )?;
            builder = builder.waveform(waveform);
        }
        if let Some(table) = &self.gate {
            let gate = Gate::new(
                table.required("samples", Section::count)?,
                table.number("delay_s")?.unwrap_or(0.0),
            );
            builder = builder.gate(gate.map_err(|error| table.blame(error))?);
        }
        self.bursts
            .iter()
            .try_fold(builder, |builder, table| Ok(builder.staggered_burst(self.burst(table)?)))
    }

    fn burst(&self, table: &Section) -> Result<Stagger> {
        let pulses = || table.required("pulses", Section::count);
        let burst = match (table.number("prf_hz")?, table.numbers("intervals_s")?) {
            (Some(_), Some(_)) => {
                return Err(table.error(
                    "intervals_s",
                    "intervals_s takes the place of prf_hz; keep one of the two",
                ));
            }
            (None, Some(intervals_s)) => Stagger::new(&intervals_s, pulses()?),
            _ => {
                Burst::new(table.required("prf_hz", Section::number)?, pulses()?).map(Stagger::from)
            }
        };
        let gap_s = table.number("gap_s")?.unwrap_or(0.0);
        let burst =
            burst.and_then(|burst| burst.with_gap_s(gap_s)).map_err(|error| table.blame(error))?;
        match (table.count("waveform")?, self.waveforms.len()) {
            (None, _) => Ok(burst),
            (Some(index), count) if index < count => Ok(burst.with_waveform(index)),
            (Some(index), count) => Err(table.blame(format!(
                "waveform is {index}, but must be from 0 to {}: they count from 0",
                count - 1
            ))),
        }
    }

    /// Places an error that arises only when the parts are put together.
    fn blame(&self, top: &Section, error: &subpulse_radar::Error) -> Error {
        use subpulse_radar::Error::{OutOfRange, PulseTooLong};
        let table = match error {
            PulseTooLong { burst, .. } => self.bursts.get(*burst),
            OutOfRange { name, .. } if name.contains("prf_hz") => self.bursts.first(),
            OutOfRange { name, .. } if name.contains("samples") => self.gate.as_ref(),
            OutOfRange { name, .. } if name.contains("bursts") => self.bursts.last(),
            _ => None,
        };
        table.unwrap_or(top).blame(error)
    }
}

fn processing(table: &Section, radar: &Radar) -> Result<Processing> {
    let blame = |error| table.blame(error);
    let mut processing = Processing::new()
        .with_clutter(table.choice("clutter", CLUTTERS)?.unwrap_or_default())
        .with_unfold(table.flag("unfold")?.unwrap_or_default())
        .with_interference(table.choice("interference", INTERFERENCES)?.unwrap_or_default())
        .with_method(table.choice("method", METHODS)?.unwrap_or_default())
        .with_window(table.choice("window", WINDOWS)?.unwrap_or_default());
    if let Some(subpulses) = table.count("subpulses")? {
        processing = processing.with_subpulses(subpulses).map_err(blame)?;
    }
    if let Some(speed_mps) = table.number("max_speed_mps")? {
        processing = processing.with_max_speed_mps(speed_mps).map_err(blame)?;
    }
    if let Some(most_mps2) = table.number("max_acceleration_mps2")? {
        processing = processing.with_max_acceleration_mps2(most_mps2).map_err(blame)?;
    }
    if let Some(range_m) = table.number("max_range_m")? {
        processing = processing.with_max_range_m(range_m).map_err(blame)?;
    }
    if let Some(rate) = table.number("false_targets_per_dwell")? {
        processing = processing.with_false_targets_per_dwell(rate).map_err(blame)?;
    }
    processing.subpulses_for(radar).map_err(blame)?;
    Ok(processing)
}

fn target(table: &Section, middle: Direction) -> Result<Target> {
    let number = |key| table.required(key, Section::number);
    let acceleration_mps2 = table.number("acceleration_mps2")?.unwrap_or(0.0);
    let [depth, phase_rad] = [table.number("modulation_depth")?, table.number("modulation_rad")?];
    let has_swing = depth.or(phase_rad).is_some();
    let rate_hz =
        if has_swing { Some(number("modulation_hz")?) } else { table.number("modulation_hz")? };
    let (depth, phase_rad) =
        (depth.unwrap_or(if has_swing { 0.0 } else { 0.5 }), phase_rad.unwrap_or(0.0));
    let extent_m = table.number("extent_m")?;
    let direction = array::direction(table, middle)?;
    let across_mps = [table.number("azimuth_speed_mps")?, table.number("elevation_speed_mps")?]
        .map(Option::unwrap_or_default);
    Target::new(number("range_m")?, number("range_rate_mps")?, number("snr_db")?)
        .and_then(|target| target.with_acceleration_mps2(acceleration_mps2))
        .and_then(|target| {
            direction
                .into_iter()
                .fold(target, Target::with_direction)
                .with_cross_speeds_mps(across_mps)
        })
        .and_then(|target| extent_m.into_iter().try_fold(target, Target::with_extent_m))
        .and_then(|target| match rate_hz {
            Some(rate_hz) => {
                Ok(target.with_modulation(Modulation::new(rate_hz, depth, phase_rad)?))
            }
            None => Ok(target),
        })
        .map_err(|error| table.blame(error))
}
