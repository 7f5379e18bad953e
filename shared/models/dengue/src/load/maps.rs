//! The dengue model's rasters, and the places on them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::keys::CELL_SIZE;
use sinodal_config::wording::{listed, number};
use sinodal_config::{Checked, Field, Files, Repeated, Reported, Source, Table, decode};

use crate::{Grid, Raster};

/// As a share of a cell, how far apart two rasters may lie and still be the same grid.
const MISALIGNMENT: f64 = 1e-3;

pub(super) struct Map {
    pub(super) grid: Grid,
    /// Each cell's class. `None` is outside the site.
    pub(super) lands: Vec<Option<usize>>,
    has_header: bool,
}

pub(super) struct RasterFile<'a> {
    field: Field<'a>,
    source: Arc<Source>,
    raster: Raster,
}

impl<'a> RasterFile<'a> {
    pub(super) fn open(field: Field<'a>, files: &mut Files) -> Checked<RasterFile<'a>> {
        let (notes, source) = (field.notes, files.open_named(field)?);
        if source.bytes().starts_with(b"II*\0") || source.bytes().starts_with(b"MM\0*") {
            let help = "convert it to an ESRI ASCII grid, as with `gdal_translate -of AAIGrid`";
            return Err(field.error(format!("`{}` is a TIFF image", source.name), help));
        }
        let raster = Raster::parse(decode(&source, notes)?)
            .map_err(|error| notes.error(Some(&source.span(error.place)), error.message, error.help))?;
        Ok(RasterFile { field, source, raster })
    }

    fn error_at(&self, cell: usize, message: String, help: impl Into<String>) -> Reported {
        self.field.notes.error(Some(&self.source.span(self.raster.places[cell].clone())), message, help)
    }

    fn error(&self, fault: &str, help: &str) -> Reported {
        self.field.error(format!("`{}` {fault}", self.source.name), help)
    }

    /// The grid of the land map, whose cell size is in its header or else in `model`.
    pub(super) fn grid(&self, model: &Table) -> Checked<Grid> {
        let grid = self.raster.grid;
        if !self.raster.has_header {
            let cell_size = model
                .required(CELL_SIZE, "a CSV map does not say how wide its cells are: write it in metres")?;

            return Ok(Grid { cell_size, ..grid });
        }
        model.set_aside(CELL_SIZE, Some(self.field), "to a map with its own `cellsize`");
        if !CELL_SIZE.shape.0.admit(grid.cell_size) {
            let fault = format!("has cells of size {}, which cannot be metres", number(grid.cell_size));
            return Err(self.error(&fault, "project the map to a system in metres, such as UTM"));
        }
        Ok(grid)
    }

    /// `codes` has each code with its class.
    pub(super) fn classify(&self, grid: Grid, codes: &[(f64, usize)]) -> Checked<Map> {
        let (mut faults, mut unknown) = (Repeated::new(self.field.notes), BTreeSet::new());
        let mut lands = Vec::new();
        for (cell, &value) in self.raster.values.iter().enumerate() {
            let land = codes.iter().find(|(code, _)| *code == value).map(|(_, land)| *land);
            if land.is_none() && !value.is_nan() && unknown.insert(value.to_bits()) {
                faults.add(|| {
                    let known = listed(codes.iter().map(|(code, _)| number(*code)));
                    let help =
                        format!("add a [model.land.NAME] with this `code`; the codes so far are {known}");
                    self.error_at(cell, format!("no class of land has the code {}", number(value)), help)
                });
            }
            lands.push(land);
        }
        faults.finish()?;
        if lands.iter().all(Option::is_none) {
            return Err(self.error("has no data in any cell", "give the cells of the site a code"));
        }
        Ok(Map { grid, lands, has_header: self.raster.has_header })
    }

    /// A count for each cell of the map. No data is none.
    pub(super) fn counts(&self, map: &Map) -> Checked<Vec<f64>> {
        let (own, grid, help) = (self.raster.grid, map.grid, "resample it to the grid of the land map");
        if (own.columns, own.rows) != (grid.columns, grid.rows) {
            let size = |grid: Grid| format!("{} columns and {} rows", grid.columns, grid.rows);
            return Err(self.error(&format!("has {}, and the land map has {}", size(own), size(grid)), help));
        }
        let edges = |grid: Grid| [grid.west, grid.south, grid.east(), grid.north()];
        let is_apart =
            edges(own).iter().zip(edges(grid)).any(|(a, b)| (a - b).abs() > MISALIGNMENT * grid.cell_size);
        if self.raster.has_header && map.has_header && is_apart {
            return Err(
                self.error(&format!("covers {}, and the land map {}", extent(own), extent(grid)), help)
            );
        }
        let (mut faults, mut outside) = (Repeated::new(self.field.notes), 0.0);
        for (cell, (&count, land)) in self.raster.values.iter().zip(&map.lands).enumerate() {
            if count < 0.0 {
                let help = "write 0 or more; if it stands for no data, say so with NODATA_value";
                faults.add(|| self.error_at(cell, format!("a count cannot be {}", number(count)), help));
            } else if count > 0.0 && land.is_none() {
                outside += count;
            }
        }
        faults.finish()?;
        if outside > 0.0 {
            let (name, outside) = (self.field.name(), number(outside));
            let message = format!(
                "{name} counts {outside} in cells where the land map has no data, and they are left out"
            );
            self.field.notes.warn("outside-site", message);
        }
        Ok(self.raster.values.iter().map(|&count| if count > 0.0 { count } else { 0.0 }).collect())
    }
}

impl Map {
    /// The cell at a point, or a message and its help.
    pub(super) fn locate(&self, x: f64, y: f64) -> Result<usize, (String, String)> {
        let point = || format!("the point ({}, {})", number(x), number(y));
        match self.grid.cell_at(x, y) {
            Some(cell) if self.lands[cell].is_some() => Ok(cell),
            Some(_) => {
                Err((format!("{} is where the map has no data", point()), "move it into the site".into()))
            }
            None => Err((
                format!("{} is outside the map", point()),
                format!("the map covers {}", extent(self.grid)),
            )),
        }
    }
}

fn extent(grid: Grid) -> String {
    let [west, east, south, north] = [grid.west, grid.east(), grid.south, grid.north()].map(number);
    format!("x from {west} to {east} and y from {south} to {north}")
}
