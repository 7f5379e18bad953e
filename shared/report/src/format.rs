//! The forms that the table of results can take.

use std::path::Path;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Csv,
    Parquet,
}

impl Format {
    pub const fn file(self) -> &'static str {
        match self {
            Format::Csv => "results.csv",
            Format::Parquet => "results.parquet",
        }
    }

    /// That of the table in an output folder, if it has one.
    pub fn found_in(folder: &Path) -> Option<Format> {
        [Format::Csv, Format::Parquet].into_iter().find(|format| folder.join(format.file()).exists())
    }
}
