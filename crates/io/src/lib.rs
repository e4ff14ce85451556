#![doc = include_str!("../README.md")]

mod csv_table;
mod decimal;
mod error;
mod formats;
mod limits;
mod message;
mod npz;
mod output_file;
mod radar_file;
mod recording;
mod results;
mod storage;
mod tdm;
mod text;
mod utc;

pub use csv_table::{CsvRow, CsvTable};
pub use error::Error;
pub use formats::sigmf::SigmfWriter;
pub use message::Message;
pub use npz::NpzWriter;
pub use num_complex::Complex32;
pub use output_file::OutputFile;
pub use radar_file::RadarFile;
pub use recording::{
    Channel, Dwell, DwellReader, Fault, FaultKind, ReadOptions, Recording, Start, UncheckedDwell,
};
pub use results::{Format, ResultWriter};
pub use storage::Datatype;
pub use subpulse_condition::{Alignment, Intervals, Note};
pub use subpulse_radar as radar;
pub use subpulse_scene as scene;
pub use tdm::TdmWriter;
pub use utc::Utc;
