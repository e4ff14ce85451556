//! What surrounds a panel's data: title, axes and colour bar.

use crate::axis::Scale;
use crate::canvas::{Anchor, Canvas, GRID, INK, MUTED, Pen, Point, RULE, Raster, Rect, Style};
use crate::font;
use crate::ticks::{Tick, ticks};

const TITLE: Style = Style { size: 13.5, color: INK };
const LABEL: Style = Style { size: 12.0, color: INK };
const NUMBER: Style = Style { size: 11.0, color: MUTED };
const EDGE: Pen = Pen::solid(RULE, 1.0);
const TICK_LENGTH: f64 = 4.0;
const NUMBER_OFFSET: f64 = 7.0;
const LABEL_ROOM: f64 = 20.0;
const BAR_GAP: f64 = 10.0;
const BAR_WIDTH: f64 = 12.0;
/// The room under the data for the numbers and the label.
pub(crate) const FOOT: f64 = 42.0;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Margins {
    pub(crate) left: f64,
    pub(crate) right: f64,
    pub(crate) top: f64,
    pub(crate) bottom: f64,
}

#[derive(Debug)]
pub(crate) struct Frame<'a> {
    pub(crate) title: &'a str,
    pub(crate) x: Scale<'a>,
    pub(crate) y: Scale<'a>,
    pub(crate) color: Option<Scale<'a>>,
    /// False where the panel to the right has the same colour bar.
    pub(crate) has_own_bar: bool,
}

impl Frame<'_> {
    /// Where a data point falls on the page: NaN if the axes have no place for it.
    pub(crate) fn locate(&self, (x, y): Point, area: Rect) -> Point {
        let fraction = |scale: &Scale, value| match scale.axis.level(value) {
            level if level.is_finite() => scale.fraction_of_level(level).clamp(-1e9, 1e9),
            _ => f64::NAN,
        };
        area.at(fraction(&self.x, x), fraction(&self.y, y))
    }

    pub(crate) fn margins(&self, width: f64, height: f64) -> Margins {
        let beside = |scale| NUMBER_OFFSET + widest(&upright_ticks(scale, height)) + LABEL_ROOM;
        let overhang = widest(&self.x_ticks(width)) / 2.0;
        let bar = self.bar().map_or(0.0, |color| BAR_GAP + BAR_WIDTH + beside(color));
        Margins {
            left: beside(&self.y).max(overhang).ceil(),
            right: bar.max(overhang).ceil(),
            top: 8.0 + 18.0 * self.title_lines(width).len() as f64,
            bottom: FOOT,
        }
    }

    fn bar(&self) -> Option<&Scale<'_>> {
        self.color.as_ref().filter(|_| self.has_own_bar)
    }

    fn title_lines(&self, width: f64) -> Vec<String> {
        font::wrap(self.title, TITLE.size, width + 16.0).into_iter().take(3).collect()
    }

    fn x_ticks(&self, width: f64) -> Vec<Tick> {
        let dense = ticks(&self.x, width / 44.0);
        ticks(&self.x, width / (widest(&dense) + 14.0).max(44.0))
    }

    pub(crate) fn draw_grid(&self, canvas: &mut Canvas, area: Rect) {
        let upright = |tick: Tick| vec![area.at(tick.fraction, 0.0), area.at(tick.fraction, 1.0)];
        let level = |tick: Tick| vec![area.at(0.0, tick.fraction), area.at(1.0, tick.fraction)];
        let pen = Pen::solid(GRID, 1.0);
        canvas.lines(self.x_ticks(area.width).into_iter().map(upright), pen);
        canvas.lines(upright_ticks(&self.y, area.height).into_iter().map(level), pen);
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, area: Rect) {
        for (index, line) in self.title_lines(area.width).iter().rev().enumerate() {
            let at = (area.left, area.top - 10.0 - 18.0 * index as f64);
            canvas.text(line, at, Anchor::Start, TITLE);
        }
        canvas.outline(area, EDGE);
        self.draw_x_axis(canvas, area);
        draw_upright_axis(canvas, &self.y, area, Side::Left);
        if let Some(color) = self.bar() {
            let bar = Rect { left: area.right() + BAR_GAP, width: BAR_WIDTH, ..area };
            let row =
                |row| [Raster::index((f64::from(row) + 0.5) / bar.height); BAR_WIDTH as usize];
            let indices = (0..bar.height as u32).rev().flat_map(row).collect();
            canvas.rasters.push(Raster { area: bar, indices });
            canvas.outline(bar, EDGE);
            draw_upright_axis(canvas, color, bar, Side::Right);
        }
    }

    fn draw_x_axis(&self, canvas: &mut Canvas, area: Rect) {
        let mut strokes = Vec::new();
        for tick in self.x_ticks(area.width) {
            let (x, y) = area.at(tick.fraction, 0.0);
            strokes.push(vec![(x, y), (x, y + TICK_LENGTH)]);
            canvas.text(&tick.label, (x, y + 17.0), Anchor::Middle, NUMBER);
        }
        canvas.lines(strokes, EDGE);
        let label = font::shorten(self.x.axis.label(), LABEL.size, area.width + 40.0);
        let (x, y) = area.at(0.5, 0.0);
        canvas.text(&label, (x, y + 35.0), Anchor::Middle, LABEL);
    }
}

enum Side {
    Left,
    Right,
}

fn draw_upright_axis(canvas: &mut Canvas, scale: &Scale, area: Rect, side: Side) {
    let (edge, outward, anchor, label_gap) = match side {
        Side::Left => (area.left, -1.0, Anchor::End, 9.0),
        Side::Right => (area.right(), 1.0, Anchor::Start, 16.0),
    };
    let ticks = upright_ticks(scale, area.height);
    let mut strokes = Vec::new();
    for tick in &ticks {
        let y = area.at(0.0, tick.fraction).1;
        strokes.push(vec![(edge, y), (edge + outward * TICK_LENGTH, y)]);
        canvas.text(&tick.label, (edge + outward * NUMBER_OFFSET, y + 4.0), anchor, NUMBER);
    }
    canvas.lines(strokes, EDGE);
    let label = font::shorten(scale.axis.label(), LABEL.size, area.height + 40.0);
    let x = edge + outward * (NUMBER_OFFSET + widest(&ticks) + label_gap);
    canvas.text(&label, (x, area.at(0.0, 0.5).1), Anchor::Upright, LABEL);
}

fn upright_ticks(scale: &Scale, height: f64) -> Vec<Tick> {
    ticks(scale, (height / 28.0).min(10.0))
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| font::width(&tick.label, NUMBER.size)).fold(0.0, f64::max)
}
