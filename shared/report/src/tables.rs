//! The CSV files.

use std::io::{self, Write};

use sinodal_experiment::{Entry, Findings, FitFindings, Halt, Records, Study, for_each_row};
use sinodal_model::{Cells, DetailTable};
use sinodal_problem::Simulation;

use crate::line::Line;

pub(crate) fn write_results(
    out: &mut impl Write,
    study: &Study,
    findings: &Findings,
    records: &mut dyn Records,
) -> io::Result<()> {
    let mut line = Line::after_header(out, findings.columns().iter().map(|column| column.name))?;
    for_each_row(study, findings, records, &mut |row| {
        row.entries().for_each(|entry| match entry {
            Entry::Count(count) => line.integer(count),
            Entry::Number(value) => line.number(value),
            Entry::Text(text) => line.text(text),
            Entry::Flag(flag) => line.text(if flag { "true" } else { "false" }),
        });
        line.finish(out).map_err(|error| Halt::Failed(error.to_string()))
    })
    .map_err(io::Error::other)
}

pub(crate) fn write_simulation(out: &mut impl Write, simulation: &Simulation) -> io::Result<()> {
    let coordinates = simulation.coordinates.iter().map(String::as_str);
    let has_conditions = simulation.rows.iter().any(|row| row.conditioning.is_some());
    let conditions = ["condition", "preequilibration"].into_iter().filter(|_| has_conditions);
    let headings = coordinates.chain(["output", "observed", "model", "residual"]).chain(conditions);
    let mut line = Line::after_header(out, headings)?;
    for row in &simulation.rows {
        for &coordinate in &row.coordinates {
            // The time of a steady state.
            if coordinate == f64::INFINITY { line.text("inf") } else { line.number(coordinate) }
        }
        line.text(&row.output);
        for value in [row.observed, Some(row.model), row.residual] {
            line.number(value.unwrap_or(f64::NAN));
        }
        if let Some(conditioning) = &row.conditioning {
            line.text(&conditioning.condition);
            line.text(conditioning.preequilibration.as_deref().unwrap_or_default());
        }
        line.finish(out)?;
    }
    Ok(())
}

pub(crate) fn write_detail(out: &mut impl Write, table: &DetailTable) -> io::Result<()> {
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

pub(crate) fn write_starts(out: &mut impl Write, fit: &FitFindings) -> io::Result<()> {
    let mut line =
        Line::after_header(out, ["index", "stop", "iterations", "evaluations", "failed", "methods"])?;
    for (index, start) in (0..).zip(&fit.starts) {
        line.integer(index);
        line.text(start.stop.code());
        [start.iterations, start.evaluations, start.failed].into_iter().for_each(|count| line.integer(count));
        line.text(&start.methods.join(" "));
        line.finish(out)?;
    }
    Ok(())
}

pub(crate) fn write_history(out: &mut impl Write, study: &Study, fit: &FitFindings) -> io::Result<()> {
    let mut line = Line::after_header(out, ["index", "evaluations", "objective"])?;
    for (index, start) in (0..).zip(&fit.starts) {
        for &(evaluations, objective) in &start.history {
            line.integer(index);
            line.integer(evaluations);
            line.number(study.reported_objective(objective));
            line.finish(out)?;
        }
    }
    Ok(())
}

pub(crate) fn write_profiles(
    out: &mut impl Write,
    parameters: &[String],
    fit: &FitFindings,
) -> io::Result<()> {
    let mut line = Line::after_header(out, ["parameter", "value", "objective"])?;
    for (index, name) in parameters.iter().enumerate() {
        for (value, objective) in fit.profile_curve(index) {
            line.text(name);
            line.number(value);
            line.number(objective);
            line.finish(out)?;
        }
    }
    Ok(())
}

pub(crate) fn write_resamples(
    out: &mut impl Write,
    parameters: &[String],
    fit: &FitFindings,
) -> io::Result<()> {
    let parameters = parameters.iter().map(String::as_str);
    let mut line =
        Line::after_header(out, ["index"].into_iter().chain(parameters).chain(["objective", "status"]))?;
    for (index, resample) in (0..).zip(&fit.resamples) {
        line.integer(index);
        resample.point.iter().for_each(|&value| line.number(value));
        line.number(*resample.objective.as_ref().unwrap_or(&f64::NAN));
        line.text(resample.objective.as_ref().map_or_else(|failure| failure.0.as_str(), |_| "ok"));
        line.finish(out)?;
    }
    Ok(())
}
