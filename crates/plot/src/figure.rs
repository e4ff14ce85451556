use std::path::Path;

use crate::canvas::{Anchor, Canvas, INK, MUTED, Style};
use crate::grid::Grid;
use crate::{Error, Panel, bitmap, font, svg_file};

const BORDER: f64 = 14.0;
const MIN_PANEL_SIDE: u32 = 60;
const MAX_SIDE: u32 = 4000;
const TITLE: Style = Style { size: 17.0, color: INK };
const SUBTITLE: Style = Style { size: 12.0, color: MUTED };

/// The kind of file to make.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A bitmap, with two pixels a point so that it stays sharp on dense screens.
    Png,
    /// A drawing that needs no other file. Its text is text, and its heat maps are embedded PNGs.
    Svg,
}

impl Format {
    /// The format that a file name asks for, in any letter case.
    ///
    /// # Errors
    /// [`Error::Extension`] unless the name ends in `.png` or `.svg`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("png") => Ok(Self::Png),
            Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(Self::Svg),
            _ => Err(Error::Extension { path: path.to_owned() }),
        }
    }
}

/// A grid of panels under a title: one picture.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    title: String,
    subtitle: String,
    panels: Vec<Panel>,
    columns: usize,
    panel_size: (u32, u32),
}

impl Figure {
    /// The panels one under another, each with a data area of 560 by 320 points.
    pub fn new(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self {
            title: String::new(),
            subtitle: String::new(),
            panels: panels.into_iter().collect(),
            columns: 1,
            panel_size: (560, 320),
        }
    }

    /// Sets the panels in rows of `columns` (0 counts as 1), from left to right. Neighbours
    /// with the same colour axis share one colour bar.
    #[must_use]
    pub fn with_columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Sets the size of each panel's data area in points, 60 or more each way. The figure grows
    /// around these to fit its labels and legends, up to 4000 points each way.
    #[must_use]
    pub fn with_panel_size(self, width: u32, height: u32) -> Self {
        Self { panel_size: (width, height), ..self }
    }

    /// Puts a title above all the panels.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Puts smaller text under the title.
    #[must_use]
    pub fn with_subtitle(self, subtitle: impl Into<String>) -> Self {
        Self { subtitle: subtitle.into(), ..self }
    }

    /// The bytes of the file. The same figure always gives the same bytes.
    ///
    /// # Errors
    /// [`Error::Limits`] for an axis with impossible limits, and [`Error::Size`] for a size outside
    /// the bounds of [`with_panel_size`](Self::with_panel_size).
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        let canvas = self.draw()?;
        match format {
            Format::Png => bitmap::encode(&canvas),
            Format::Svg => svg_file::encode(&canvas, &self.title).map(String::into_bytes),
        }
    }

    fn draw(&self) -> Result<Canvas, Error> {
        let width = checked_side("the panel width", self.panel_size.0, MIN_PANEL_SIDE)?;
        let height = checked_side("the panel height", self.panel_size.1, MIN_PANEL_SIDE)?;
        let grid = Grid::new(&self.panels, self.columns, width.into(), height.into())?;
        let width = checked_side("the figure's width", (grid.width() + 2.0 * BORDER) as u32, 0)?;
        let mut canvas = Canvas { width, ..Canvas::default() };
        let top = self.draw_heading(&mut canvas);
        canvas.height =
            checked_side("the figure's height", (top + grid.height() + BORDER) as u32, 0)?;
        grid.draw(&mut canvas, (BORDER, top));
        Ok(canvas)
    }

    /// Returns where the panels may start.
    fn draw_heading(&self, canvas: &mut Canvas) -> f64 {
        let room = f64::from(canvas.width) - 2.0 * BORDER;
        let mut baseline = BORDER - 6.0;
        for (text, style) in [(&self.title, TITLE), (&self.subtitle, SUBTITLE)] {
            for line in font::wrap(text, style.size, room).iter().take(4) {
                baseline += style.size + 6.0;
                canvas.text(line, (BORDER, baseline), Anchor::Start, style);
            }
        }
        baseline + if canvas.texts.is_empty() { 6.0 } else { 14.0 }
    }
}

fn checked_side(name: &'static str, value: u32, min: u32) -> Result<u32, Error> {
    let error = Error::Size { name, value, min, max: MAX_SIDE };
    if (min..=MAX_SIDE).contains(&value) { Ok(value) } else { Err(error) }
}
