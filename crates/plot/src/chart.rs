use crate::canvas::{Canvas, Rect};
use crate::frame::Frame;
use crate::legend::Legend;
use crate::{Axis, Error, Series};

/// Lines and points over two axes, with a legend of the series that have a label.
#[derive(Debug, Clone, PartialEq)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Chart {
    /// A chart with nothing in it yet.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { title: String::new(), x, y, series: Vec::new() }
    }

    /// Puts a title above the chart.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Adds a series, over those already there.
    #[must_use]
    pub fn with_series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    pub(crate) fn frame(&self) -> Result<Frame<'_>, Error> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let bars = self.series.iter().flat_map(|series| &series.intervals);
        let heights = points().map(|point| point.1).chain(bars.flat_map(|bar| [bar.0, bar.1]));
        let x_margin = if self.series.iter().any(Series::is_points) { 0.025 } else { 0.0 };
        Ok(Frame {
            title: &self.title,
            x: self.x.scale(points().map(|point| self.x.level(point.0)), x_margin)?,
            y: self.y.scale(heights.map(|y| self.y.level(y)), 0.04)?,
            color: None,
            has_own_bar: false,
        })
    }

    pub(crate) fn legend(&self, width: f64) -> Legend<'_> {
        Legend::new(&self.series, width)
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: &Frame, area: Rect) {
        frame.draw_grid(canvas, area);
        frame.draw(canvas, area);
        for (place, series) in self.series.iter().enumerate() {
            series.draw(canvas, frame, area, place);
        }
        self.legend(area.width).draw(canvas, area);
    }
}
