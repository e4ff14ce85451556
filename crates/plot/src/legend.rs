//! The legend goes under the chart, where it can hide no data.

use crate::canvas::{Anchor, Canvas, INK, Rect, Style};
use crate::frame::FOOT;
use crate::{Series, font};

const STYLE: Style = Style { size: 11.5, color: INK };
const ROW_HEIGHT: f64 = 18.0;
const SAMPLE_WIDTH: f64 = 26.0;
const TEXT_OFFSET: f64 = SAMPLE_WIDTH + 6.0;
const COLUMN_GAP: f64 = 16.0;

pub(crate) struct Legend<'a> {
    /// Each labelled series with its place in the chart.
    entries: Vec<(usize, &'a Series)>,
    columns: usize,
    column_width: f64,
}

impl<'a> Legend<'a> {
    pub(crate) fn new(series: &'a [Series], width: f64) -> Self {
        let entries: Vec<_> =
            series.iter().enumerate().filter(|(_, series)| !series.label.is_empty()).collect();
        let widths = entries.iter().map(|(_, series)| font::width(&series.label, STYLE.size));
        let column_width = TEXT_OFFSET + widths.fold(0.0, f64::max) + COLUMN_GAP;
        let most_columns = (((width + COLUMN_GAP) / column_width) as usize).max(1);
        let rows = entries.len().div_ceil(most_columns).max(1);
        Self { columns: entries.len().div_ceil(rows).max(1), entries, column_width }
    }

    pub(crate) fn height(&self) -> f64 {
        match self.entries.len().div_ceil(self.columns) {
            0 => 0.0,
            rows => 4.0 + rows as f64 * ROW_HEIGHT,
        }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let spare = area.width + COLUMN_GAP - self.columns as f64 * self.column_width;
        let first_left = area.left + spare.max(0.0) / 2.0;
        for (index, &(place, series)) in self.entries.iter().enumerate() {
            let left = first_left + (index % self.columns) as f64 * self.column_width;
            let top = area.bottom() + FOOT + 4.0 + (index / self.columns) as f64 * ROW_HEIGHT;
            let sample = Rect { left, top, width: SAMPLE_WIDTH, height: ROW_HEIGHT };
            series.draw_sample(canvas, sample, place);
            let label = font::shorten(&series.label, STYLE.size, area.width - TEXT_OFFSET + 16.0);
            canvas.text(&label, (left + TEXT_OFFSET, top + 13.0), Anchor::Start, STYLE);
        }
    }
}
