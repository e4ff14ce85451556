//! The built-in font, and the room that text takes in it.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(file()).expect("the built-in font is valid"));

pub(crate) fn file() -> &'static [u8] {
    dejavu::sans::regular()
}

/// The glyphs of one line that starts at the origin, and its width. `size` is that of the em.
fn lay_out(text: &str, size: f64) -> (Vec<Glyph>, f64) {
    let em = FONT.units_per_em().unwrap_or(2048.0);
    let font = FONT.as_scaled(size as f32 * FONT.height_unscaled() / em);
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
