//! What a simulator adds to a report: its figures, tables and maps.

use sinodal_model::{Cells, DetailTable, Details, Legend, Raster};

use super::table::{Table, TableCell};
use super::{Document, listed};
use crate::names;
use crate::plot::{Axis, INK, Mark, Palette, Panel, Patch, Shading, clipped};
use crate::wording::significant;

/// A quantity is shaded in so many bands, whose edges are its contours.
const BANDS: f64 = 16.0;
/// Shared among the maps.
const MOST_PATCHES: usize = 18_000;
const MOST_NAMED_CLASSES: usize = 12;
const MOST_NAMED_PLACES: usize = 30;

pub fn describe_details(document: &mut Document, details: &Details) {
    if !details.figures.is_empty() {
        let figures =
            details.figures.iter().map(|(name, value)| format!("`{name}` = {}", significant(*value, 3)));
        document.say(format!("The model reports {}.", listed(figures)));
    }
    document.tables.extend(details.tables.iter().filter_map(excerpt));
    let caption = "The model's domain, to scale. Maps of the same quantity share their colours.";
    document.draw((names::MAPS, "Maps"), caption, &details.maps, |map| panel(map, &details.maps));
}

fn excerpt(detail: &DetailTable) -> Option<Table> {
    let (caption, rows) = detail.excerpt.clone()?;
    let caption = format!("{caption} See `{}`.", detail.file);
    let mut table = Table::new(&caption, detail.columns.iter().map(|(name, _)| name));
    let cell = |cells: &Cells, row: usize| match cells {
        Cells::Counts(counts) => TableCell::count(counts[row]),
        Cells::Numbers(numbers) => TableCell::number(numbers[row], 6),
        Cells::Texts(texts) => TableCell::text(&texts[row]),
    };
    table.rows = rows.map(|row| detail.columns.iter().map(|(_, cells)| cell(cells, row)).collect()).collect();
    Some(table)
}

fn panel(map: &Raster, all: &[Raster]) -> Panel {
    let most = MOST_PATCHES / all.len();
    let shading = match &map.legend {
        Legend::Classes(names) => {
            let scale = if names.len() <= MOST_NAMED_CLASSES {
                Axis::categories(names.iter().map(|name| clipped(name, 12)))
            } else {
                Axis::linear("class, counted from 0").including([-0.5, names.len() as f64 - 0.5]).whole()
            };
            Shading {
                scale,
                palette: Palette::Classes(names.len()),
                patches: patches(map, most, &|class| class),
            }
        }
        Legend::Quantity(name) => {
            let alike = all.iter().filter(|other| other.legend == map.legend).flat_map(|other| &other.values);
            let values = alike.map(|&value| f64::from(value)).filter(|value| value.is_finite());
            let (low, high) = (values.clone().fold(f64::NAN, f64::min), values.fold(f64::NAN, f64::max));
            let width = (high - low) / BANDS;
            let banded = |value: f64| match width > 0.0 {
                true => low + width * (((value - low) / width).floor().min(BANDS - 1.0) + 0.5),
                false => value,
            };
            let scale = Axis::linear(name).including([low, high]);
            Shading { scale, palette: Palette::Pale, patches: patches(map, most, &banded) }
        }
    };
    let [x, y] = [("x", 0, map.columns), ("y", 1, map.rows())].map(|(name, axis, cells)| {
        Axis::linear(name)
            .including([0, cells].map(|cell| map.origin[axis] + cell as f64 * map.cell_size))
            .tight()
    });
    let mut panel = Panel::new(x, y).titled(&map.title).shaded(shading).drawn_to_scale();
    panel.add("", INK, Mark::Dots(map.places.iter().map(|(_, [x, y])| (*x, *y)).collect()));
    for (name, [x, y]) in map.places.iter().filter(|_| map.places.len() <= MOST_NAMED_PLACES) {
        panel.add("", INK, Mark::Label((*x, *y), name.clone()));
    }
    panel
}

/// Runs of cells that have the same shade. Past `most` of them, cells are merged until there are few enough.
fn patches(map: &Raster, most: usize, shade: &dyn Fn(f64) -> f64) -> Vec<Patch> {
    let edges =
        |axis: usize, cells: [usize; 2]| cells.map(|cell| map.origin[axis] + cell as f64 * map.cell_size);
    let in_blocks = |side: usize| {
        let mut patches = Vec::new();
        for (row, values) in map.values.chunks(map.columns.max(1)).enumerate().step_by(side) {
            let shaded = |&value: &f32| value.is_finite().then(|| shade(value.into()));
            let shades: Vec<Option<f64>> = values.iter().step_by(side).map(shaded).collect();
            let (mut left, y) = (0, edges(1, [row, map.rows().min(row + side)]));
            for run in shades.chunk_by(|a, b| a == b) {
                let right = map.columns.min(left + side * run.len());
                patches.extend(run[0].map(|value| Patch::rectangle(edges(0, [left, right]), y, value)));
                left = right;
            }
        }
        patches
    };
    (1..).map(in_blocks).find(|patches| patches.len() <= most).expect("one block is one patch")
}
