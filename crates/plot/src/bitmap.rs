//! PNG files: a whole canvas, or one heat map.

use ab_glyph::OutlineCurve;
use tiny_skia::{
    FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, PremultipliedColorU8, Stroke, StrokeDash,
    Transform,
};

use crate::canvas::{Anchor, Canvas, Color, DASH, Pen, Point, Raster, Shape, Text};
use crate::{Error, font};

const PIXELS_A_POINT: u32 = 2;

pub(crate) fn encode(canvas: &Canvas) -> Result<Vec<u8>, Error> {
    let size = (PIXELS_A_POINT * canvas.width, PIXELS_A_POINT * canvas.height);
    let pixmap = Pixmap::new(size.0, size.1).ok_or_else(|| Error::encoding("it is empty"))?;
    let mut painter = Painter(pixmap);
    painter.0.fill(tiny_skia::Color::WHITE);
    canvas.rasters.iter().for_each(|raster| painter.raster(raster));
    canvas.shapes.iter().for_each(|shape| painter.shape(shape));
    canvas.texts.iter().for_each(|text| painter.text(text));
    // The background is opaque.
    let colors: Vec<_> =
        painter.0.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
    compress(size, colors.as_flattened(), None)
}

/// A path with nothing in it is `None`, and paints nothing.
struct Painter(Pixmap);

impl Painter {
    const SCALE: f32 = PIXELS_A_POINT as f32;

    fn raster(&mut self, Raster { area, indices }: &Raster) {
        let (palette, zoom) = (Raster::palette(), PIXELS_A_POINT as usize);
        let [left, top] = [area.left, area.top].map(|edge| (edge * zoom as f64).round() as usize);
        let width = self.0.width() as usize;
        let lines = self.0.pixels_mut().chunks_exact_mut(width).skip(top);
        let rows =
            indices.chunks(area.width as usize).flat_map(|row| std::iter::repeat_n(row, zoom));
        for (line, row) in lines.zip(rows) {
            for (pixels, &index) in line[left.min(width)..].chunks_mut(zoom).zip(row) {
                let [red, green, blue] = palette[usize::from(index)];
                let color = PremultipliedColorU8::from_rgba(red, green, blue, u8::MAX);
                pixels.fill(color.unwrap_or(PremultipliedColorU8::TRANSPARENT));
            }
        }
    }

    fn shape(&mut self, shape: &Shape) {
        let mut path = PathBuilder::new();
        match *shape {
            Shape::Lines(ref lines, pen) => {
                for (first, rest) in lines.iter().filter_map(|line| line.split_first()) {
                    path.move_to(first.0 as f32, first.1 as f32);
                    rest.iter().for_each(|&(x, y)| path.line_to(x as f32, y as f32));
                }
                self.stroke(path.finish(), pen);
            }
            Shape::Dots { ref centres, radius, color } => {
                centres.iter().for_each(|&centre| add_circle(&mut path, centre, radius));
                self.fill(path.finish(), color, Transform::identity());
            }
            Shape::Ring { centre, radius, pen } => {
                add_circle(&mut path, centre, radius);
                self.stroke(path.finish(), pen);
            }
            Shape::Block(area, color) => {
                let [left, top, width, height] =
                    [area.left, area.top, area.width, area.height].map(|value| value as f32);
                let block = tiny_skia::Rect::from_xywh(left, top, width, height);
                self.fill(block.map(PathBuilder::from_rect), color, Transform::identity());
            }
        }
    }

    fn text(&mut self, Text { content, at: (x, y), anchor, style }: &Text) {
        let (mut path, mut end) = (PathBuilder::new(), None);
        for curve in font::outline(content, style.size) {
            let (OutlineCurve::Line(from, to)
            | OutlineCurve::Quad(from, _, to)
            | OutlineCurve::Cubic(from, _, _, to)) = curve;
            if end.replace(to) != Some(from) {
                path.move_to(from.x, from.y);
            }
            match curve {
                OutlineCurve::Line(..) => path.line_to(to.x, to.y),
                OutlineCurve::Quad(_, a, _) => path.quad_to(a.x, a.y, to.x, to.y),
                OutlineCurve::Cubic(_, a, b, _) => path.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y),
            }
        }
        let (share_before, degrees) = match anchor {
            Anchor::Start => (0.0, 0.0),
            Anchor::Middle => (0.5, 0.0),
            Anchor::End => (1.0, 0.0),
            Anchor::Upright => (0.5, -90.0),
        };
        let before = share_before * font::width(content, style.size) as f32;
        let place = Transform::from_translate(-before, 0.0)
            .post_rotate(degrees)
            .post_translate(*x as f32, *y as f32);
        self.fill(path.finish(), style.color, place);
    }

    fn fill(&mut self, path: Option<Path>, color: Color, place: Transform) {
        let Some(path) = path else { return };
        let place = place.post_scale(Self::SCALE, Self::SCALE);
        self.0.fill_path(&path, &paint(color), FillRule::Winding, place, None);
    }

    fn stroke(&mut self, path: Option<Path>, pen: Pen) {
        let Some(path) = path else { return };
        let stroke = Stroke {
            width: pen.width as f32,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(vec![DASH.0 as f32, DASH.1 as f32], 0.0)
                .filter(|_| pen.is_dashed),
            ..Stroke::default()
        };
        let place = Transform::from_scale(Self::SCALE, Self::SCALE);
        self.0.stroke_path(&path, &paint(pen.color), &stroke, place, None);
    }
}

fn add_circle(path: &mut PathBuilder, (x, y): Point, radius: f64) {
    path.push_circle(x as f32, y as f32, radius as f32);
}

fn paint([red, green, blue]: Color) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

/// A raster alone, one pixel a point.
pub(crate) fn encode_raster(raster: &Raster) -> Result<Vec<u8>, Error> {
    let size = (raster.area.width as u32, raster.area.height as u32);
    compress(size, &raster.indices, Some(Raster::palette().as_flattened()))
}

fn compress(size: (u32, u32), data: &[u8], palette: Option<&[u8]>) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    if let Some(palette) = palette {
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
    }
    // Flat colours and repeated rows compress best as they are.
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header().map_err(Error::encoding)?;
    writer.write_image_data(data).and_then(|()| writer.finish()).map_err(Error::encoding)?;
    Ok(bytes)
}
