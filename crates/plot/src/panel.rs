use crate::canvas::{Canvas, Rect};
use crate::frame::{Frame, Margins};
use crate::{Chart, Error, HeatMap};

/// One place in a [`Figure`](crate::Figure): a [`Chart`] or a [`HeatMap`], converted with `into()`.
#[derive(Debug, Clone, PartialEq)]
pub struct Panel {
    content: Content,
    pub(crate) is_full_width: bool,
}

#[derive(Debug, Clone, PartialEq)]
enum Content {
    Chart(Box<Chart>),
    HeatMap(Box<HeatMap>),
}

impl From<Chart> for Panel {
    fn from(chart: Chart) -> Self {
        Self { content: Content::Chart(Box::new(chart)), is_full_width: false }
    }
}

impl From<HeatMap> for Panel {
    fn from(map: HeatMap) -> Self {
        Self { content: Content::HeatMap(Box::new(map)), is_full_width: false }
    }
}

impl Panel {
    /// Gives the panel a row of its own, across all the figure's columns.
    #[must_use]
    pub fn with_full_width(self) -> Self {
        Self { is_full_width: true, ..self }
    }

    pub(crate) fn frame(&self) -> Result<Frame<'_>, Error> {
        match &self.content {
            Content::Chart(chart) => chart.frame(),
            Content::HeatMap(map) => map.frame(),
        }
    }

    pub(crate) fn margins(&self, frame: &Frame, width: f64, height: f64) -> Margins {
        let mut margins = frame.margins(width, height);
        if let Content::Chart(chart) = &self.content {
            margins.bottom += chart.legend(width).height();
        }
        margins
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: &Frame, area: Rect) {
        match &self.content {
            Content::Chart(chart) => chart.draw(canvas, frame, area),
            Content::HeatMap(map) => map.draw(canvas, frame, area),
        }
    }
}
