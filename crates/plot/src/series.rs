use std::collections::HashSet;

use crate::Error;
use crate::canvas::{Canvas, Color, Pen, Point, Rect, Shape};
use crate::frame::Frame;
use crate::polyline::{lone_points, visible_pieces};

/// After Okabe and Ito's colours for colour-blind readers, with the palest replaced.
const PALETTE: [Color; 8] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [40, 40, 40],
    [230, 159, 0],
    [86, 180, 233],
    [140, 140, 140],
];
const DOT_RADIUS: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Look {
    Line,
    Dashed,
    Points,
}

/// One line or set of points in a [`Chart`](crate::Chart).
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub(crate) points: Vec<Point>,
    pub(crate) intervals: Vec<(f64, f64)>,
    pub(crate) label: String,
    color: Option<usize>,
    look: Look,
}

impl Series {
    /// A solid line through the points, in their order.
    ///
    /// # Errors
    /// [`Error::Length`] if `x` and `y` differ in length.
    pub fn line(x: &[f64], y: &[f64]) -> Result<Self, Error> {
        Self::new(x, y, Look::Line)
    }

    /// A dashed line, with the errors of [`line`](Self::line).
    pub fn dashed(x: &[f64], y: &[f64]) -> Result<Self, Error> {
        Self::new(x, y, Look::Dashed)
    }

    /// A dot at each point, with the errors of [`line`](Self::line).
    pub fn points(x: &[f64], y: &[f64]) -> Result<Self, Error> {
        Self::new(x, y, Look::Points)
    }

    fn new(x: &[f64], y: &[f64], look: Look) -> Result<Self, Error> {
        Error::check_length("y", y.len(), x.len())?;
        let points = pairs(x, y);
        Ok(Self { points, intervals: Vec::new(), label: String::new(), color: None, look })
    }

    /// Adds a vertical bar from `low` to `high` at each point.
    ///
    /// # Errors
    /// [`Error::Length`] unless both have one value a point.
    pub fn with_intervals(self, low: &[f64], high: &[f64]) -> Result<Self, Error> {
        Error::check_length("low", low.len(), self.points.len())?;
        Error::check_length("high", high.len(), self.points.len())?;
        Ok(Self { intervals: pairs(low, high), ..self })
    }

    /// Names the series in the legend, which leaves out series with no label.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Picks one of eight colours, so that related series can share one: blue, vermilion, green,
    /// pink, black, orange, sky blue, grey. Larger indices wrap. The default is the series' place
    /// in its chart.
    #[must_use]
    pub fn with_color(self, index: usize) -> Self {
        Self { color: Some(index), ..self }
    }

    fn pen(&self, place: usize) -> Pen {
        let color = PALETTE[self.color.unwrap_or(place) % PALETTE.len()];
        Pen { color, width: 1.8, is_dashed: self.look == Look::Dashed }
    }

    pub(crate) fn is_points(&self) -> bool {
        self.look == Look::Points
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: &Frame, area: Rect, place: usize) {
        let pen = self.pen(place);
        canvas.lines(self.bars(frame, area), Pen::solid(pen.color, 1.0));
        let points: Vec<_> = self.points.iter().map(|&point| frame.locate(point, area)).collect();
        if self.is_points() {
            draw_dots(canvas, points, area, pen.color);
        } else {
            canvas.lines(visible_pieces(&points, area), pen);
            draw_dots(canvas, lone_points(&points), area, pen.color);
        }
    }

    /// The legend's sample, along the middle of `area`.
    pub(crate) fn draw_sample(&self, canvas: &mut Canvas, area: Rect, place: usize) {
        let pen = self.pen(place);
        if self.is_points() {
            draw_dots(canvas, [area.at(0.5, 0.5)], area, pen.color);
        } else {
            canvas.lines([vec![area.at(0.0, 0.5), area.at(1.0, 0.5)]], pen);
        }
    }

    /// A bar that runs off the axis stops at the frame, with no cap there.
    fn bars(&self, frame: &Frame, area: Rect) -> Vec<Vec<Point>> {
        let mut lines = Vec::new();
        for (&(x, _), &(low, high)) in self.points.iter().zip(&self.intervals) {
            let end = |y| area.at(frame.x.fraction(x), frame.y.fraction(y).clamp(-1.0, 2.0));
            let ends = [end(low), end(high)];
            if ends[0].0.is_finite() {
                lines.extend(visible_pieces(&ends, area));
                let capped = ends.into_iter().filter(|&end| area.contains(end));
                lines.extend(capped.map(|(x, y)| vec![(x - 3.0, y), (x + 3.0, y)]));
            }
        }
        lines
    }
}

fn pairs(first: &[f64], second: &[f64]) -> Vec<(f64, f64)> {
    first.iter().copied().zip(second.iter().copied()).collect()
}

/// Dots that would hide each other are drawn once.
fn draw_dots(canvas: &mut Canvas, dots: impl IntoIterator<Item = Point>, area: Rect, color: Color) {
    let mut taken = HashSet::new();
    let shows = |&(x, y): &Point| area.contains((x, y)) && taken.insert((x as u32, y as u32));
    let centres: Vec<_> = dots.into_iter().filter(shows).collect();
    if !centres.is_empty() {
        canvas.shapes.push(Shape::Dots { centres, radius: DOT_RADIUS, color });
    }
}
