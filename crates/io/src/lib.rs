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
mod read_options;
mod recording;
mod results;
mod sigmf_writer;
mod storage;
mod tdm;
mod text;
mod utc;

pub use csv_table::{CsvRow, CsvTable};
pub use error::Error;
pub use message::Message;
pub use npz::NpzWriter;
pub use num_complex::Complex32;
pub use output_file::OutputFile;
pub use radar_file::RadarFile;
pub use read_options::{Channel, IqOrder, ReadOptions, Start};
pub use recording::{Dwell, DwellReader, Fault, FaultKind, Origin, Recording, UncheckedDwell};
pub use results::{Format, ResultWriter};
pub use sigmf_writer::SigmfWriter;
pub use storage::Datatype;
pub use subpulse_condition::{Alignment, Intervals, Note};
pub use subpulse_radar as radar;
pub use subpulse_scene as scene;
pub use tdm::TdmWriter;
pub use utc::Utc;
