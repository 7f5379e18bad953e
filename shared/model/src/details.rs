//! What a simulator has to show of one run besides its states. It is stored with the run.

use std::ops::Range;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Details {
    /// Numbers by name, for `summary.json` and the terminal.
    pub figures: Vec<(String, f64)>,
    pub tables: Vec<DetailTable>,
    pub maps: Vec<Raster>,
    /// Each a code and a message.
    pub warnings: Vec<(String, String)>,
}

/// A CSV file of the output folder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DetailTable {
    /// One of [`Details::FILES`].
    pub file: String,
    /// A caption and a few rows, for the report to show.
    pub excerpt: Option<(String, Range<usize>)>,
    /// By name, and all of one length.
    pub columns: Vec<(String, Cells)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cells {
    Counts(Vec<u64>),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// A map for the report, in square cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Raster {
    pub title: String,
    /// The lower left corner.
    pub origin: [f64; 2],
    pub cell_size: f64,
    pub columns: usize,
    /// Row by row from the lowest. NaN is left blank.
    pub values: Vec<f32>,
    pub legend: Legend,
    /// Named points, drawn on top.
    pub places: Vec<(String, [f64; 2])>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<Feature>,
}

/// A well or a boundary on a map.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Feature {
    pub name: String,
    /// What it is, for the legend, as "fixed head". Features of one kind share a colour.
    pub kind: String,
    /// A path of one point is a dot.
    pub paths: Vec<Vec<[f64; 2]>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Legend {
    /// What the values measure. Maps of the same quantity share their colours.
    Quantity(String),
    /// The values are indices into these names.
    Classes(Vec<String>),
}

impl Details {
    /// Every table that some simulator writes. A folder is cleared and fetched by name, so the list is closed.
    pub const FILES: &[&str] = &["nodal-heads.csv", "water-balance.csv", "site.csv", "plan.csv"];
    pub const MOST_MAPS: usize = 12;

    /// Within the limits of what a run stores for its report.
    pub(crate) fn bounded(mut self) -> Details {
        assert!(self.tables.iter().all(|table| Details::FILES.contains(&table.file.as_str())));
        self.maps.truncate(Details::MOST_MAPS);
        self.maps = self.maps.into_iter().map(Raster::thinned).collect();
        self
    }
}

impl DetailTable {
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, cells)| match cells {
            Cells::Counts(counts) => counts.len(),
            Cells::Numbers(numbers) => numbers.len(),
            Cells::Texts(texts) => texts.len(),
        })
    }
}

impl Raster {
    /// In cells. A finer raster keeps every second cell, or every third, and so on.
    pub const LONGEST_SIDE: usize = 200;

    pub fn rows(&self) -> usize {
        self.values.len().checked_div(self.columns).unwrap_or(0)
    }

    fn thinned(self) -> Raster {
        let stride = self.columns.max(self.rows()).div_ceil(Raster::LONGEST_SIDE).max(1);
        let rows = self.values.chunks(self.columns.max(1)).step_by(stride);
        Raster {
            values: rows.flat_map(|row| row.iter().step_by(stride).copied()).collect(),
            columns: self.columns.div_ceil(stride),
            cell_size: self.cell_size * stride as f64,
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fine_raster_is_thinned_and_keeps_its_place() {
        let values =
            (0..3).flat_map(|row| (0..401).map(move |column| (1000 * row + column) as f32)).collect();
        let legend = Legend::Quantity("depth".into());
        let fine = Raster {
            title: String::new(),
            origin: [5.0, 7.0],
            cell_size: 2.0,
            columns: 401,
            values,
            legend,
            places: Vec::new(),
            features: Vec::new(),
        };
        let coarse = fine.thinned();
        assert_eq!((coarse.columns, coarse.rows(), coarse.cell_size), (134, 1, 6.0));
        assert_eq!([coarse.values[1], coarse.values[133]], [3.0, 399.0]);
    }
}
