//! Panels in rows and columns, with their data areas in line.

use crate::canvas::{Canvas, Point, Rect};
use crate::frame::Frame;
use crate::{Error, Panel};

const GUTTER: f64 = 16.0;

pub(crate) struct Grid<'a> {
    places: Vec<Place<'a>>,
    columns: Track,
    rows: Track,
}

struct Place<'a> {
    panel: &'a Panel,
    frame: Frame<'a>,
    row: usize,
    first_column: usize,
    last_column: usize,
}

/// The columns or the rows: data areas of one length, each between its two margins.
struct Track {
    side: f64,
    margins: Vec<(f64, f64)>,
}

impl Track {
    fn start(&self, index: usize) -> f64 {
        let earlier =
            self.margins[..index].iter().map(|(before, after)| before + self.side + after + GUTTER);
        earlier.sum::<f64>() + self.margins[index].0
    }

    fn length(&self) -> f64 {
        let last = self.margins.len() - 1;
        self.start(last) + self.side + self.margins[last].1
    }

    fn widen(&mut self, (first, last): (usize, usize), (before, after): (f64, f64)) {
        self.margins[first].0 = self.margins[first].0.max(before);
        self.margins[last].1 = self.margins[last].1.max(after);
    }
}

impl<'a> Grid<'a> {
    pub(crate) fn new(
        panels: &'a [Panel],
        columns: usize,
        width: f64,
        height: f64,
    ) -> Result<Self, Error> {
        let count = columns.min(panels.len()).max(1);
        let places = place(panels, count)?;
        let mut columns = Track { side: width, margins: vec![(0.0, 0.0); count] };
        let last_row = places.last().map_or(0, |place| place.row);
        let mut rows = Track { side: height, margins: vec![(0.0, 0.0); last_row + 1] };
        for place in &places {
            let margins = place.panel.margins(&place.frame, width, height);
            columns.widen((place.first_column, place.last_column), (margins.left, margins.right));
        }
        // Titles and legends wrap, so their height is known only once the widths are.
        for place in &places {
            let margins = place.panel.margins(&place.frame, place.width(&columns), height);
            rows.widen((place.row, place.row), (margins.top, margins.bottom));
        }
        Ok(Self { places, columns, rows })
    }

    pub(crate) fn width(&self) -> f64 {
        self.columns.length()
    }

    pub(crate) fn height(&self) -> f64 {
        self.rows.length()
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, (left, top): Point) {
        for place in &self.places {
            let area = Rect {
                left: left + self.columns.start(place.first_column),
                top: top + self.rows.start(place.row),
                width: place.width(&self.columns),
                height: self.rows.side,
            };
            place.panel.draw(canvas, &place.frame, area);
        }
    }
}

impl Place<'_> {
    fn width(&self, columns: &Track) -> f64 {
        columns.start(self.last_column) + columns.side - columns.start(self.first_column)
    }
}

fn place(panels: &[Panel], columns: usize) -> Result<Vec<Place<'_>>, Error> {
    let mut places: Vec<Place> = Vec::new();
    for panel in panels {
        let frame = panel.frame()?;
        let span = if panel.is_full_width { columns } else { 1 };
        let (row, first_column) = match places.last_mut() {
            None => (0, 0),
            Some(last) if last.last_column + span >= columns => (last.row + 1, 0),
            Some(left) => {
                left.frame.has_own_bar = left.frame.color != frame.color;
                (left.row, left.last_column + 1)
            }
        };
        places.push(Place {
            panel,
            frame,
            row,
            first_column,
            last_column: first_column + span - 1,
        });
    }
    Ok(places)
}
