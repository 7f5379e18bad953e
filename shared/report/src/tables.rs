//! The CSV files.

use std::io::{self, Write};
use std::path::Path;

use sinodal_model::{Cells, DetailTable, Details};
use sinodal_problem::{Censoring, Simulation, SimulationRow};

use crate::files::{ReportError, write_whole};
use crate::line::Line;
use crate::names::SIMULATION;
use crate::results::{Column, Entry, Rows};

pub(crate) fn write_results(out: &mut impl Write, columns: &[Column], rows: Rows) -> io::Result<()> {
    let mut line = Line::after_header(out, columns.iter().map(|column| column.name))?;
    rows(&mut |row| {
        row.entries().for_each(|entry| match entry {
            Entry::Count(count) => line.integer(count),
            Entry::Number(value) => line.number(value),
            Entry::Text(text) => line.text(text),
            Entry::Flag(flag) | Entry::Switch(Some(flag)) => line.text(if flag { "true" } else { "false" }),
            Entry::Whole(Some(value)) => line.signed(value),
            Entry::Whole(None) | Entry::Switch(None) => line.text(""),
        });
        line.finish(out)
    })
}

/// `simulation.csv`, and the tables that its simulator adds.
pub fn write_simulation_files(folder: &Path, simulation: &Simulation) -> Result<(), ReportError> {
    write_whole(&folder.join(SIMULATION), |out| write_simulation(out, simulation))?;
    // A stored name only picks from the list, and never becomes a path.
    for file in Details::FILES {
        if let Some(table) = simulation.details.tables.iter().find(|table| table.file == *file) {
            write_whole(&folder.join(file), |out| write_detail(out, table))?;
        }
    }
    Ok(())
}

fn write_simulation(out: &mut impl Write, simulation: &Simulation) -> io::Result<()> {
    let coordinates = simulation.coordinates.iter().map(String::as_str);
    let any = |has: fn(&SimulationRow) -> bool| simulation.rows.iter().any(has);
    let has_conditions = any(|row| row.conditioning.is_some());
    let has_preequilibration = has_conditions && simulation.grouped_by.is_none();
    let (has_holdout, has_censored, has_trials) =
        (any(|row| row.is_held_out), any(|row| row.censoring.is_some()), any(|row| row.trials.is_some()));
    let further = [
        ("condition", has_conditions),
        ("preequilibration", has_preequilibration),
        ("holdout", has_holdout),
        ("censored", has_censored),
        ("trials", has_trials),
    ];
    let further = further.into_iter().filter(|(_, is_written)| *is_written).map(|(heading, _)| heading);
    let headings = coordinates.chain(["output", "observed", "model", "residual"]).chain(further);
    let mut line = Line::after_header(out, headings)?;
    for row in &simulation.rows {
        for &coordinate in &*row.coordinates {
            // The time of a steady state.
            if coordinate == f64::INFINITY { line.text("inf") } else { line.number(coordinate) }
        }
        line.text(&row.output);
        for value in [row.observed, Some(row.model), row.residual] {
            line.number(value.unwrap_or(f64::NAN));
        }
        if let Some(conditioning) = &row.conditioning {
            line.text(&conditioning.condition);
            if has_preequilibration {
                line.text(conditioning.preequilibration.as_deref().unwrap_or_default());
            }
        }
        if has_holdout {
            line.text(if row.is_held_out { "true" } else { "false" });
        }
        if has_censored {
            line.text(match row.censoring {
                Some(Censoring::Below) => "below",
                Some(Censoring::Above) => "above",
                None => "",
            });
        }
        if has_trials {
            line.number(row.trials.unwrap_or(f64::NAN));
        }
        line.finish(out)?;
    }
    Ok(())
}

fn write_detail(out: &mut impl Write, table: &DetailTable) -> io::Result<()> {
    let mut line = Line::after_header(out, table.columns.iter().map(|(name, _)| name.as_str()))?;
    for row in 0..table.rows() {
        for (_, cells) in &table.columns {
            match cells {
                Cells::Counts(counts) => line.integer(counts[row]),
                Cells::Numbers(numbers) => line.number(numbers[row]),
                Cells::Texts(texts) => line.text(&texts[row]),
            }
        }
        line.finish(out)?;
    }
    Ok(())
}
