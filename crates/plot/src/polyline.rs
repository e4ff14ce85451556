//! Cutting a line down to what can be seen.

use crate::canvas::{Point, Rect};

/// The pieces of the line through `points` that lie in `area`. A NaN point breaks the line.
pub(crate) fn visible_pieces(points: &[Point], area: Rect) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    let mut is_joined = false;
    for pair in points.windows(2) {
        let Some((from, to)) = clip(pair[0], pair[1], area) else {
            is_joined = false;
            continue;
        };
        match pieces.last_mut() {
            Some(piece) if is_joined => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
        is_joined = area.contains(pair[1]);
    }
    pieces.iter().map(|piece| thin(piece)).collect()
}

/// The points with a gap on both sides, which no line would show.
pub(crate) fn lone_points(points: &[Point]) -> impl Iterator<Item = Point> {
    let is_gap = |index: usize| points.get(index).is_none_or(|&point| is_missing(point));
    (0..points.len())
        .filter(move |&index| is_gap(index.wrapping_sub(1)) && is_gap(index + 1))
        .map(|index| points[index])
}

fn is_missing((x, y): Point) -> bool {
    x.is_nan() || y.is_nan()
}

/// Liang-Barsky clipping.
fn clip(from: Point, to: Point, area: Rect) -> Option<(Point, Point)> {
    if is_missing(from) || is_missing(to) {
        return None;
    }
    let step = (to.0 - from.0, to.1 - from.1);
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (outward, room) in [
        (-step.0, from.0 - area.left),
        (step.0, area.right() - from.0),
        (-step.1, from.1 - area.top),
        (step.1, area.bottom() - from.1),
    ] {
        if outward < 0.0 {
            enter = enter.max(room / outward);
        } else if outward > 0.0 {
            leave = leave.min(room / outward);
        } else if room < -1e-6 {
            return None;
        }
    }
    let along = |part: f64| (from.0 + part * step.0, from.1 + part * step.1);
    (enter <= leave).then(|| (along(enter), along(leave)))
}

/// Keeps the ends and the extremes of each run of points that share a column of the page.
fn thin(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| a.0.floor() == b.0.floor()) {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let extremes = [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)];
        let mut indices: Vec<_> =
            extremes.into_iter().flatten().chain([0, run.len() - 1]).collect();
        indices.sort_unstable();
        indices.dedup();
        kept.extend(indices.into_iter().map(|index| run[index]));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    const AREA: Rect = Rect { left: 0.0, top: 0.0, width: 10.0, height: 10.0 };

    #[test]
    fn a_line_that_leaves_and_returns_is_two_pieces() {
        let pieces = visible_pieces(&[(0.0, 5.0), (4.0, 15.0), (8.0, 5.0)], AREA);
        assert_eq!(pieces, [[(0.0, 5.0), (2.0, 10.0)], [(6.0, 10.0), (8.0, 5.0)]]);
    }

    #[test]
    fn nan_breaks_the_line_and_strands_a_point() {
        let points = [(1.0, 1.0), (2.0, 2.0), (3.0, f64::NAN), (4.0, 4.0)];
        assert_eq!(visible_pieces(&points, AREA), [[(1.0, 1.0), (2.0, 2.0)]]);
        assert_eq!(lone_points(&points).collect::<Vec<_>>(), [(4.0, 4.0)]);
    }
}
