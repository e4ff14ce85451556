//! The matched filters of one burst's grid.

use subpulse_compress::{BlockBank, FilterBank};

use super::{Grid, Lengths};
use crate::{Error, Templates};

#[derive(Debug)]
pub(super) struct Filters {
    /// Of the burst's longest pulse. With one template it runs on all Doppler bins at once.
    pub(super) block: BlockBank,
    /// One for each template, to run pulse by pulse; empty if the block's bank serves.
    pub(super) by_template: Vec<FilterBank<f32>>,
}

/// The samples before a replica's nominal start that an echo at the top shift can be stretched to.
pub(super) fn lead(templates: &Templates, span_hz: f64) -> usize {
    let radar = templates.radar();
    (radar.longest_taps() as f64 / 2.0 * span_hz / radar.carrier_hz()).round() as usize
}

impl Filters {
    pub(super) fn new(
        templates: &Templates,
        (burst, grid): (usize, &Grid),
        (lengths, lead): (Lengths, usize),
        shifts_bins: bool,
    ) -> Result<Self, Error> {
        let response = &templates.bursts()[burst];
        let replicas = |template, are_all: bool| {
            let shift_hz = |filter| if are_all { grid.filter_hz(filter as f64) } else { 0.0 };
            templates.replicas(
                (burst, template),
                (0..if are_all { grid.filters() } else { 1 }).map(shift_hz),
                lead,
            )
        };
        let by_pulse =
            if shifts_bins || response.templates().len() > 1 { response.templates() } else { &[] };
        let rows = grid.trains() * grid.rows();
        let block = BlockBank::new(
            &replicas(response.longest(), by_pulse.is_empty() && !shifts_bins)?,
            rows,
            lengths.block,
            lengths.bins,
        )?;
        let by_template = by_pulse.iter().map(|&template| {
            Ok(FilterBank::new(&replicas(template, !shifts_bins)?, lengths.block)?
                .narrowed(lengths.bins)?)
        });
        Ok(Self { block, by_template: by_template.collect::<Result<_, Error>>()? })
    }
}
