//! A fit: its estimates, how the starts fared, and how sure it is.

use sinodal_method::{FitPlan, Method, StartOutcome, Stop};
use sinodal_order::Order;
use sinodal_report::bins::{Strata, bin};
use sinodal_report::plot::{Axis, BLUE, GREY, INK, Mark, ORANGE, Palette, Panel, Patch, Point, RED, Shading};
use sinodal_report::wording::{count, counted, significant};
use sinodal_report::{Document, Table, TableCell, first_of, listed};

use super::findings::FitFindings;
use super::intervals::extra_digits;
use super::route::route;
use super::terminal::WIDER_ERROR;
use super::{derived, names, statistics};
use crate::detail::Run;
use crate::findings::Best;
use crate::values::{cell, shown};

const MOST_HISTORIES: usize = 50;
const MOST_CORRELATED: usize = 30;
const MOST_CORRELATIONS_IN_FIGURES: usize = 12;

pub(super) fn describe(document: &mut Document, run: Run, plan: &FitPlan, fit: &FitFindings) {
    document.kind = "Fit".into();
    let effort = format!(
        "{} and {}",
        counted(fit.starts.len() as u64, "start"),
        counted(run.findings.evaluations, "evaluation")
    );
    let Some((best, start)) = fit.best.as_ref().zip(fit.best_start()) else {
        return document.say(format!("The fit made {effort}."));
    };
    document.say(format!(
        "The best fit has an objective of {}, after {effort} in all.",
        significant(best.objective, 6)
    ));
    document.say(match start.stop {
        Stop::Unfinished => "The start that found it has not ended yet.".into(),
        stop => format!(
            "It was found by {}, and stopped as `{}` after {}.",
            route(&Vec::from_iter(plan.pipeline.iter().map(Method::name)), &start.methods),
            stop.code(),
            counted(start.iterations, "iteration")
        ),
    });
    document.say(match (fit.starts.len(), fit.starts_at_best) {
        (1, _) => "One start cannot show whether a better optimum lies elsewhere.".into(),
        (_, 1) => "No other start reached this objective, so more starts may find a better one.".into(),
        (all, reached) if all as u64 == reached => "Every start reached this objective.".into(),
        (_, reached) => format!("{} of the starts reached this objective.", count(reached)),
    });
    let estimates =
        run.study.parameters.iter().zip(&best.point).enumerate().map(|(index, (parameter, value))| {
            let error = wider_error(fit, index)
                .or(standard_error(fit, index))
                .map(|error| format!(" ± {}", significant(error, 2)));
            format!("{} = {}{}", parameter.name, shown(parameter, *value, 4), error.unwrap_or_default())
        });
    let has_errors = fit.uncertainty.standard_errors.iter().any(Option::is_some);
    let gloss = match (0..best.point.len()).find_map(|index| wider_error(fit, index)) {
        Some(_) => ", with standard errors that allow for serial correlation,",
        None if has_errors => ", with standard errors,",
        None => "",
    };
    document.say(format!("The estimates{gloss} are {}.", listed(estimates)));
    document.tables.push(table(run, fit, best));
    derived::describe(document, &fit.derived);
    run.findings.statistics.iter().for_each(|found| statistics::describe(document, found));

    if let Some(fitted) = fit.fitted(run.findings) {
        run.describe_curves(
            document,
            &run.study.evaluator.fitted_curves(fitted, run.findings.forecast.as_ref()),
        );
    }
    starts(document, run, fit, best);
    convergence(document, run, fit, best);
    correlations(document, run, fit);
    profiles(document, run, fit, best);
    bootstrap(document, run, fit, best);
}

fn standard_error(fit: &FitFindings, parameter: usize) -> Option<f64> {
    fit.uncertainty.standard_errors.get(parameter).copied().flatten()
}

fn wider_error(fit: &FitFindings, parameter: usize) -> Option<f64> {
    *fit.uncertainty.serial_correlation.as_ref()?.standard_errors.get(parameter)?
}

fn table(run: Run, fit: &FitFindings, best: &Best) -> Table {
    let intervals = fit.intervals.iter().map(|(method, _)| format!("95% {}", method.replace("wald", "Wald")));
    let header = ["parameter", "truth", "estimate", "std. error", WIDER_ERROR].map(String::from);
    let mut table = Table::new("The estimates.", header.into_iter().chain(intervals).chain(["note".into()]));
    for (index, (parameter, &estimate)) in run.study.parameters.iter().zip(&best.point).enumerate() {
        let error = standard_error(fit, index);
        let extra = extra_digits(Some(estimate), error);
        let mut row = vec![
            TableCell::text(&parameter.name),
            cell(parameter, parameter.truth, 6),
            cell(parameter, Some(estimate), 5 + extra),
            TableCell::number(error, 3),
            TableCell::number(wider_error(fit, index), 3),
        ];
        let ends = fit.intervals.iter().map(|(_, ends)| ends.get(index).copied().unwrap_or_default());
        row.extend(ends.map(|ends| TableCell::interval(ends, 3 + extra.max(1))));
        row.push(TableCell::text(match index {
            _ if fit.uncertainty.at_bounds.contains(&index) => "on a bound",
            _ if fit.uncertainty.flats.iter().any(|flat| flat.parameter == index) => "on a level stretch",
            _ if fit.uncertainty.is_undetermined(index) => "undetermined",
            _ if parameter.domain.is_discrete() => "discrete: held for the others' errors",
            _ => "",
        }));
        table.rows.push(row);
    }
    let methods = || fit.intervals.iter().map(|(method, _)| method.as_str());
    table.rows.extend(fit.derived.iter().map(|each| derived::row(each, methods())));
    let mut table = table.trimmed();
    let has_gap = |cell: &TableCell| matches!(cell, TableCell::Interval([None, _] | [_, None]));
    let of_reals = table.rows.iter().zip(&run.study.parameters).filter(|(_, own)| !own.domain.is_discrete());
    if of_reals.flat_map(|(row, _)| row).any(has_gap) {
        table.caption += " A dash marks what a bound cuts off, or what the data leave open.";
    }
    table
}

/// Wide enough that rounding does not look like a difference.
fn objective_axis(best: &Best) -> Axis {
    Axis::as_fits("objective").including([0.99, 1.01].map(|share| share * best.objective))
}

fn starts(document: &mut Document, run: Run, fit: &FitFindings, best: &Best) {
    let mut scores: Vec<_> = fit.starts.iter().filter_map(|start| start.score.as_ref().ok()).collect();
    scores.order_by(|a, b| a.rank(b));
    let mut caption = "The objective of each start, best first. Each plateau is an optimum that several \
                       starts agree on."
        .to_owned();
    if let failed @ 1.. = (fit.starts.len() - scores.len()) as u64 {
        caption += &format!(" Not shown: {} that failed.", counted(failed, "start"));
    }
    document.draw((names::STARTS_FIGURE, "All starts"), &caption, (scores.len() > 1).then_some(()), |()| {
        let mut groups =
            [("at the best", BLUE), ("worse", ORANGE), ("infeasible", RED)].map(|key| (key, vec![]));
        for (rank, score) in (1..).zip(&scores) {
            let group = if score.violation > 0.0 { 2 } else { usize::from(rank > fit.starts_at_best) };
            groups[group].1.push((rank as f64, run.study.reported_objective(score.objective)));
        }
        let mut panel = Panel::new(Axis::linear("start, by rank").whole(), objective_axis(best));
        for ((name, colour), points) in groups.into_iter().filter(|(_, points)| !points.is_empty()) {
            panel.add(name, colour, Mark::Dots(points));
        }
        panel
    });
}

fn convergence(document: &mut Document, run: Run, fit: &FitFindings, best: &Best) {
    let steps = |start: &StartOutcome| {
        let mut points: Vec<Point> = Vec::new();
        for &(evaluations, objective) in &start.history {
            points.extend(points.last().map(|last| (evaluations as f64, last.1)));
            points.push((evaluations as f64, run.study.reported_objective(objective)));
        }
        points.extend(points.last().map(|last| (start.evaluations as f64, last.1)));
        Mark::Line(points)
    };
    let caption = format!(
        "The {} objective so far, against the evaluations that a start has spent.{}",
        if run.study.maximises() { "highest" } else { "lowest" },
        first_of(MOST_HISTORIES, fit.starts.len(), "starts, and the best,")
    );
    let winner = fit.best_start().filter(|start| !start.history.is_empty());
    document.draw((names::CONVERGENCE, "Convergence"), &caption, winner, |winner| {
        let mut panel = Panel::new(Axis::as_fits("evaluations").whole(), objective_axis(best));
        for (_, start) in fit.indexed_starts().take(MOST_HISTORIES).filter(|(at, _)| *at != best.index) {
            panel.add("other starts", GREY, steps(start));
        }
        panel.add("best start", BLUE, steps(winner));
        panel
    });
}

fn correlations(document: &mut Document, run: Run, fit: &FitFindings) {
    let all = &run.findings.parameters;
    let between = |a: usize, b: usize| fit.uncertainty.correlations.get(a * all.len() + b).copied().flatten();
    let mut known: Vec<usize> = (0..all.len()).filter(|&index| between(index, index).is_some()).collect();
    let caption = format!(
        "Correlations between the estimates. Near 1 or −1, the data cannot tell two parameters apart.{}",
        first_of(MOST_CORRELATED, known.len(), "parameters")
    );
    known.truncate(MOST_CORRELATED);
    document.draw((names::CORRELATIONS, "Correlations"), &caption, (known.len() > 1).then_some(()), |()| {
        let places = || (0..).map(f64::from).zip(known.iter().copied());
        let entries: Vec<(Point, f64)> = places()
            .flat_map(|(y, a)| places().filter_map(move |(x, b)| Some(((x, y), between(a, b)?))))
            .collect();
        let square = |&((x, y), value): &(Point, f64)| {
            Patch::rectangle([x - 0.49, x + 0.49], [y - 0.48, y + 0.48], value)
        };
        let axis = Axis::categories(known.iter().map(|&index| &all[index]));
        let mut panel = Panel::new(axis.clone(), axis).shaded(Shading {
            scale: Axis::linear("correlation").including([-1.0, 1.0]),
            palette: Palette::Diverging,
            patches: entries.iter().map(square).collect(),
        });
        for (at, value) in entries.iter().filter(|_| known.len() <= MOST_CORRELATIONS_IN_FIGURES) {
            panel.add("", INK, Mark::Label(*at, format!("{value:.2}").replace('-', "−")));
        }
        panel
    });
}

fn profiles(document: &mut Document, run: Run, fit: &FitFindings, best: &Best) {
    let caption = "The best objective with one parameter held and the others fitted again. The 95% interval is \
                   where the curve lies under the threshold; a flat curve marks a parameter that the data do \
                   not determine.";
    let parameters = &run.study.parameters;
    let panels =
        fit.profile_curves(&run.findings.parameters).enumerate().filter_map(|(index, (name, curve))| {
            let (estimate, is_log, threshold) = match parameters.get(index) {
                Some(own) if own.domain.is_discrete() => return None,
                Some(own) => (best.point[index], own.variable.log, fit.profile_threshold(index)?),
                None if curve.len() < 2 => return None,
                None => (
                    fit.derived[index - parameters.len()].value?,
                    false,
                    best.objective + fit.uncertainty.noise?.profile_rise(),
                ),
            };
            Some((name, curve, estimate, is_log, threshold))
        });
    document.draw(
        (names::PROFILES_FIGURE, "Profiles"),
        caption,
        panels,
        |(name, curve, estimate, is_log, threshold)| {
            let ceiling = threshold + 2.0 * (threshold - best.objective);
            let mut panel = Panel::new(Axis::scaled(name, is_log), Axis::as_fits("objective"));
            panel.add("profile", BLUE, Mark::Line(cut_off(&curve, ceiling, is_log)));
            panel.add("95% threshold", RED, Mark::Level(threshold));
            panel.add("estimate", INK, Mark::Dots(vec![(estimate, best.objective)]));
            panel
        },
    );
}

/// The curve as far as it is under `ceiling`, so that one steep step does not flatten the rest.
fn cut_off(curve: &[Point], ceiling: f64, is_log: bool) -> Vec<Point> {
    let is_over = |point: &Point| point.1 > ceiling;
    let mut kept = Vec::new();
    for (index, point) in curve.iter().enumerate() {
        if let Some(last) = curve[..index].last().filter(|last| is_over(last) != is_over(point)) {
            let share = (ceiling - last.1) / (point.1 - last.1);
            kept.push((Strata::new([last.0, point.0], is_log, None).at(share), ceiling));
        }
        kept.push((point.0, if is_over(point) { f64::NAN } else { point.1 }));
    }
    kept
}

fn bootstrap(document: &mut Document, run: Run, fit: &FitFindings, best: &Best) {
    let refits: Vec<_> = fit.resamples.iter().filter(|resample| resample.objective.is_ok()).collect();
    let caption = format!("The estimates from {} to resampled data.", counted(refits.len() as u64, "fit"));
    let reals = run
        .study
        .parameters
        .iter()
        .enumerate()
        .filter(|(_, own)| !refits.is_empty() && !own.domain.is_discrete());
    let reals = reals.map(|(index, own)| {
        (
            &own.name,
            own.variable.log,
            best.point[index],
            Vec::from_iter(refits.iter().map(|refit| refit.point[index])),
        )
    });
    let derived = fit.derived.iter().filter_map(|each| {
        Some((&each.name, false, each.value?, each.resampled.iter().flatten().copied().collect()))
    });
    let panels = reals.chain(derived).filter(|(.., values)| !values.is_empty());
    document.draw(
        (names::BOOTSTRAP_FIGURE, "Bootstrap"),
        &caption,
        panels,
        |(name, is_log, estimate, values)| {
            let (bins, values) = (values.len().isqrt().clamp(1, 30), || values.iter().copied());
            let ends = [values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max)];
            let strata = Strata::new(ends, is_log, None);
            let mut counts = vec![0.0; bins];
            values().for_each(|value| counts[bin(strata.position(value), bins)] += 1.0);
            let mut panel = Panel::new(Axis::scaled(name, is_log), Axis::linear("fits").whole());
            for (bin, count) in counts.into_iter().enumerate() {
                let [left, right] = strata.edges(bin, bins);
                panel.add("", BLUE, Mark::Bar((left, 0.0), (right, count)));
            }
            panel.add("estimate", INK, Mark::Upright(estimate));
            panel
        },
    );
}
