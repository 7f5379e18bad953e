//! A fit's own figures: how the starts fared, and how sure it is.

use sinodal_method::{StartOutcome, Stop};
use sinodal_order::Order;
use sinodal_report::bins::{Strata, bin};
use sinodal_report::plot::{
    Axis, BLUE, GREY, INK, Mark, ORANGE, Palette, Panel, Patch, Point, RED, Shading, ends_of,
};
use sinodal_report::wording::counted;
use sinodal_report::{Document, first_of};

use super::findings::FitFindings;
use super::names;
use crate::detail::Run;
use crate::findings::Best;

const MOST_HISTORIES: usize = 50;
const MOST_CORRELATED: usize = 30;
const MOST_CORRELATIONS_IN_FIGURES: usize = 12;

pub(super) fn draw(document: &mut Document, run: Run, fit: &FitFindings, best: &Best) {
    profiles(document, run, fit, best);
    bootstrap(document, run, fit, best);
    correlations(document, run, fit);
    starts(document, run, fit, best);
    convergence(document, run, fit, best);
}

/// Wide enough that rounding does not look like a difference.
fn objective_axis(run: Run, best: &Best) -> Axis {
    Axis::as_fits(&run.study.units.label("objective"))
        .including([0.99, 1.01].map(|share| share * best.objective))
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
        let mut panel = Panel::new(Axis::linear("start, by rank").whole(), objective_axis(run, best));
        for ((name, colour), points) in groups.into_iter().filter(|(_, points)| !points.is_empty()) {
            panel.add(name, colour, Mark::Dots(points));
        }
        panel
    });
    if fit.starts_at_best >= scores.len() as u64 {
        document.keep_off_page(names::STARTS_FIGURE);
    }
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
        let mut panel = Panel::new(Axis::as_fits("evaluations").whole(), objective_axis(run, best));
        for (_, start) in fit.indexed_starts().take(MOST_HISTORIES).filter(|(at, _)| *at != best.index) {
            panel.add("other starts", GREY, steps(start));
        }
        panel.add("best start", BLUE, steps(winner));
        panel
    });
    // One start that converged tells nothing more, unless this is the only picture that the fit has.
    let has_converged = winner.is_some_and(|start| start.stop == Stop::Converged);
    if fit.starts.len() == 1 && has_converged && run.findings.statistics.is_some() {
        document.keep_off_page(names::CONVERGENCE);
    }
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
            panel.add("", INK, Mark::CentredLabel(*at, two_decimals(*value).replace('-', "−")));
        }
        panel.no_wider_than(260 + 60 * known.len() as i32)
    });
    // A finding gives the one number that it would show.
    if known.len() == 2 {
        document.keep_off_page(names::CORRELATIONS);
    }
}

/// Adding zero takes the sign from -0.
pub(super) fn two_decimals(correlation: f64) -> String {
    format!("{:.2}", (100.0 * correlation).round() / 100.0 + 0.0)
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
            let mut panel =
                Panel::new(Axis::quantity(name, is_log, &run.study.units), Axis::as_fits("objective"));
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
            let ends = ends_of(values());
            let strata = Strata::new(ends, is_log, None);
            let mut counts = vec![0.0; bins];
            values().for_each(|value| counts[bin(strata.position(value), bins)] += 1.0);
            let mut panel =
                Panel::new(Axis::quantity(name, is_log, &run.study.units), Axis::linear("fits").whole());
            for (bin, count) in counts.into_iter().enumerate() {
                let [left, right] = strata.edges(bin, bins);
                panel.add("", BLUE, Mark::Bar((left, 0.0), (right, count)));
            }
            panel.add("estimate", INK, Mark::Upright(estimate));
            panel
        },
    );
}
