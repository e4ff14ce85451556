//! A canvas as SVG, with one element for each group of like shapes to keep the file small.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::canvas::{Anchor, Canvas, Color, DASH, Pen, Point, Raster, Rect, Shape, Text};
use crate::{Error, bitmap};

pub(crate) fn encode(canvas: &Canvas, title: &str) -> Result<String, Error> {
    let Canvas { width, height, .. } = canvas;
    let mut lines = vec![
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
             font-family=\"'DejaVu Sans',Verdana,sans-serif\" fill=\"none\" \
             stroke-linejoin=\"round\">"
        ),
        format!("<title>{}</title>", escape(title)),
        format!(r##"<rect width="{width}" height="{height}" fill="#fff"/>"##),
    ];
    for raster in &canvas.rasters {
        lines.push(image(raster)?);
    }
    lines.extend(canvas.shapes.iter().map(shape));
    lines.extend(canvas.texts.iter().map(text));
    lines.push("</svg>\n".to_owned());
    Ok(lines.join("\n"))
}

fn image(raster: &Raster) -> Result<String, Error> {
    let data = BASE64_STANDARD.encode(bitmap::encode_raster(raster)?);
    Ok(format!(r#"<image {} xlink:href="data:image/png;base64,{data}"/>"#, bounds(&raster.area)))
}

fn shape(shape: &Shape) -> String {
    match shape {
        Shape::Lines(lines, pen) => {
            let path: String = lines.iter().map(|line| subpath(line)).collect();
            format!(r#"<path {} d="{path}"/>"#, stroke(pen))
        }
        // A line of no length with round ends is a dot.
        Shape::Dots { centres, radius, color } => {
            let path: String = centres.iter().map(|&centre| subpath(&[centre]) + "h0").collect();
            let stroke = stroke(&Pen::solid(*color, 2.0 * radius));
            format!(r#"<path {stroke} stroke-linecap="round" d="{path}"/>"#)
        }
        Shape::Ring { centre: (x, y), radius, pen } => {
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {}/>"#, stroke(pen))
        }
        Shape::Block(area, color) => format!(r#"<rect {} fill="{}"/>"#, bounds(area), hex(*color)),
    }
}

fn text(Text { content, at: (x, y), anchor, style }: &Text) -> String {
    let anchoring = match anchor {
        Anchor::Start => String::new(),
        Anchor::Middle => r#" text-anchor="middle""#.to_owned(),
        Anchor::End => r#" text-anchor="end""#.to_owned(),
        Anchor::Upright => {
            format!(r#" text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#)
        }
    };
    let (size, fill, content) = (style.size, hex(style.color), escape(content));
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{fill}"{anchoring}>{content}</text>"#
    )
}

fn subpath(points: &[Point]) -> String {
    let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!("M{}", points.join(" "))
}

fn bounds(Rect { left, top, width, height }: &Rect) -> String {
    format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}""#)
}

fn stroke(pen: &Pen) -> String {
    let solid = format!(r#"stroke="{}" stroke-width="{}""#, hex(pen.color), pen.width);
    if pen.is_dashed {
        format!(r#"{solid} stroke-dasharray="{} {}""#, DASH.0, DASH.1)
    } else {
        solid
    }
}

fn hex([red, green, blue]: Color) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Characters that XML forbids become spaces.
fn escape(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
