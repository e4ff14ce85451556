//! A figure as rasters, shapes and text, painted in that order, in points from the top left.

pub(crate) type Point = (f64, f64);
pub(crate) type Color = [u8; 3];

pub(crate) const WHITE: Color = [255, 255, 255];
pub(crate) const INK: Color = [31, 35, 40];
pub(crate) const MUTED: Color = [87, 96, 106];
pub(crate) const RULE: Color = [140, 149, 159];
pub(crate) const GRID: Color = [229, 232, 236];

/// The length of a dash and of the gap after it.
pub(crate) const DASH: (f64, f64) = (6.0, 4.0);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rect {
    pub(crate) left: f64,
    pub(crate) top: f64,
    pub(crate) width: f64,
    pub(crate) height: f64,
}

impl Rect {
    pub(crate) fn right(&self) -> f64 {
        self.left + self.width
    }

    pub(crate) fn bottom(&self) -> f64 {
        self.top + self.height
    }

    /// The point at these fractions of the width from the left and the height from the bottom.
    pub(crate) fn at(&self, across: f64, up: f64) -> Point {
        (self.left + across * self.width, self.bottom() - up * self.height)
    }

    pub(crate) fn contains(&self, (x, y): Point) -> bool {
        (self.left - 1e-6..=self.right() + 1e-6).contains(&x)
            && (self.top - 1e-6..=self.bottom() + 1e-6).contains(&y)
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.left < other.right()
            && other.left < self.right()
            && self.top < other.bottom()
            && other.top < self.bottom()
    }
}

/// One colour index a point, row by row from the top.
#[derive(Debug)]
pub(crate) struct Raster {
    pub(crate) area: Rect,
    pub(crate) indices: Vec<u8>,
}

impl Raster {
    /// Steps of the colour map: too fine to see, and few enough to compress well.
    pub(crate) const LEVELS: u8 = 128;
    pub(crate) const MISSING: u8 = Self::LEVELS;

    pub(crate) fn index(fraction: f64) -> u8 {
        if fraction.is_nan() {
            return Self::MISSING;
        }
        (fraction.clamp(0.0, 1.0) * f64::from(Self::LEVELS - 1)).round() as u8
    }

    pub(crate) fn palette() -> Vec<Color> {
        let levels = usize::from(Self::LEVELS);
        let color = |level| colorous::INFERNO.eval_rational(level, levels).into_array();
        (0..levels).map(color).chain([[208, 212, 217]]).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Pen {
    pub(crate) color: Color,
    pub(crate) width: f64,
    pub(crate) is_dashed: bool,
}

impl Pen {
    pub(crate) const fn solid(color: Color, width: f64) -> Self {
        Self { color, width, is_dashed: false }
    }
}

#[derive(Debug)]
pub(crate) enum Shape {
    Lines(Vec<Vec<Point>>, Pen),
    Dots { centres: Vec<Point>, radius: f64, color: Color },
    Ring { centre: Point, radius: f64, pen: Pen },
    Block(Rect, Color),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from the bottom up.
    Upright,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Style {
    pub(crate) size: f64,
    pub(crate) color: Color,
}

#[derive(Debug)]
pub(crate) struct Text {
    pub(crate) content: String,
    /// On the baseline.
    pub(crate) at: Point,
    pub(crate) anchor: Anchor,
    pub(crate) style: Style,
}

#[derive(Debug, Default)]
pub(crate) struct Canvas {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) rasters: Vec<Raster>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) texts: Vec<Text>,
}

impl Canvas {
    pub(crate) fn lines(&mut self, lines: impl IntoIterator<Item = Vec<Point>>, pen: Pen) {
        let lines: Vec<_> = lines.into_iter().collect();
        if !lines.is_empty() {
            self.shapes.push(Shape::Lines(lines, pen));
        }
    }

    /// The line runs just outside `area`, so that it hides no data.
    pub(crate) fn outline(&mut self, area: Rect, pen: Pen) {
        let area = Rect {
            left: area.left - pen.width / 2.0,
            top: area.top - pen.width / 2.0,
            width: area.width + pen.width,
            height: area.height + pen.width,
        };
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        self.lines([corners.map(|(across, up)| area.at(across, up)).to_vec()], pen);
    }

    pub(crate) fn text(&mut self, content: &str, at: Point, anchor: Anchor, style: Style) {
        if !content.is_empty() {
            self.texts.push(Text {
                content: content.replace(char::is_control, " "),
                at,
                anchor,
                style,
            });
        }
    }
}
