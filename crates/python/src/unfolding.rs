//! Values from their remainders.

use anyhow::Context;
use pyo3::prelude::*;
use subpulse::ccrt::Moduli;
use subpulse_drive::Stop;
use subpulse_io::{Format, ResultWriter};
use subpulse_present::unfolding::{Record, UnfolderArgs};

use crate::calls::{Messages, go_on, interruptibly, raised};
use crate::keywords::{Keywords, parse};

const COLUMNS: [&str; 6] =
    ["doppler_hz", "ambiguous", "margin_hz", "misfit_hz", "runner_up_hz", "votes"];

/// Each of `lists` is one value's shift at each PRF, where NaN is a missing one. If they `are_peaks`,
/// each is all shifts at one PRF. Gives CSV.
#[pyfunction]
pub(crate) fn unfold(
    py: Python<'_>,
    prf_hz: Vec<f64>,
    lists: Vec<Vec<f64>>,
    are_peaks: bool,
    keywords: Keywords,
    messages: Messages,
) -> PyResult<String> {
    let args: UnfolderArgs = parse(keywords, None)?;
    interruptibly(py, Stop::default(), move |stop| {
        let unfolder = args.unfolder(&prf_hz)?;
        let mut rows = ResultWriter::new(Vec::new(), Format::Csv).with_columns(COLUMNS);
        if are_peaks {
            let found =
                unfolder.unfold_several(&lists.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            found.iter().try_for_each(|found| rows.write(&Record::new(None, Some(found))))?;
        }
        for (row, seen_hz) in lists.iter().enumerate().filter(|_| !are_peaks) {
            let seen_hz: Vec<_> =
                seen_hz.iter().map(|&hz| Some(hz).filter(|hz| !hz.is_nan())).collect();
            let found = unfolder.unfold(&seen_hz).with_context(|| format!("row {row}"))?;
            rows.write(&Record::new(None, found.as_ref()))?;
            go_on(stop)?;
        }
        args.advise(&prf_hz, false, &messages);
        Ok(String::from_utf8(rows.finish()?)?)
    })
}

/// The least solution that is not negative, the one nearest to zero, and their modulus.
#[pyfunction]
pub(crate) fn solve_congruences(
    residues: Vec<i128>,
    moduli: Vec<u64>,
) -> PyResult<(u128, i128, u128)> {
    let found = Moduli::new(&moduli).and_then(|moduli| moduli.solve(&residues)).map_err(raised)?;
    Ok((found.value(), found.signed(), found.modulus()))
}
