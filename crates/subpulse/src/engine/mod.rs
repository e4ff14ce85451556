//! The search behind both receivers: scan for seeds, score their folds, fit, vet and subtract.

mod budget;
mod candidate;
mod coverage;
mod dwell;
mod exhaustive;
mod fit;
mod folds;
mod found;
mod kernels;
mod layout;
mod noise;
mod offset;

mod pulse;
mod render;
mod scan;
mod search;
mod settle;
mod subtract;
mod thresholds;
mod vet;

use subpulse_radar::{Clutter, Method, Processing, Radar};

pub(crate) use self::dwell::{check_samples, rescale};
pub(crate) use self::exhaustive::Exhaustive;
pub(crate) use self::found::Found;
pub(crate) use self::layout::Track;
use self::{
    coverage::Coverage, folds::FoldPlan, layout::Layout, scan::ScanPlan, thresholds::Thresholds,
};
use crate::Error;
use crate::error::within;

/// A receiver's working memory, for one thread. Reusing it saves allocating for every dwell.
///
/// It grows to fit on first use and suits any receiver. What it holds never changes a result.
#[derive(Debug, Default)]
pub struct Workspace {
    dwell: dwell::Buffers,
    scan: scan::Buffers,
    folds: folds::Buffers,
}

/// Everything that is planned once for a radar.
#[derive(Debug, Clone)]
pub(crate) struct Engine {
    pub(crate) layout: Layout,
    pub(crate) coverage: Coverage,
    pub(crate) thresholds: Thresholds,
    pub(crate) memory_bytes: u64,
    notch: bool,
    scan: ScanPlan,
    folds: FoldPlan,
    exhaustive: Option<Exhaustive>,
}

impl Engine {
    pub(crate) fn new(
        radar: &Radar,
        processing: &Processing,
        subpulses: usize,
    ) -> Result<Self, Error> {
        let layout = Layout::new(radar)?;
        let coverage = Coverage::new(&layout, processing, subpulses)?;
        let memory_bytes = 8.0 * radar.samples_per_dwell() as f64
            + layout::table_bytes(
                radar.waveforms().iter().take(layout.models.len()),
                radar.sample_rate_hz(),
            )
            + ScanPlan::memory_bytes(&layout, coverage.span_hz);
        check_memory(memory_bytes)?;
        let scan = ScanPlan::new(&layout, coverage.span_hz)?;
        let false_targets = processing.false_targets_per_dwell();
        let exhaustive = processing.method() == Method::Exhaustive;
        Ok(Self {
            thresholds: Thresholds::new(&layout, &coverage, false_targets, scan.cells(&layout)),
            folds: FoldPlan::new(&layout)?,
            exhaustive: exhaustive
                .then(|| Exhaustive::new(&layout, coverage.span_hz))
                .transpose()?,
            notch: processing.clutter() == Clutter::Notch,
            memory_bytes: memory_bytes as u64,
            layout,
            coverage,
            scan,
        })
    }
}

pub(crate) fn check_memory(bytes: f64) -> Result<(), Error> {
    within(
        (bytes / f64::from(1 << 20)).ceil(),
        1024,
        "MiB",
        "use fewer pulses or samples, a shorter pulse or a lower max_speed_mps",
    )
}
