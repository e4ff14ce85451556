#![doc = include_str!("../README.md")]

mod axis;
mod bitmap;
mod canvas;
mod chart;
mod error;
mod figure;
mod font;
mod frame;
mod grid;
mod heat_map;
mod legend;
mod marks;
mod outline;
mod panel;
mod polyline;
mod series;
mod svg_file;
mod ticks;

pub use axis::Axis;
pub use chart::Chart;
pub use error::Error;
pub use figure::{Figure, Format};
pub use heat_map::HeatMap;
pub use panel::Panel;
pub use series::Series;
