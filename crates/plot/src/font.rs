//! The built-in font, and the room that text takes in it.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, OutlineCurve, Point, ScaleFont, point};

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

fn units_per_em() -> f32 {
    FONT.units_per_em().unwrap_or(2048.0)
}

/// The glyphs of one line that starts at the origin, and its width. `size` is that of the em.
fn lay_out(text: &str, size: f64) -> (Vec<Glyph>, f64) {
    let font = FONT.as_scaled(size as f32 * FONT.height_unscaled() / units_per_em());
    let mut glyphs: Vec<Glyph> = Vec::new();
    let mut caret = 0.0;
    for character in text.chars() {
        let mut glyph = font.scaled_glyph(character);
        caret += glyphs.last().map_or(0.0, |last| font.kern(last.id, glyph.id));
        glyph.position = point(caret, 0.0);
        caret += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, f64::from(caret))
}

/// The contours of one line that starts at the origin, in points, with y downwards.
pub(crate) fn outline(text: &str, size: f64) -> Vec<OutlineCurve> {
    let (scale, mut all) = (size as f32 / units_per_em(), Vec::new());
    for glyph in lay_out(text, size).0 {
        let at = |unit: Point| point(glyph.position.x + scale * unit.x, -scale * unit.y);
        let curves = FONT.outline(glyph.id).into_iter().flat_map(|outline| outline.curves);
        all.extend(curves.map(|curve| match curve {
            OutlineCurve::Line(a, b) => OutlineCurve::Line(at(a), at(b)),
            OutlineCurve::Quad(a, b, c) => OutlineCurve::Quad(at(a), at(b), at(c)),
            OutlineCurve::Cubic(a, b, c, d) => OutlineCurve::Cubic(at(a), at(b), at(c), at(d)),
        }));
    }
    all
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    lay_out(text, size).1
}

/// `text`, cut short with an ellipsis if it is wider than `room`.
pub(crate) fn shorten(text: &str, size: f64, room: f64) -> String {
    let (glyphs, full_width) = lay_out(text, size);
    if full_width <= room {
        return text.to_owned();
    }
    let starts_inside = |glyph: &&Glyph| f64::from(glyph.position.x) <= room - size;
    let kept = glyphs.iter().take_while(starts_inside).count().saturating_sub(1);
    text.chars().take(kept).chain(['…']).collect()
}

/// `text` broken at spaces into lines no wider than `room`.
pub(crate) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if width(&format!("{line} {word}"), size) <= room => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(shorten(word, size, room)),
        }
    }
    lines
}
