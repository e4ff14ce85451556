//! Scans all bursts of the residual, and gathers their hits: the peaks that pass the first threshold.

use std::sync::Mutex;

use num_complex::Complex32;
use subpulse_compress::direct::overlap;
use subpulse_compress::{Helpers, PackedPlanes};

use super::scanner::{BlockScan, Buffers, BurstScanner, Hit, Scanned};
use super::stored::Stored;
use crate::Error;
use crate::model::{BurstLayout, Layout};
use crate::residual::{BurstNoise, Residual};
use crate::tuning::{HIDING, HIT_MARGIN};

/// The score in a burst from which an echo's sidelobes spoil the scan, or its estimate of the noise.
pub(crate) fn hiding_score(layout: &Layout, burst: &BurstLayout) -> f64 {
    HIDING.0.min(HIDING.1 * (layout.template(burst).taps() * burst.pulses.len()) as f64)
}

/// If the first burst holds such an echo, the others need not be scanned until it has been
/// cancelled. For that they take the first one's noise, which must then be like theirs.
fn break_off(residual: &mut Residual<'_>, first: &mut Scanned) -> bool {
    let (plan, layout) = (residual.plan(), residual.layout());
    let (own, others) = (&layout.bursts[0], &layout.bursts[1..]);
    let is_alike = |other: &BurstLayout| {
        other.template == own.template
            && other.is_pulsed()
            && plan.scan.grid(other.index).filters() == plan.grid(0).filters()
    };
    // Otherwise only the blocks around it are scanned again, which is less.
    let saves = plan.scan.blocks().len() < layout.bursts.len();
    let is_plain = !first.is_uneven
        && !residual.is_filtered()
        && !layout.unfolds_range()
        && !plan.is_exhaustive
        && plan.sky.is_none();
    let hides = |hit: &Hit| {
        hit.power > (hiding_score(layout, own) / HIT_MARGIN).max(2.0 * plan.thresholds.target)
    };
    first.is_broken_off =
        saves && is_plain && others.iter().all(is_alike) && first.hits.iter().any(hides);
    if first.is_broken_off {
        first.hits.retain(hides);
        let mut noise = residual.burst_noise(own).clone();
        noise.raised.clear();
        others.iter().for_each(|other| residual.burst_noise_mut(other).clone_from(&noise));
    }
    first.is_broken_off
}

/// Scans the blocks marked in `wanted`, and measures their noise afresh.
pub(crate) fn scan(
    residual: &mut Residual<'_>,
    (buffers, stored): (&mut Buffers, &mut Stored),
    wanted: &[bool],
    is_first_round: bool,
) -> Result<Scanned, Error> {
    let (bursts, mut all) = (&residual.layout().bursts, Scanned::default());
    stored.planes.resize_with(bursts.len(), PackedPlanes::default);
    let shapes = residual.plan().lattice.iter().flat_map(|lattice| &lattice.shapes);
    stored.planes.iter_mut().zip(shapes).for_each(|(planes, &shape)| planes.reshape(shape));
    // One thread takes them in turn, since the first may spare it the others.
    let at_once = if residual.helpers() == Helpers::Pool { bursts.len() } else { 1 };
    for places in (0..bursts.len())
        .step_by(at_once)
        .map(|first| first..first + at_once)
        .filter(|_| wanted.contains(&true))
    {
        let scanners: Vec<_> = places.clone().map(|place| own_scanner(residual, place)).collect();
        let scans = scan_blocks(
            residual,
            &scanners,
            (buffers, &mut stored.planes[places.clone()]),
            wanted,
        )?;
        for (place, blocks) in places.zip(scans) {
            let (layout, burst) = (residual.layout(), &bursts[place]);
            let mut noise = std::mem::take(residual.burst_noise_mut(burst));
            let own = own_scanner(residual, place).join(blocks, &mut noise, None);
            *residual.burst_noise_mut(burst) = noise;
            all.is_uneven |= own.is_uneven;
            add_range_folds(&mut all, own, (layout, burst), 0.0);
            for offset in layout.views(burst).skip(1) {
                let (rows, sent) = late_rows(residual, burst, offset);
                let scanner = [BurstScanner::new(residual, place, (&rows, &sent))];
                let blocks = scan_blocks(
                    residual,
                    &scanner,
                    (buffers, &mut stored.planes[place..]),
                    wanted,
                )?
                .remove(0);
                let late = scanner[0].join(
                    blocks,
                    &mut BurstNoise::default(),
                    Some(residual.burst_noise(burst)),
                );
                add_range_folds(&mut all, late, (layout, burst), offset);
            }
            if place == 0 && is_first_round && break_off(residual, &mut all) {
                return Ok(all);
            }
        }
    }
    Ok(all)
}

fn own_scanner<'a>(residual: &'a Residual<'a>, place: usize) -> BurstScanner<'a> {
    let burst = &residual.layout().bursts[place];
    BurstScanner::new(residual, place, (residual.rows(burst), residual.sent(burst)))
}

/// What each scanner finds in each block that is `wanted`.
fn scan_blocks(
    residual: &Residual<'_>,
    scanners: &[BurstScanner<'_>],
    (buffers, stored): (&mut Buffers, &mut [PackedPlanes]),
    wanted: &[bool],
) -> Result<Vec<Vec<BlockScan>>, Error> {
    let (stored, mut pieces) = (Vec::from_iter(stored.iter_mut().map(Mutex::new)), Vec::new());
    for (scanner, planes) in scanners.iter().zip(&stored) {
        let blocks = residual.plan().scan.blocks().enumerate().filter(|block| wanted[block.0]);
        pieces.extend(blocks.map(|block| (scanner, (block, planes))));
    }
    let each = pieces.len() / scanners.len();
    let scans = residual.helpers().map(
        pieces.into_iter(),
        buffers,
        |buffers, (scanner, (block, planes))| scanner.scan_block(block, buffers, planes),
    );
    let mut scans = scans?.into_iter();
    Ok(scanners.iter().map(|_| scans.by_ref().take(each).collect()).collect())
}

/// Adds what was `found` in a gate `offset` samples later, at each range that it could stand for.
fn add_range_folds(
    all: &mut Scanned,
    found: Scanned,
    (layout, burst): (&Layout, &BurstLayout),
    offset: f64,
) {
    for hit in found.hits {
        all.hits.extend(layout.range_folds(burst, hit.lag + offset).map(|lag| Hit { lag, ..hit }));
    }
    all.is_cut |= found.is_cut;
}

/// What a gate `offset` samples later would hold of each pulse of a burst, to the nearest sample.
fn late_rows(
    residual: &Residual<'_>,
    burst: &BurstLayout,
    offset: f64,
) -> (Vec<Complex32>, Vec<Option<usize>>) {
    let (radar, gate, own) =
        (residual.layout().radar(), residual.layout().gate_samples(), residual.sent(burst));
    let mut rows = vec![Complex32::ZERO; own.len() * gate];
    for ((pulse, row), _) in burst
        .pulses
        .clone()
        .zip(rows.chunks_exact_mut(gate))
        .zip(own)
        .filter(|(_, sent)| sent.is_some())
    {
        let starts = (pulse..burst.pulses.end).map(|later| {
            (later, (radar.samples_between(pulse as u64, later as u64) - offset).round() as isize)
        });
        for (later, start) in starts.take_while(|&(_, start)| start < gate as isize) {
            let (in_row, heard) = overlap(gate, start, gate);
            row[in_row].copy_from_slice(&residual.row(later)[heard]);
        }
    }
    (rows, own.to_vec())
}
