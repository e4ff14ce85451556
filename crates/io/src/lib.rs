#![doc = include_str!("../README.md")]

mod csv_table;
mod decimal;
mod error;
mod output_file;
mod results;
mod text;

pub use csv_table::{CsvRow, CsvTable};
pub use error::Error;
pub use output_file::OutputFile;
pub use results::{Format, ResultWriter};
