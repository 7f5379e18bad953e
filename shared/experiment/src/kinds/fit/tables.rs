//! A fit's further tables.

use std::io::{self, Write};
use std::path::Path;

use sinodal_method::Spelled;
use sinodal_report::{Line, ReportError, parameter_headings, write_whole};

use super::findings::FitFindings;
use super::names;
use crate::detail::Run;
use crate::study::Study;

pub(super) fn write(folder: &Path, run: Run, fit: &FitFindings) -> Result<(), ReportError> {
    let parameters = &run.findings.parameters;
    write_whole(&folder.join(names::STARTS), |out| write_starts(out, fit))?;
    write_whole(&folder.join(names::HISTORY), |out| write_history(out, run.study, fit))?;
    if !fit.profiles.is_empty() {
        write_whole(&folder.join(names::PROFILES), |out| write_profiles(out, parameters, fit))?;
    }
    if !fit.resamples.is_empty() {
        write_whole(&folder.join(names::BOOTSTRAP), |out| write_resamples(out, run, fit))?;
    }
    Ok(())
}

fn write_starts(out: &mut impl Write, fit: &FitFindings) -> io::Result<()> {
    let mut line =
        Line::after_header(out, ["index", "stop", "iterations", "evaluations", "failed", "methods"])?;
    for (index, start) in fit.indexed_starts() {
        line.integer(index);
        line.text(start.stop.code());
        [start.iterations, start.evaluations, start.failed].into_iter().for_each(|count| line.integer(count));
        line.text(&start.methods.join(" "));
        line.finish(out)?;
    }
    Ok(())
}

fn write_history(out: &mut impl Write, study: &Study, fit: &FitFindings) -> io::Result<()> {
    let mut line = Line::after_header(out, ["index", "evaluations", "objective"])?;
    for (index, start) in fit.indexed_starts() {
        for &(evaluations, objective) in &start.history {
            line.integer(index);
            line.integer(evaluations);
            line.number(study.reported_objective(objective));
            line.finish(out)?;
        }
    }
    Ok(())
}

fn write_profiles(out: &mut impl Write, parameters: &[String], fit: &FitFindings) -> io::Result<()> {
    let mut line = Line::after_header(out, ["parameter", "value", "objective"])?;
    for (name, curve) in fit.profile_curves(parameters) {
        for (value, objective) in curve {
            line.text(name);
            line.number(value);
            line.number(objective);
            line.finish(out)?;
        }
    }
    Ok(())
}

fn write_resamples(out: &mut impl Write, run: Run, fit: &FitFindings) -> io::Result<()> {
    let names = Vec::from_iter(
        run.findings.parameters.iter().chain(fit.derived.iter().map(|each| &each.name)).cloned(),
    );
    let parameters = parameter_headings(&names, ["index", "objective", "status"]);
    let parameters = parameters.iter().map(String::as_str);
    let mut line =
        Line::after_header(out, ["index"].into_iter().chain(parameters).chain(["objective", "status"]))?;
    for (index, resample) in (0..).zip(&fit.resamples) {
        line.integer(index);
        for (parameter, &value) in run.study.parameters.iter().zip(&resample.point) {
            match parameter.domain.spell(value) {
                Spelled::Real(value) => line.number(value),
                Spelled::Whole(value) => line.signed(value),
                word => line.text(&word.to_string()),
            }
        }
        fit.derived.iter().for_each(|each| line.number(each.resampled[index as usize].unwrap_or(f64::NAN)));
        line.number(*resample.objective.as_ref().unwrap_or(&f64::NAN));
        line.text(resample.objective.as_ref().map_or_else(|failure| failure.0.as_str(), |_| "ok"));
        line.finish(out)?;
    }
    Ok(())
}
