//! What a model leaves unexplained: its residuals, and how nearly normal they are.

use std::f64::consts::TAU;

use sinodal_config::Units;
use sinodal_method::normal_quantile;
use sinodal_order::order_numbers;
use sinodal_problem::{Simulation, SimulationRow};

use super::Document;
use super::curves::add_measurements;
use crate::names;
use crate::plot::{Axis, BLUE, GREY, INK, Mark, Panel};
use crate::wording::{counted, significant};

/// With fewer residuals, a normal quantile plot shows nothing.
const FEWEST_FOR_QUANTILES: usize = 5;
const MOST_QUANTILES: usize = 200;
/// A miss under this share of a measurement is the solver's own error.
const EXACT: f64 = 1e-6;

/// `measured` has the rows of each panel, and `along` is their axis if they have one.
pub(super) fn describe(
    document: &mut Document,
    simulation: &Simulation,
    measured: &[&[SimulationRow]],
    along: Option<&Axis>,
    units: &Units,
) {
    let residuals: Vec<f64> =
        simulation.rows.iter().filter(|row| !row.is_held_out).filter_map(|row| row.residual).collect();
    if residuals.is_empty() {
        return;
    }
    let outputs = || simulation.rows.chunk_by(|a, b| a.output == b.output);
    let (measurements, is_exact) =
        (counted(residuals.len() as u64, "measurement"), outputs().all(is_matched));
    document.say(match is_exact {
        true => {
            format!("The model matches the {measurements} to six digits, so the residuals are not shown.")
        }
        false => format!(
            "Over {measurements}, the weighted residuals have a root mean square of {}.",
            significant(root_mean_square(&residuals), 3)
        ),
    });
    let kind = match simulation.log_likelihood {
        Some(_) => "Residuals on the scale of the error model, which for counts are deviance residuals",
        None => "Residuals, (model − observed) / sigma",
    };
    let caption = &format!("{kind}. Those of a sound fit scatter evenly about zero, with no trend.");
    // An output has one scale in all its conditions.
    let reach = |rows: &[SimulationRow]| {
        rows.iter().filter_map(|row| row.residual).fold(0.0, |reach: f64, own| reach.max(own.abs()))
    };
    document.draw((names::RESIDUALS, "Residuals"), caption, measured, |rows| {
        let whole = outputs().find(|all| all[0].output == rows[0].output).unwrap_or(rows);
        scatter(rows, reach(whole), along, units)
    });
    if is_exact {
        return document.keep_off_page(names::RESIDUALS);
    }
    let caption = "All the residuals in order, divided by their root mean square, against those that normal errors would \
                   give. Normal errors follow the line, and each lies in the band 95% of the time. Ends that bend \
                   away are a sign of outliers or skew.";
    let enough = Some(residuals).filter(|all| all.len() >= FEWEST_FOR_QUANTILES);
    document.draw((names::NORMAL_QUANTILES, "Normal quantile plot"), caption, enough, quantiles);
}

fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

fn is_matched(rows: &[SimulationRow]) -> bool {
    let pairs = || {
        rows.iter()
            .filter(|row| row.censoring.is_none())
            .filter_map(|row| Some((row.comparable()?, row.model)))
    };
    let largest = pairs().fold(0.0, |largest: f64, (observed, _)| largest.max(observed.abs()));
    pairs().all(|(observed, model)| (model - observed).abs() <= EXACT * observed.abs().max(EXACT * largest))
}

fn scatter(rows: &[SimulationRow], reach: f64, along: Option<&Axis>, units: &Units) -> Panel {
    let place = |row: &SimulationRow| if along.is_some() { row.coordinates[0] } else { row.model };
    let x = along.cloned().unwrap_or_else(|| Axis::linear(&units.label_as("model", &rows[0].output)));
    let mut panel = Panel::new(x, Axis::linear("residual").including([-reach, reach]));
    panel.add("", INK, Mark::Level(0.0));
    add_measurements(&mut panel, rows, ("", BLUE), |row| Some((place(row), row.residual?)));
    panel.titled(&if along.is_some() { rows[0].series() } else { rows[0].output.to_string() })
}

fn quantiles(mut residuals: Vec<f64>) -> Panel {
    order_numbers(&mut residuals);
    let (count, scale) = (residuals.len(), root_mean_square(&residuals));
    // Outliers are what the plot is for, so both tails are kept whole.
    let (tail, stride) = (MOST_QUANTILES / 4, (2 * count).div_ceil(MOST_QUANTILES));
    let ranks = (0..count).filter(|&rank| rank.min(count - 1 - rank) < tail || rank % stride == 0);
    let (mut points, mut band) = (Vec::new(), Vec::new());
    for rank in ranks {
        let share = (rank as f64 + 0.5) / count as f64;
        let expected = normal_quantile(share);
        // The large-sample standard error of a quantile.
        let density = libm::exp(-expected * expected / 2.0) / TAU.sqrt();
        let reach = 1.96 * (share * (1.0 - share) / count as f64).sqrt() / density;
        points.push((expected, residuals[rank] / scale));
        band.push((expected, [expected - reach, expected + reach]));
    }
    let mut panel = Panel::new(Axis::linear("normal quantile"), Axis::linear("scaled residual"));
    panel.add("", GREY, Mark::Band(band));
    panel.add("", GREY, Mark::Line([0, points.len() - 1].map(|end| (points[end].0, points[end].0)).into()));
    panel.add("", BLUE, Mark::Dots(points));
    panel.no_wider_than(400)
}
