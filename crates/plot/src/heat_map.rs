use crate::axis::Scale;
use crate::canvas::{Canvas, Point, Raster, Rect};
use crate::frame::Frame;
use crate::outline::Outline;
use crate::{Axis, Error, marks};

/// Values on a grid, shown as colours with a colour bar.
#[derive(Debug, Clone, PartialEq)]
pub struct HeatMap {
    title: String,
    columns: Cells,
    rows: Cells,
    color: Axis,
    values: Vec<f64>,
    marks: Vec<(Point, String)>,
    outlines: Vec<Outline>,
}

impl HeatMap {
    /// Takes each axis with its data: the centres of the columns, the centres of the rows, and
    /// the values row by row, so that `values[j * x.len() + i]` is drawn at `(x[i], y[j])`.
    ///
    /// Centres may be uneven and in any order; a cell reaches half way to its neighbours.
    ///
    /// # Errors
    /// [`Error::Length`] unless there is one value a cell, and [`Error::Coordinate`] for a centre
    /// that is not finite, or not above 0 on a log axis.
    pub fn new(
        (x_axis, x): (Axis, &[f64]),
        (y_axis, y): (Axis, &[f64]),
        (color_axis, values): (Axis, &[f64]),
    ) -> Result<Self, Error> {
        Error::check_length("values", values.len(), x.len().saturating_mul(y.len()))?;
        Ok(Self {
            title: String::new(),
            columns: Cells::new(x_axis, x)?,
            rows: Cells::new(y_axis, y)?,
            color: color_axis,
            values: values.to_vec(),
            marks: Vec::new(),
            outlines: Vec::new(),
        })
    }

    /// Puts a title above the map.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Draws a ring around `(x, y)` if that is on the map. The label, which may be empty, goes
    /// beside the ring where there is room; earlier marks choose first.
    #[must_use]
    pub fn with_mark(mut self, x: f64, y: f64, label: impl Into<String>) -> Self {
        self.marks.push(((x, y), label.into()));
        self
    }

    /// Draws a loop around a path of `(x, y)`, with the label, which may be empty, at its start.
    #[must_use]
    pub fn with_outline(
        mut self,
        path: impl IntoIterator<Item = (f64, f64)>,
        label: impl Into<String>,
        is_dashed: bool,
    ) -> Self {
        self.outlines.push(Outline {
            path: path.into_iter().collect(),
            label: label.into(),
            is_dashed,
        });
        self
    }

    pub(crate) fn frame(&self) -> Result<Frame<'_>, Error> {
        let levels = self.values.iter().map(|&value| self.color.level(value));
        Ok(Frame {
            title: &self.title,
            x: self.columns.scale()?,
            y: self.rows.scale()?,
            color: Some(self.color.scale(levels, 0.0)?),
            has_own_bar: true,
        })
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: &Frame, area: Rect) {
        let columns = self.columns.by_pixel(&frame.x, area.width as usize);
        let rows = self.rows.by_pixel(&frame.y, area.height as usize);
        let shade = |value| Raster::index(frame.color.map_or(f64::NAN, |bar| bar.fraction(value)));
        let indices = rows
            .iter()
            .rev()
            .flat_map(|rows| columns.iter().map(|columns| shade(self.largest(rows, columns))))
            .collect();
        canvas.rasters.push(Raster { area, indices });
        frame.draw(canvas, area);
        for outline in &self.outlines {
            outline.draw(canvas, |point| frame.locate(point, area), area);
        }
        let placed = self.marks.iter().map(|(at, label)| (frame.locate(*at, area), label.as_str()));
        marks::draw(canvas, placed.collect(), area);
    }

    /// NaN only if no cell holds a number.
    fn largest(&self, rows: &[usize], columns: &[usize]) -> f64 {
        let width = self.columns.order.len();
        rows.iter()
            .flat_map(|row| columns.iter().map(move |column| self.values[row * width + column]))
            .fold(f64::NAN, f64::max)
    }
}

/// The cells along one axis.
#[derive(Debug, Clone, PartialEq)]
struct Cells {
    axis: Axis,
    /// The caller's indices, in ascending order of their centres.
    order: Vec<usize>,
    /// The centres in that order, as levels.
    centres: Vec<f64>,
}

impl Cells {
    fn new(axis: Axis, centres: &[f64]) -> Result<Self, Error> {
        if let Some(index) = centres.iter().position(|&centre| !axis.level(centre).is_finite()) {
            let label = axis.label().to_owned();
            return Err(Error::Coordinate { label, index, value: centres[index] });
        }
        let mut order: Vec<usize> = (0..centres.len()).collect();
        order.sort_by(|&a, &b| centres[a].total_cmp(&centres[b]));
        let centres = order.iter().map(|&index| axis.level(centres[index])).collect();
        Ok(Self { axis, order, centres })
    }

    /// The outer edges of the first cell and the last. A lone cell fills the axis.
    fn ends(&self) -> [f64; 2] {
        match self.centres[..] {
            [first, .., last] if first < last => {
                let (second, last_but_one) =
                    (self.centres[1], self.centres[self.centres.len() - 2]);
                [first - (second / 2.0 - first / 2.0), last + (last / 2.0 - last_but_one / 2.0)]
            }
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    fn scale(&self) -> Result<Scale<'_>, Error> {
        self.axis.scale(self.centres.iter().copied().chain(self.ends()), 0.0)
    }

    /// The cells that each pixel shows: all that are centred in it, or else the nearest.
    fn by_pixel(&self, scale: &Scale, pixels: usize) -> Vec<&[usize]> {
        let to_pixels = |level| scale.fraction_of_level(level) * pixels as f64;
        let centres: Vec<f64> = self.centres.iter().copied().map(to_pixels).collect();
        let [low, high] = self.ends().map(to_pixels);
        let shown = |pixel: usize| {
            let (start, middle) = (pixel as f64, pixel as f64 + 0.5);
            let first = centres.partition_point(|&centre| centre < start);
            let end = centres.partition_point(|&centre| centre < start + 1.0);
            if first < end || !(low..=high).contains(&middle) {
                return &self.order[first..end];
            }
            let distance = |index: &usize| (centres[*index] - middle).abs();
            (first.saturating_sub(1)..centres.len().min(first + 1))
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .map_or(&[][..], |nearest| &self.order[nearest..=nearest])
        };
        (0..pixels).map(shown).collect()
    }
}
