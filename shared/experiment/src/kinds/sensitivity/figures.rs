//! The figures of a sensitivity analysis, each with a panel for a response.

use sinodal_config::Units;
use sinodal_method::sensitivity::{Estimate, Indices, MorrisEffects};
use sinodal_order::Order;
use sinodal_report::Document;
use sinodal_report::plot::{Axis, BLUE, COLOURS, GREY, INK, Mark, ORANGE, Panel, Point};

use super::findings::SensitivityFindings;
use super::names;
use super::report::{Ranking, ranked, weight};

const MOST_BARS: usize = 20;
const MOST_IN_PLANE: usize = 500;
const MOST_LABELS: usize = 12;
const MOST_BAND_POINTS: usize = 100;

pub(super) fn draw(
    document: &mut Document,
    findings: &SensitivityFindings,
    rankings: &[Ranking],
    parameters: &[String],
    units: &Units,
) {
    let caption = |text: &str, most: usize| match parameters.len() {
        all if all > most => format!("{text} Only the {most} weightiest of {all} parameters are shown."),
        _ => text.to_owned(),
    };
    let (measure, explanation) = match rankings[0].indices {
        Indices::Sobol(_) => (
            "total index",
            "Each parameter's share of the variance, alone (first order) and with all its interactions (total), \
             with 95% intervals.",
        ),
        Indices::Prcc(_) => {
            ("PRCC", "Each parameter's partial rank correlation with the response, with 95% intervals.")
        }
        Indices::Morris(_) => {
            ("μ*", "The mean size of each parameter's effects, with 95% bootstrap intervals.")
        }
        Indices::Local(_) => {
            ("elasticity", "The change in the response, in per cent, for one per cent more.")
        }
    };
    // Only an elementary effect has the response's unit.
    let title = |ranking: &Ranking| match ranking.indices {
        Indices::Morris(_) => units.label(&ranking.response.name),
        _ => units.dated(&ranking.response.name),
    };
    let text = caption(explanation, MOST_BARS);
    document.draw((names::INDICES, "Indices"), &text, rankings, |ranking| {
        bars(ranking, parameters, measure).titled(&title(ranking))
    });

    let text = caption(
        "Parameters to the right matter most. Those near or above the line σ = μ* interact, or have an effect \
         that is far from linear. A group or a choice among words has no σ, and is left out.",
        MOST_IN_PLANE,
    );
    let screenings = rankings.iter().filter_map(|ranking| match ranking.indices {
        Indices::Morris(effects) if effects.sigma.iter().any(|sigma| !sigma.is_nan()) => {
            Some((ranking, effects))
        }
        _ => None,
    });
    document.draw((names::MORRIS, "The Morris plane"), &text, screenings, |(ranking, effects)| {
        plane(ranking, effects, parameters).titled(&title(ranking))
    });

    // The same in every panel, so that one legend serves them all.
    let followed = followed(findings, parameters.len());
    let courses = |x: Axis, stations: Vec<(f64, Option<&Indices>)>| {
        let mut panel = Panel::new(x, Axis::linear(measure).including([0.0]));
        for (&parameter, colour) in followed.iter().zip(COLOURS) {
            let unknown = Estimate { value: f64::NAN, interval: [f64::NAN; 2] };
            let estimates = || {
                let at =
                    |indices: Option<&Indices>| indices.map_or(unknown, |indices| weight(indices, parameter));
                stations.iter().map(move |&(place, indices)| (place, at(indices)))
            };
            let band = estimates().step_by(stations.len().div_ceil(MOST_BAND_POINTS).max(1));
            panel.add("", colour, Mark::Band(band.map(|(x, estimate)| (x, estimate.interval)).collect()));
            let line = estimates().map(|(x, estimate)| (x, estimate.value)).collect();
            panel.add(&parameters[parameter], colour, Mark::Line(line));
        }
        panel
    };
    let bands = if findings.method == "local" { "" } else { " Bands are 95% intervals." };
    let text = caption(&format!("Each parameter's {measure} over time.{bands}"), COLOURS.len());
    document.draw((names::OVER_TIME, "Over time"), &text, findings.over_time(), |(output, times)| {
        let stations = times.iter().map(|(time, response)| (*time, response.indices.as_ref())).collect();
        courses(Axis::quantity("time", false, units), stations).titled(output)
    });

    let unit = match findings.method.as_str() {
        "sobol" => "base samples",
        "morris" => "trajectories",
        _ => "points",
    };
    let text = format!(
        "Each parameter's {measure} from the first so many {unit}. It should have levelled off.{bands}"
    );
    let grown =
        rankings.iter().map(|ranking| ranking.response).filter(|response| response.convergence.len() > 1);
    document.draw((names::CONVERGENCE, "Convergence"), &caption(&text, COLOURS.len()), grown, |response| {
        let stations = response.convergence.iter().map(|(samples, indices)| (*samples as f64, Some(indices)));
        courses(Axis::scaled(unit, true), stations.collect()).titled(&units.dated(&response.name))
    });
}

/// The parameters with the largest part in any response, as many as there are colours.
fn followed(findings: &SensitivityFindings, parameters: usize) -> Vec<usize> {
    let mut parts = vec![0.0_f64; parameters];
    for indices in findings.responses.iter().filter_map(|response| response.indices.as_ref()) {
        let sizes = || (0..parameters).map(|parameter| weight(indices, parameter).value.abs());
        let largest = sizes().fold(0.0, f64::max);
        parts.iter_mut().zip(sizes()).for_each(|(part, size)| *part = part.max(size / largest));
    }
    let mut followed = ranked(parameters, |parameter| parts[parameter]);
    followed.truncate(COLOURS.len());
    followed.order();
    followed
}

fn bars(ranking: &Ranking, parameters: &[String], measure: &str) -> Panel {
    let shown = &ranking.order[..ranking.order.len().min(MOST_BARS)];
    let x = match ranking.indices {
        Indices::Sobol(_) => Axis::linear("share of the variance"),
        _ => Axis::linear(measure),
    };
    let mut panel = Panel::new(x, Axis::categories(shown.iter().map(|&index| &parameters[index])));
    for (row, &index) in (0..).map(f64::from).zip(shown) {
        let mut bar = |name, colour, estimate: Estimate, [top, bottom]: [f64; 2]| {
            panel.add(name, colour, Mark::Bar((0.0, row + top), (estimate.value, row + bottom)));
            panel.add("", INK, Mark::Whisker(estimate.interval, row + (top + bottom) / 2.0));
        };
        if let Indices::Sobol(sobol) = ranking.indices {
            bar("first order", ORANGE, sobol.first[index], [-0.38, 0.0]);
            bar("total", BLUE, sobol.total[index], [0.0, 0.38]);
        } else {
            bar("", BLUE, weight(ranking.indices, index), [-0.3, 0.3]);
        }
    }
    panel
}

fn plane(ranking: &Ranking, effects: &MorrisEffects, parameters: &[String]) -> Panel {
    let shown = &ranking.order[..ranking.order.len().min(MOST_IN_PLANE)];
    let points: Vec<Point> =
        shown.iter().map(|&index| (effects.mu_star[index].value, effects.sigma[index])).collect();
    let (right, top) = points.iter().fold((0.0, 0.0), |far: Point, at| (far.0.max(at.0), far.1.max(at.1)));
    let (right, top) = (1.05 * right, 1.1 * top.max(right));
    let mut panel = Panel::new(Axis::linear("μ*"), Axis::linear("σ").including([top]));
    panel.add("σ = μ*", GREY, Mark::Line(vec![(0.0, 0.0), (right, right)]));
    panel.add("", BLUE, Mark::Dots(points.clone()));
    for (&index, &at) in shown.iter().zip(&points).filter(|(_, at)| !at.1.is_nan()).take(MOST_LABELS) {
        panel.add("", INK, Mark::Label(at, parameters[index].clone()));
    }
    panel
}
