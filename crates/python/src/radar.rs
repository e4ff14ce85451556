//! Radar and scene files, and what needs no recording: simulation and planning.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use subpulse_drive::Stop;
use subpulse_io::{Format, RadarFile, ResultWriter};
use subpulse_present::demo::BuiltIn;
use subpulse_present::pictures::{AmbiguityArgs, blind_zones};
use subpulse_present::plan::PlanArgs;
use subpulse_present::simulation::{simulate, true_targets, warn_of_unseen_targets};
use subpulse_present::threads::ThreadArgs;

use crate::calls::{Messages, go_on, interruptibly, raised};
use crate::keywords::{Keywords, parse};
use crate::picture::Figure;

/// What messages call one that came from no file.
const NAME: &str = "the radar";

#[pyclass(frozen, module = "subpulse._native")]
pub(crate) struct Radar(RadarFile);

impl Radar {
    pub(crate) fn file(&self) -> RadarFile {
        self.0.clone()
    }

    fn name(&self) -> PathBuf {
        self.0.files().first().cloned().unwrap_or_else(|| NAME.into())
    }
}

#[pymethods]
impl Radar {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        RadarFile::parse(NAME, text).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        interruptibly(py, Stop::default(), |_| Ok(Self(RadarFile::read(path)?)))
    }

    #[staticmethod]
    fn built_in(name: &str) -> PyResult<Self> {
        BuiltIn::named(name).and_then(|scene| scene.file()).map(Self).map_err(raised)
    }

    fn to_toml(&self) -> PyResult<String> {
        self.0.to_scene_toml().map_err(raised)
    }

    /// The pulses of a dwell, the samples of a row, and whether a recording is one unbroken stream.
    fn shape(&self) -> (usize, usize, bool) {
        let radar = self.0.radar();
        (radar.pulses_per_dwell(), radar.row_samples(), radar.is_continuous())
    }

    fn channels(&self) -> usize {
        self.0.radar().channels()
    }

    fn carrier_hz(&self) -> f64 {
        self.0.radar().carrier_hz()
    }

    fn sample_rate_hz(&self) -> f64 {
        self.0.radar().sample_rate_hz()
    }

    fn dwell_s(&self) -> f64 {
        self.0.radar().dwell_duration_s()
    }

    /// The PRF and the pulses of each.
    fn bursts(&self) -> Vec<(f64, usize)> {
        self.0.radar().bursts().iter().map(|burst| (burst.prf_hz(), burst.pulses())).collect()
    }

    fn widths_s(&self) -> Vec<f64> {
        self.0.radar().waveforms().iter().map(subpulse::Waveform::width_s).collect()
    }

    fn pulse_time_s(&self) -> Vec<f64> {
        self.0.radar().schedule().times_s().to_vec()
    }

    /// The bytes of `complex64` samples.
    fn simulate<'py>(
        &self,
        py: Python<'py>,
        seed: u64,
        dwells: u64,
        keywords: Keywords,
        messages: Messages,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let (file, threads) = (self.file(), parse::<ThreadArgs>(keywords, None)?);
        warn_of_unseen_targets(&self.name().to_string_lossy(), &file, &messages);
        let bytes = interruptibly(py, Stop::default(), move |stop| {
            let mut bytes = Vec::new();
            let wanted = (8 * file.radar().samples_per_dwell()).saturating_mul(dwells as usize);
            anyhow::ensure!(
                bytes.try_reserve(wanted).is_ok(),
                "{dwells} dwells do not fit in memory; the command writes them to a file"
            );
            simulate(&file, (seed, 0..dwells), &threads.pool()?, |_, samples| {
                bytes.extend_from_slice(bytemuck::cast_slice(samples));
                go_on(stop)
            })?;
            Ok(bytes)
        })?;
        Ok(PyByteArray::new(py, &bytes))
    }

    /// As CSV.
    fn true_targets(&self, py: Python<'_>, dwells: u64) -> PyResult<String> {
        let file = self.file();
        interruptibly(py, Stop::default(), move |stop| {
            let columns = [
                "dwell",
                "range_m",
                "range_rate_mps",
                "doppler_hz",
                "snr_db",
                "acceleration_mps2",
                "modulation_hz",
                "extent_m",
                "azimuth_deg",
                "elevation_deg",
            ];
            let mut rows = ResultWriter::new(Vec::new(), Format::Csv)
                .with_list("targets")
                .with_columns(columns);
            for dwell in 0..dwells {
                rows.write(&true_targets(&file, dwell))?;
                go_on(stop)?;
            }
            Ok(String::from_utf8(rows.finish()?)?)
        })
    }

    fn draw_ambiguity(&self, py: Python<'_>, keywords: Keywords) -> PyResult<Figure> {
        let (args, file, name) =
            (parse::<AmbiguityArgs>(keywords, None)?, self.file(), self.name());
        interruptibly(py, Stop::default(), move |_| args.figure(&file, &name).map(Figure))
    }
}

/// The radar that was explained or designed, its report as JSON and as a table, and its blind zones.
#[pyfunction]
pub(crate) fn plan(
    py: Python<'_>,
    radar: Option<&Radar>,
    mut keywords: Keywords,
    messages: Messages,
) -> PyResult<(Radar, String, String, Figure)> {
    keywords.extend(radar.map(|radar| ("radar".into(), radar.name().to_string_lossy().into())));
    let (args, given) = (parse::<PlanArgs>(keywords, None)?, radar.map(Radar::file));
    interruptibly(py, Stop::default(), move |_| {
        let (analysis, report) = args.analyse(given.as_ref(), &messages)?;
        let text = |format| anyhow::Ok(String::from_utf8(report.clone().text(format)?)?);
        let radar = Radar(RadarFile::new(analysis.radar().clone(), *analysis.processing()));
        Ok((radar, text(Format::Jsonl)?, text(Format::Table)?, Figure(blind_zones(&analysis)?)))
    })
}
