//! What output files are made with: tables, figures, the report's page and text for a terminal.
//!
//! It knows no experiment. Each of those words its own findings with these tools.

pub mod bins;
mod columnar;
mod digits;
mod document;
mod files;
mod format;
pub mod json;
mod line;
pub mod names;
pub mod plot;
pub mod prose;
mod results;
mod tables;
pub mod terminal;
pub mod wording;

pub use digits::Digits;
pub use document::{
    Document, Frame, Overlay, Table, TableCell, describe_details, describe_overlay, describe_simulation,
    first_of, listed,
};
pub use files::{ReportError, write_whole};
pub use format::Format;
pub use line::Line;
pub use names::{FIGURES, REPORT, SUMMARY};
pub use results::{Column, ColumnKind, Entry, Row, Rows, parameter_headings, write_csv, write_results};
pub use tables::write_simulation_files;
