//! `subpulse cube`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, bail};
use ndarray::{Array2, aview1};
use subpulse_cube::{Axes, CubePlan};
use subpulse_io::{NpzWriter, OutputFile};

use crate::progress;
use crate::recording::RecordingArgs;

const FORMAT_VERSION: u64 = 1;

const EXAMPLES: &str = "\
The file has, for each burst B: cube_B, indexed [subpulse bin, pulse bin, range], doppler_hz_B and
range_rate_mps_B. All bursts share range_m, subpulse_doppler_hz and subpulse_range_rate_mps.
pulse_time_s has the time of each pulse in the dwell.

Examples:
  subpulse cube demo --out demo.npz
  subpulse cube night.npy --radar radar.toml --dwell 20 --out dwell20.npz";

/// Export one dwell's Doppler cubes and their axes for NumPy
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("dwells", |arg| arg.value_name("N").help("The dwell to export [default: 0]")))]
pub(crate) struct Args {
    #[command(flatten)]
    recording: RecordingArgs,

    /// The .npz file to write
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (source, mut reader) = args.recording.open()?;
    let (radar, name) = (source.radar(), source.name().display());
    let index = source.dwells().map_or(0, |dwells| dwells.start);
    if source.dwells().is_some_and(|dwells| dwells.end - dwells.start > 1) {
        bail!("a cube is of one dwell; give a single number, as in --dwell {index}");
    }
    let plan: CubePlan = CubePlan::new(radar, source.processing())?;
    let mut arrays = NpzWriter::new(OutputFile::create(&args.out, &source.files())?);

    let mut samples = Array2::zeros((radar.pulses_per_dwell(), radar.row_samples()));
    let buffer = samples.as_slice_mut().expect("a new array is contiguous");
    let unchecked = reader.read(buffer)?.with_context(|| {
        let count = reader.pulse_count().unwrap_or(0) / radar.pulses_per_dwell() as u64;
        format!("{name} has no dwell {index}: it has {count}, counted from 0")
    })?;
    source.warn_of_faults(&unchecked.check(buffer), "they are taken as zero");

    arrays.add_integer("format_version", FORMAT_VERSION)?;
    arrays.add_integer("dwell", index)?;
    arrays.add_real(
        "prf_hz",
        aview1(&radar.bursts().iter().map(|burst| burst.prf_hz()).collect::<Vec<_>>()),
    )?;
    arrays.add_real("pulse_time_s", aview1(radar.schedule().times_s()))?;
    for burst in 0..radar.bursts().len() {
        let cube = plan.cube(samples.view(), index, burst)?;
        add_axes(&mut arrays, cube.axes(), burst)?;
        arrays.add_complex(&format!("cube_{burst}"), cube.cells())?;
    }
    arrays.finish()?.commit()?;
    progress::note(format_args!("wrote the cubes of dwell {index} to {}", args.out.display()));
    Ok(())
}

fn add_axes(arrays: &mut NpzWriter<impl Write>, axes: &Axes, burst: usize) -> anyhow::Result<()> {
    if burst == 0 {
        arrays.add_real("range_m", aview1(axes.range_m()))?;
        arrays.add_real("subpulse_doppler_hz", aview1(axes.subpulse_doppler_hz()))?;
        arrays.add_real("subpulse_range_rate_mps", aview1(axes.subpulse_range_rate_mps()))?;
    }
    arrays.add_real(&format!("doppler_hz_{burst}"), aview1(axes.doppler_hz()))?;
    Ok(arrays.add_real(&format!("range_rate_mps_{burst}"), aview1(axes.range_rate_mps()))?)
}
