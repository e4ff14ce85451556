//! A loop around a path on a heat map. A line along the path would hide what the map shows there.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::canvas::{Anchor, Canvas, Color, Pen, Point, Rect, Style};
use crate::font;
use crate::polyline::visible_pieces;

const RADIUS: f64 = 7.0;
/// No part of the colour map is like it.
const CYAN: Color = [120, 230, 255];
const STYLE: Style = Style { size: 11.0, color: CYAN };

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Outline {
    pub(crate) path: Vec<Point>,
    pub(crate) label: String,
    pub(crate) is_dashed: bool,
}

impl Outline {
    /// `locate` places a point of the path on the canvas.
    pub(crate) fn draw(&self, canvas: &mut Canvas, locate: impl Fn(Point) -> Point, area: Rect) {
        let placed = self.path.iter().map(|&point| locate(point));
        let mut path: Vec<Point> = placed.filter(|(x, y)| (x + y).is_finite()).collect();
        let Some(last) = path.pop() else { return };
        let is_near =
            |one: &Point, other: &Point| (one.0 - other.0).hypot(one.1 - other.1) < RADIUS;
        path.dedup_by(|one, other| is_near(one, other));
        path.truncate(
            path.len() - usize::from(path.len() > 1 && is_near(&path[path.len() - 1], &last)),
        );
        path.push(last);

        let back = Vec::from_iter(path.iter().rev().copied());
        let mut around = [side_and_cap(&path, 0.0), side_and_cap(&back, PI)].concat();
        around.push(around[0]);
        let pen = Pen { color: CYAN, width: 0.9, is_dashed: self.is_dashed };
        canvas.lines(visible_pieces(&around, area), pen);

        let width = font::width(&self.label, STYLE.size);
        let (left, baseline) = (path[0].0 - RADIUS - 3.0 - width, path[0].1 - 3.0);
        if area.contains(path[0]) {
            let at = (left.max(area.left + 2.0), baseline.max(area.top + STYLE.size));
            canvas.text(&self.label, at, Anchor::Start, STYLE);
        }
    }
}

/// One side of a path, and a half circle around its end. A path of no length heads along `or_angle`.
fn side_and_cap(path: &[Point], or_angle: f64) -> Vec<Point> {
    let last = path.len() - 1;
    let heading = |place: usize| {
        let (from, to) = (path[place.saturating_sub(1)], path[last.min(place + 1)]);
        if from == to { or_angle } else { (to.1 - from.1).atan2(to.0 - from.0) }
    };
    let beside = |place: usize, turned: f64| {
        let (sine, cosine) = (heading(place) - FRAC_PI_2 + turned).sin_cos();
        (path[place].0 + RADIUS * cosine, path[place].1 + RADIUS * sine)
    };
    let cap = (1..8).map(|step| beside(last, PI * f64::from(step) / 8.0));
    (0..=last).map(|place| beside(place, 0.0)).chain(cap).collect()
}
