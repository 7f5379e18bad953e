//! What a simulator adds to a report: its figures, tables and maps.

use sinodal_config::Units;
use sinodal_model::{Cells, DetailTable, Details};

use super::table::{Table, TableCell};
use super::{Document, listed, maps};
use crate::wording::significant;

pub fn describe_details(document: &mut Document, details: &Details, units: &Units) {
    if !details.figures.is_empty() {
        let figures =
            details.figures.iter().map(|(name, value)| format!("`{name}` = {}", significant(*value, 3)));
        document.say(format!("The model reports {}.", listed(figures)));
    }
    document.tables.extend(details.tables.iter().filter_map(excerpt));
    // The maps are results, so they come before the figures that check a fit.
    let earlier = document.figures.len();
    maps::draw(document, &details.maps, units);
    document.figures[earlier.min(1)..].rotate_left(earlier.saturating_sub(1));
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
