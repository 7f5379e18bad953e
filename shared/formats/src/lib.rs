//! Readers of the files that a study names. Each places its errors in the file itself.

pub mod pest;
pub mod sheet;
pub mod tsv;
pub mod yaml;
