//! The curves of a sweep that follows its outputs over time: one for each of a few of its points.

use std::collections::BTreeSet;
use std::ops::Range;

use sinodal_report::Document;
use sinodal_report::bins::Strata;
use sinodal_report::plot::{Axis, Mark, Palette, Panel, Point, Shading, ends_of};
use sinodal_report::wording::{count, counted};

use super::names;
use super::survey::Dimension;
use crate::detail::Run;
use crate::distributions::Times;
use crate::work::batch::{Halt, Records};

/// More would be a tangle, which the fan chart sums up better.
pub(super) const MOST_CURVES: u64 = 40;
const MOST_TIMES: usize = 200;
const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;

/// The columns of each output that has several times.
pub(super) fn timed_outputs(times: &Times) -> Vec<Range<usize>> {
    let columns: Vec<usize> = (0..times.len()).collect();
    let output = |column: &usize| times[*column].as_ref().map(|(output, _)| output);
    let runs = columns.chunk_by(|a, b| output(a).is_some() && output(a) == output(b));
    runs.filter(|run| run.len() > 1).map(|run| run[0]..run[0] + run.len()).collect()
}

/// A panel for each of the `timed_outputs`. The curves take their colours from `dimension`, whose axis is `scale`.
pub(super) fn draw(
    document: &mut Document,
    run: Run,
    (times, outputs): (&Times, &[Range<usize>]),
    (dimension, scale): (&Dimension, Axis),
    records: &mut dyn Records,
) -> Result<(), Halt> {
    let points = run.findings.evaluations;
    // Even steps could fall in with a grid's own, and meet only one level of a parameter.
    let scattered = |step: u64| ((step as f64 * GOLDEN_SECTION).fract() * points as f64) as u64;
    let chosen = match points <= MOST_CURVES {
        true => BTreeSet::from_iter(0..points),
        false => BTreeSet::from_iter((0..MOST_CURVES).map(scattered)),
    };
    let mut rows: Vec<(f64, Vec<f64>)> = Vec::new();
    run.for_each_row(records, &mut |row| {
        if row.status == "ok" && chosen.contains(&row.index) {
            rows.push((dimension.coordinate(row.parameters), row.responses.to_vec()));
        }
        Ok(())
    })?;

    let parameter = &run.study.parameters[dimension.parameter];
    let ends = ends_of(rows.iter().map(|(value, _)| *value));
    let strata = if dimension.choice.is_some() {
        dimension.strata
    } else {
        Strata::new(ends, parameter.variable.log, None)
    };
    let which = match rows.len() as u64 {
        all if all == points => format!("each of the {}", counted(all, "evaluation")),
        some => format!("{} of the {}", count(some), counted(points, "evaluation")),
    };
    let caption = format!("The course of each output in {which}, coloured by {}.", parameter.name);
    let drawn = outputs.iter().filter(|_| !rows.is_empty());
    document.draw((names::CURVES, "Curves"), &caption, drawn, |columns| {
        let (units, stride) = (&run.study.units, columns.len().div_ceil(MOST_TIMES));
        let output = times[columns.start].as_ref().map_or("", |(output, _)| output);
        let key =
            Shading { scale: scale.clone().including(ends), palette: Palette::Lines, patches: Vec::new() };
        let mut panel =
            Panel::new(Axis::quantity("time", false, units), Axis::quantity(output, false, units))
                .shaded(key);
        for (value, responses) in &rows {
            let point = |column: usize| Some((times[column].as_ref()?.1, responses[column]));
            let line: Vec<Point> = columns.clone().rev().step_by(stride).filter_map(point).collect();
            let share = Some(strata.position(*value)).filter(|share| share.is_finite());
            panel.add("", Palette::Lines.at(share.unwrap_or(0.5)), Mark::Line(line));
        }
        panel
    });
    document.lead_with(names::CURVES);
    Ok(())
}
