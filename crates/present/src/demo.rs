//! The built-in scenes, and one dwell of any of them from simulation to picture.

use std::io::Cursor;

use anyhow::Context;
use serde_json::{Value, json};
use subpulse::{Clutter, Target, scene};
use subpulse_drive::Job;
use subpulse_io::{Format, RadarFile, ReadOptions, ResultWriter};
use subpulse_plot::Figure;

use crate::messages::Listener;
use crate::pictures::DwellPicture;

pub const DEFAULT_SCENE: &str = "paper-code";

/// A report stands for a true target if its range and speed are within so many standard errors.
const NEAR_SIGMAS: f64 = 8.0;

/// A file of `data/scenes/`.
#[derive(Clone, Copy)]
pub struct BuiltIn {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(BuiltIn { name: $name, text: include_str!(concat!("../../../data/scenes/", $name, ".toml")) }),*]
    };
}

pub const SCENES: &[BuiltIn] = &built_in![
    "accelerating",
    "array",
    "clutter",
    "continuous",
    "crossing",
    "crowd",
    "far",
    "meteor",
    "objects",
    "paper-code",
    "paper-lfm",
    "reference"
];

impl BuiltIn {
    /// In any letter case, and also as its file is called.
    pub fn named(name: &str) -> anyhow::Result<Self> {
        let stem = name.strip_suffix(".toml").unwrap_or(name);
        let known = SCENES.iter().find(|scene| scene.name.eq_ignore_ascii_case(stem));
        known.copied().with_context(|| {
            let names: Vec<_> = SCENES.iter().map(|scene| scene.name).collect();
            format!("no built-in scene is called {name:?}; choose one of {}", names.join(", "))
        })
    }

    /// The comment on its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    pub fn file(&self) -> anyhow::Result<RadarFile> {
        Ok(RadarFile::parse(self.name, self.text)?)
    }
}

/// What the receiver made of a scene.
pub struct Demo {
    /// Each true target with its report, and then the reports of no target.
    pairs: Vec<(Option<scene::Target>, Option<Target>)>,
    pub figure: Figure,
}

impl Demo {
    pub fn run(scene: BuiltIn, seed: u64, listener: &impl Listener) -> anyhow::Result<Self> {
        let file = scene.file()?;
        let samples = Cursor::new(as_npy(&file.simulate(seed, 0)?, file.radar().channels()));
        let job = Job::new(ReadOptions::new().open_npy(scene.name, samples)?, &file)?;
        let (picture, mut run) = DwellPicture::watch(job)?;
        let mut reports = Vec::new();
        while let Some(dwell) = listener.next_report(&mut run)? {
            reports.extend_from_slice(dwell.targets());
        }
        // What a clutter filter is there to remove is no target.
        let is_wanted = |truth: &scene::Target| {
            truth.range_rate_mps() != 0.0 || file.processing().clutter() == Clutter::None
        };
        let mut pairs = Vec::new();
        for truth in file.scene().targets(0).into_iter().filter(is_wanted) {
            let place = reports.iter().position(|report| stands_for(report, &truth));
            pairs.push((Some(truth), place.map(|place| reports.remove(place))));
        }
        pairs.extend(reports.into_iter().map(|report| (None, Some(report))));
        Ok(Self { pairs, figure: picture.figure()? })
    }

    /// Such as `found 2 of 2 targets`.
    pub fn verdict(&self) -> String {
        let count = |is_true: bool, is_reported: bool| {
            let is = |pair: &&(Option<_>, Option<_>)| {
                (pair.0.is_some(), pair.1.is_some()) == (is_true, is_reported)
            };
            self.pairs.iter().filter(is).count()
        };
        let (found, all) = (count(true, true), count(true, true) + count(true, false));
        let verdict = format!("found {found} of {all} target{}", if all == 1 { "" } else { "s" });
        match count(false, true) {
            0 => verdict,
            others => format!("{verdict}, and reported {others} more"),
        }
    }

    /// A row for each target or report, with each measured value beside the true one.
    pub fn write<W: std::io::Write>(&self, writer: ResultWriter<W>) -> anyhow::Result<W> {
        let mut writer = writer.with_format_version(1);
        let is_object =
            |truth: scene::Target| truth.modulation().is_some() || truth.extent_m().is_some();
        let has_objects = self.pairs.iter().any(|pair| pair.0.is_some_and(is_object));
        let has_directions =
            self.pairs.iter().any(|pair| pair.1.as_ref().and_then(Target::bearing).is_some());
        for (truth, report) in &self.pairs {
            writer.write(&row(truth.as_ref(), report.as_ref(), (has_objects, has_directions)))?;
        }
        Ok(writer.finish()?)
    }

    pub fn csv(&self) -> anyhow::Result<String> {
        Ok(String::from_utf8(self.write(ResultWriter::new(Vec::new(), Format::Csv))?)?)
    }
}

fn stands_for(report: &Target, truth: &scene::Target) -> bool {
    (report.range_m() - truth.range_m()).abs() < NEAR_SIGMAS * report.range_sigma_m()
        && (report.range_rate_mps() - truth.range_rate_mps()).abs()
            < NEAR_SIGMAS * report.range_rate_sigma_mps()
}

fn row(
    truth: Option<&scene::Target>,
    report: Option<&Target>,
    (has_objects, has_directions): (bool, bool),
) -> Value {
    let mut row = json!({
        "range_m": report.map(Target::range_m),
        "true_range_m": truth.map(scene::Target::range_m),
        "range_rate_mps": report.map(Target::range_rate_mps),
        "true_range_rate_mps": truth.map(scene::Target::range_rate_mps),
        "snr_db": report.map(Target::snr_db),
        "true_snr_db": truth.map(scene::Target::snr_db),
        "ambiguous": report.map(Target::is_ambiguous),
    });
    if has_objects {
        row["modulation_hz"] = report.and_then(Target::modulation_hz).into();
        row["true_modulation_hz"] =
            truth.and_then(|truth| Some(truth.modulation()?.rate_hz())).into();
        row["extent_m"] = report.and_then(Target::extent_m).into();
        row["true_extent_m"] = truth.and_then(scene::Target::extent_m).into();
    }
    if has_directions {
        let (bearing, true_one) =
            (report.and_then(Target::bearing), truth.and_then(scene::Target::direction));
        row["azimuth_deg"] = bearing.map(|one| one.direction().azimuth_deg()).into();
        row["true_azimuth_deg"] = true_one.map(|one| one.azimuth_deg()).into();
        row["elevation_deg"] = bearing.map(|one| one.direction().elevation_deg()).into();
        row["true_elevation_deg"] = true_one.map(|one| one.elevation_deg()).into();
        row["direction_ambiguous"] = bearing.map(|one| one.is_ambiguous()).into();
    }
    row
}

/// A flat array of each channel, so that the samples take the same way as a user's.
fn as_npy(samples: &[subpulse::Complex32], channels: usize) -> Vec<u8> {
    let length = samples.len() / channels;
    let header =
        format!("{{'descr': '<c8', 'fortran_order': False, 'shape': ({length}, {channels})}}\n");
    let mut bytes = b"\x93NUMPY\x01\x00".to_vec();
    bytes.extend((header.len() as u16).to_le_bytes());
    bytes.extend(header.bytes());
    bytes.extend(
        samples.iter().flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes),
    );
    bytes
}
