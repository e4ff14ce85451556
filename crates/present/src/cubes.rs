//! One dwell's Doppler cubes and their axes, as a NumPy archive.

use std::io::Write;

use anyhow::{Context, bail};
use ndarray::{Array2, aview1};
use subpulse::cube::{Axes, CubePlan};
use subpulse_drive::Job;
use subpulse_io::NpzWriter;

use crate::messages::Listener;

const FORMAT_VERSION: u64 = 1;

/// Writes those of the job's one dwell, or of its first. Returns `out` and that dwell's number.
pub fn write<W: Write>(job: Job, out: W, listener: &impl Listener) -> anyhow::Result<(W, u64)> {
    let processing = *job.processing();
    let (source, mut reader) = job.into_reader();
    let (radar, name) = (source.radar(), source.name().display());
    let index = source.dwells().map_or(0, |dwells| dwells.start);
    if source.dwells().is_some_and(|dwells| dwells.end - dwells.start > 1) {
        bail!("a cube is of one dwell; give a single number, as in --dwell {index}");
    }
    if radar.channels() > 1 {
        bail!(
            "a cube is of one channel, but {name} has {}; choose one with --channel",
            radar.channels()
        );
    }
    let plan: CubePlan = CubePlan::new(radar, &processing)?;
    let mut arrays = NpzWriter::new(out);

    let mut samples = Array2::zeros((radar.pulses_per_dwell(), radar.row_samples()));
    let buffer = samples.as_slice_mut().expect("a new array is contiguous");
    let unchecked = reader.read(buffer)?.with_context(|| {
        let count = reader.pulse_count().unwrap_or(0) / radar.pulses_per_dwell() as u64;
        format!("{name} has no dwell {index}: it has {count}, counted from 0")
    })?;
    listener.tell(source.faults(&unchecked.check(buffer), "they are taken as zero"));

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
    Ok((arrays.finish()?, index))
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
