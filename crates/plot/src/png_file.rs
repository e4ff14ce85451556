//! A canvas as PNG. Shapes are painted at twice the final size and averaged, which smooths them.

use plotters::element::DashedPathElement;
use plotters::prelude::{
    BitMapBackend, Color as _, IntoDrawingArea, PathElement, RGBColor, Rectangle,
};

use crate::canvas::{Anchor, Canvas, Color, DASH, Pen, Point, Raster, Shape, Text, WHITE};
use crate::{Error, font};

const PIXELS_A_POINT: usize = 2;
const SAMPLES_A_POINT: usize = 2 * PIXELS_A_POINT;

struct Bitmap {
    width: usize,
    height: usize,
    pixels: Vec<Color>,
}

pub(crate) fn encode(canvas: &Canvas) -> Result<Vec<u8>, Error> {
    let [width, height] = [canvas.width, canvas.height].map(|side| side as usize * SAMPLES_A_POINT);
    let mut samples = Bitmap { width, height, pixels: vec![WHITE; width * height] };
    for raster in &canvas.rasters {
        samples.paint_raster(raster);
    }
    samples.paint_shapes(&canvas.shapes)?;
    let mut bitmap = samples.halved();
    for text in &canvas.texts {
        bitmap.paint_text(text);
    }
    compress((bitmap.width as u32, bitmap.height as u32), bitmap.pixels.as_flattened(), None)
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

impl Bitmap {
    fn paint_raster(&mut self, Raster { area, indices }: &Raster) {
        let palette = Raster::palette();
        let (left, top) = (samples(area.left) as usize, samples(area.top) as usize);
        let rows = indices.chunks(area.width as usize).flat_map(|row| [row; SAMPLES_A_POINT]);
        for (line, row) in self.pixels.chunks_mut(self.width).skip(top).zip(rows) {
            for (cell, &index) in line[left..].chunks_mut(SAMPLES_A_POINT).zip(row) {
                cell.fill(palette[usize::from(index)]);
            }
        }
    }

    fn paint_shapes(&mut self, shapes: &[Shape]) -> Result<(), Error> {
        let size = (self.width as u32, self.height as u32);
        let buffer = self.pixels.as_flattened_mut();
        let area = BitMapBackend::with_buffer(buffer, size).into_drawing_area();
        for shape in shapes {
            match shape {
                Shape::Lines(lines, pen) => lines.iter().try_for_each(|line| {
                    let points: Vec<_> = line.iter().copied().map(sample).collect();
                    if pen.is_dashed {
                        let (dash, gap) = (samples(DASH.0), samples(DASH.1));
                        return area.draw(&DashedPathElement::new(points, dash, gap, stroke(pen)));
                    }
                    // Segment by segment, because plotters' mitres spike at sharp turns.
                    points.windows(2).try_for_each(|ends| {
                        area.draw(&PathElement::new(ends, stroke(pen)))?;
                        area.draw(&disc(ends[1], (pen.width - 0.5) / 2.0, pen.color))
                    })
                }),
                Shape::Dots { centres, radius, color } => {
                    centres.iter().try_for_each(|&at| area.draw(&disc(sample(at), *radius, *color)))
                }
                Shape::Ring { centre, radius, pen } => (0..120).try_for_each(|step| {
                    let (sin, cos) = f64::from(3 * step).to_radians().sin_cos();
                    let at = sample((centre.0 + radius * cos, centre.1 + radius * sin));
                    area.draw(&disc(at, pen.width / 2.0, pen.color))
                }),
                Shape::Block(block, color) => {
                    let corners = [block.at(0.0, 1.0), block.at(1.0, 0.0)].map(sample);
                    area.draw(&Rectangle::new(corners, rgb(*color).filled()))
                }
            }
            .map_err(Error::encoding)?;
        }
        Ok(())
    }

    fn halved(self) -> Self {
        let mut pixels = Vec::with_capacity(self.pixels.len() / 4);
        for pair in self.pixels.chunks_exact(2 * self.width) {
            let (upper, lower) = pair.split_at(self.width);
            pixels.extend(upper.chunks_exact(2).zip(lower.chunks_exact(2)).map(|(a, b)| {
                [0, 1, 2].map(|channel| {
                    let four = [a[0], a[1], b[0], b[1]].map(|color| u16::from(color[channel]));
                    ((four.iter().sum::<u16>() + 2) / 4) as u8
                })
            }));
        }
        Self { width: self.width / 2, height: self.height / 2, pixels }
    }

    /// Glyphs are placed here because plotters drops their side bearings, which spaces them badly.
    fn paint_text(&mut self, Text { content, at, anchor, style }: &Text) {
        let size = style.size * PIXELS_A_POINT as f64;
        let [x, y] = [at.0, at.1].map(|place| (place * PIXELS_A_POINT as f64).round() as i64);
        let lead = match anchor {
            Anchor::Start => 0,
            Anchor::Middle | Anchor::Upright => font::width(content, size) as i64 / 2,
            Anchor::End => font::width(content, size) as i64,
        };
        font::rasterise(content, size, |along, down, coverage| match anchor {
            Anchor::Upright => self.blend(x + down, y + lead - along, style.color, coverage),
            _ => self.blend(x - lead + along, y + down, style.color, coverage),
        });
    }

    fn blend(&mut self, x: i64, y: i64, color: Color, coverage: f32) {
        if (0..self.width as i64).contains(&x) && (0..self.height as i64).contains(&y) {
            let pixel = &mut self.pixels[y as usize * self.width + x as usize];
            for (under, over) in pixel.iter_mut().zip(color) {
                let change = (f32::from(over) - f32::from(*under)) * coverage.min(1.0);
                *under = (f32::from(*under) + change).round() as u8;
            }
        }
    }
}

fn samples(points: f64) -> i32 {
    (points * SAMPLES_A_POINT as f64).round() as i32
}

fn sample((x, y): Point) -> (i32, i32) {
    (samples(x), samples(y))
}

fn rgb([red, green, blue]: Color) -> RGBColor {
    RGBColor(red, green, blue)
}

/// Plotters paints a stroke one sample wider than asked.
fn stroke(pen: &Pen) -> plotters::style::ShapeStyle {
    rgb(pen.color).stroke_width(samples(pen.width) as u32 - 1)
}

fn disc(at: (i32, i32), radius: f64, color: Color) -> plotters::element::Circle<(i32, i32), i32> {
    plotters::element::Circle::new(at, samples(radius), rgb(color).filled())
}
