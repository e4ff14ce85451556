//! Rings around places on a heat map, with labels that keep clear of each other.

use crate::canvas::{Anchor, Canvas, INK, Pen, Point, Rect, Shape, Style, WHITE};
use crate::font;

const RADIUS: f64 = 11.0;
const STYLE: Style = Style { size: 11.0, color: INK };
const LABEL_HEIGHT: f64 = 17.0;
const PADDING: f64 = 4.0;

/// Marks outside `area` are left out, and so is a label that has no free place near its ring.
pub(crate) fn draw(canvas: &mut Canvas, mut marks: Vec<(Point, &str)>, area: Rect) {
    marks.retain(|(centre, _)| area.contains(*centre));
    let side = 2.0 * RADIUS;
    let around =
        |(x, y): Point| Rect { left: x - RADIUS, top: y - RADIUS, width: side, height: side };
    let mut taken: Vec<Rect> = marks.iter().map(|mark| around(mark.0)).collect();
    for (centre, label) in marks {
        for pen in [Pen::solid(INK, 3.0), Pen::solid(WHITE, 1.5)] {
            canvas.shapes.push(Shape::Ring { centre, radius: RADIUS, pen });
        }
        let label = font::shorten(label, STYLE.size, area.width / 2.0);
        let is_free = |place: &Rect| {
            area.contains(place.at(0.0, 0.0))
                && area.contains(place.at(1.0, 1.0))
                && !taken.iter().any(|other| other.overlaps(place))
        };
        let width = font::width(&label, STYLE.size) + 2.0 * PADDING;
        if let Some(place) = places(centre, width).find(is_free).filter(|_| !label.is_empty()) {
            canvas.shapes.push(Shape::Block(place, WHITE));
            canvas.text(&label, (place.at(0.5, 0.0).0, place.top + 12.5), Anchor::Middle, STYLE);
            taken.push(place);
        }
    }
}

/// Beside the ring, then at its corners, then above and below it.
fn places((x, y): Point, width: f64) -> impl Iterator<Item = Rect> {
    let clear = RADIUS + 4.0;
    let (right, left, middle) = (x + clear, x - clear - width, x - width / 2.0);
    let (level, above, below) = (y - LABEL_HEIGHT / 2.0, y - clear - LABEL_HEIGHT, y + clear);
    let beside = [level, above + 6.0, below - 6.0].map(|top| [(right, top), (left, top)]);
    let corners = beside.into_iter().flatten().chain([(middle, above), (middle, below)]);
    corners.map(move |(left, top)| Rect { left, top, width, height: LABEL_HEIGHT })
}
