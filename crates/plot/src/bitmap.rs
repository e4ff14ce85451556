//! PNG files: a whole figure, rendered from its SVG so that the two cannot differ, or one heat map.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{
    Font, FontData, FontKey, FontResolver, ImageRendering, Options, Resolvers, Tree,
};

use crate::canvas::Raster;
use crate::{Error, font};

const PIXELS_A_POINT: u32 = 2;

struct BuiltInFont;

impl FontResolver for BuiltInFont {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(font::file(), 0))
    }
}

pub(crate) fn render(svg: &str) -> Result<Vec<u8>, Error> {
    let options = Options { image_rendering: ImageRendering::Pixelated, ..Options::default() };
    let resolvers = Resolvers { font: &BuiltInFont, ..Resolvers::default() };
    let tree = Tree::from_str(svg, &options, &resolvers).map_err(Error::encoding)?;
    let points = tree.size().to_int_size();
    let size = (PIXELS_A_POINT * points.width(), PIXELS_A_POINT * points.height());
    let mut pixmap = Pixmap::new(size.0, size.1).ok_or_else(|| Error::encoding("it is empty"))?;
    let scale = PIXELS_A_POINT as f32;
    resvg::render(&tree, Transform::from_scale(scale, scale), &mut pixmap.as_mut());
    // The background is opaque.
    let colors: Vec<_> =
        pixmap.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
    compress(size, colors.as_flattened(), None)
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
