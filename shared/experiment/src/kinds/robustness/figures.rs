//! A robustness study's figures, each with a row for a cell.

use sinodal_config::Units;
use sinodal_method::statistics::{quantile, wilson_interval};
use sinodal_order::order_numbers;
use sinodal_report::plot::{Axis, BLUE, GREY, INK, Mark, ORANGE, Panel, RED};
use sinodal_report::{Document, first_of, listed};

use super::findings::{CellFindings, ParameterStatistics, Replicate, RobustnessFindings};
use super::labels::{label, label_by};
use super::names;
use crate::kinds::{fit, simulate};

const MOST_ROWS: usize = 30;
const BOXES: &str = "A box spans the quartiles, with a stroke at the median and whiskers at 5% and 95%, over \
                     the replicates that gave an answer.";

/// The cells that the figures have room for, and the axis that names them.
struct Shown<'a> {
    cells: &'a [CellFindings],
    names: Axis,
}

pub(super) fn draw(document: &mut Document, findings: &RobustnessFindings, units: &Units) {
    let cells = &findings.cells[..findings.cells.len().min(MOST_ROWS)];
    let shown =
        &Shown { cells, names: Axis::categories(cells.iter().map(|cell| label(&findings.factors, cell))) };
    let key = match findings.factors.as_slice() {
        [] => String::new(),
        keys => format!(" Rows are named by {}.", listed(keys.iter().map(|key| format!("`{key}`")))),
    };
    let caption = |text: &str| format!("{text}{key}{}", first_of(cells.len(), findings.cells.len(), "cells"));

    let has_truth = cells.iter().any(|cell| cell.gross_misses(None).is_some());
    if has_truth {
        estimates(document, shown, &caption, units);
    }
    let text = caption("The share of replicates that succeed, with Wilson's 95% interval.");
    document.draw((names::SUCCESS, "Success"), &text, [()], |()| {
        let mut panel = shown.panel(Axis::linear("success rate (%)").including([0.0, 100.0]));
        for (row, cell) in rows(cells) {
            panel.add("", BLUE, Mark::Bar((0.0, row - 0.3), (100.0 * cell.success_rate, row + 0.3)));
            panel.add("", INK, Mark::Whisker(cell.success_interval.map(|end| 100.0 * end), row));
        }
        panel
    });
    // The opening sentence gives the one rate.
    if findings.cells.iter().all(|cell| cell.success_rate == cells[0].success_rate) {
        document.keep_off_page(names::SUCCESS);
    }

    type Figure = fn(&Replicate) -> Option<f64>;
    let figures: [(&str, Figure); 2] = [
        ("objective", |replicate| replicate.objective.filter(|_| replicate.status == "ok")),
        ("evaluations", |replicate| replicate.failure().is_none().then_some(replicate.evaluations as f64)),
    ];
    let has_objective = cells.iter().flat_map(|cell| &cell.replicates).find_map(figures[0].1).is_some();
    let figures = figures.into_iter().take(if findings.experiment == fit::KIND.name { 2 } else { 1 });
    let figures = figures.filter(|_| has_objective);
    document.draw((names::OBJECTIVES, "Objectives"), &caption(BOXES), figures, |(name, figure)| {
        shown.boxes(Axis::as_fits(name), |_, replicate| figure(replicate))
    });

    comparisons(document, findings);
    if findings.experiment != simulate::KIND.name && !has_truth {
        estimates(document, shown, &caption, units);
    }
    let responses = distinct(cells.iter().flat_map(|cell| &cell.responses), |(name, _)| name);
    document.draw((names::RESPONSES, "Responses"), &caption(BOXES), responses, |(name, _)| {
        shown.boxes(Axis::quantity(name, false, units), |_, replicate| replicate.response(name))
    });
}

fn estimates(document: &mut Document, shown: &Shown, caption: &dyn Fn(&str) -> String, units: &Units) {
    let cells = shown.cells;
    let all = || cells.iter().flat_map(|cell| &cell.parameters);
    let place = |cell: &CellFindings, wanted: &ParameterStatistics| {
        cell.parameters.iter().position(|own| own.name == wanted.name)
    };
    let estimated = distinct(all().filter(|each| each.estimates.median.is_some()), |each| &each.name);
    document.draw((names::ESTIMATES, "Estimates"), &caption(BOXES), estimated, |parameter| {
        let axis = Axis::quantity(&parameter.name, parameter.is_log, units);
        let mut panel =
            shown.boxes(axis, |cell, replicate| replicate.estimates.get(place(cell, parameter)?).copied());
        for (row, cell) in rows(cells) {
            if let Some(truth) = place(cell, parameter).and_then(|index| cell.parameters[index].truth) {
                panel.add("truth", RED, Mark::Line(vec![(truth, row - 0.5), (truth, row + 0.5)]));
            }
        }
        panel
    });

    let text = caption(
        "How often the 95% interval held the true value, with Wilson's interval for that share. A replicate \
         without an interval counts as a miss.",
    );
    let covered = distinct(all().filter(|each| each.coverage.is_some()), |each| &each.name);
    document.draw((names::COVERAGE, "Coverage"), &text, covered, |parameter| {
        let mut panel = shown.panel(Axis::linear("coverage (%)").including([80.0, 100.0]));
        panel.add("the nominal 95%", RED, Mark::Upright(95.0));
        for (row, cell) in rows(cells) {
            if let Some(share) = place(cell, parameter).and_then(|index| cell.parameters[index].coverage) {
                let trials = cell.replicates.len() as u64;
                let ends = wilson_interval((share * trials as f64).round() as u64, trials);
                panel.add("", INK, Mark::Whisker(ends.map(|end| 100.0 * end), row));
                panel.add("", BLUE, Mark::Dots(vec![(100.0 * share, row)]));
            }
        }
        panel.titled(&parameter.name)
    });
}

fn comparisons(document: &mut Document, findings: &RobustnessFindings) {
    let pairs = &findings.comparisons[..findings.comparisons.len().min(MOST_ROWS)];
    let caption = format!(
        "In each pair of methods, which reached the clearly better objective on the same data.{}",
        first_of(pairs.len(), findings.comparisons.len(), "pairs")
    );
    document.draw((names::COMPARISONS, "Paired comparisons"), &caption, pairs.first(), |_| {
        let names = pairs.iter().map(|pair| {
            let [first, second] = pair.cells.map(|cell| &findings.cells[cell]);
            let factors = &findings.factors;
            let is_compared = |factor: &usize| factors[*factor] == pair.factor;
            let rest = label_by(factors, first, (0..factors.len()).filter(|factor| !is_compared(factor)));
            let [one, other] =
                [first, second].map(|cell| label_by(factors, cell, (0..factors.len()).filter(is_compared)));
            format!("{rest}{}{one} vs {other}", if rest.is_empty() { "" } else { ": " })
        });
        let mut panel = Panel::new(Axis::linear("replicates").whole(), Axis::categories(names));
        for (row, pair) in rows(pairs) {
            let mut left = 0.0;
            let shares = [
                ("first better", BLUE, pair.wins[0]),
                ("tie", GREY, pair.ties),
                ("second better", ORANGE, pair.wins[1]),
            ];
            for (name, colour, count) in shares {
                panel.add(name, colour, Mark::Bar((left, row - 0.3), (left + count as f64, row + 0.3)));
                left += count as f64;
            }
        }
        panel
    });
}

fn rows<T>(items: &[T]) -> impl Iterator<Item = (f64, &T)> {
    (0..).map(f64::from).zip(items)
}

/// The first of each name.
fn distinct<'a, T>(items: impl Iterator<Item = &'a T>, name: fn(&T) -> &String) -> Vec<&'a T> {
    let mut seen = std::collections::BTreeSet::new();
    items.filter(|item| seen.insert(name(item))).collect()
}

impl Shown<'_> {
    fn panel(&self, x: Axis) -> Panel {
        Panel::new(x, self.names.clone())
    }

    fn boxes(&self, x: Axis, figure: impl Fn(&CellFindings, &Replicate) -> Option<f64>) -> Panel {
        let mut panel = self.panel(x);
        for (row, cell) in rows(self.cells) {
            let values = cell.replicates.iter().filter_map(|replicate| figure(cell, replicate));
            let mut sorted: Vec<f64> = values.filter(|value| value.is_finite()).collect();
            order_numbers(&mut sorted);
            let [low, lower, median, upper, high] =
                [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| quantile(&sorted, share).unwrap_or(f64::NAN));
            panel.add("", INK, Mark::Whisker([low, high], row));
            panel.add("", BLUE, Mark::Bar((lower, row - 0.3), (upper, row + 0.3)));
            panel.add("", INK, Mark::Line(vec![(median, row - 0.3), (median, row + 0.3)]));
        }
        panel
    }
}
