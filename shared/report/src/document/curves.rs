//! The model at one point: its curves through the data, and what is left over.

use std::collections::BTreeMap;

use sinodal_order::Order;
use sinodal_problem::{Band, Censoring, Curves, Simulation, SimulationRow};

use super::{Document, listed};
use crate::names;
use crate::plot::{Axis, BLUE, Colour, GREY, INK, MOST_PANELS, Mark, ORANGE, Panel, Point};
use crate::wording::{counted, significant};

/// By the name of an output or a coordinate.
type Units = BTreeMap<String, String>;

/// `curves` gives the model at closer steps, where it has them.
pub fn describe_simulation(document: &mut Document, simulation: &Simulation, curves: &Curves, units: &Units) {
    let is_measured = |rows: &&[SimulationRow]| rows.iter().any(|row| row.observed.is_some());
    let along = abscissa(simulation, units);
    let is_one_panel = |a: &SimulationRow, b: &SimulationRow| {
        a.output == b.output && (along.is_none() || a.conditioning == b.conditioning)
    };
    let (measured, others): (Vec<_>, Vec<_>) = simulation.rows.chunk_by(is_one_panel).partition(is_measured);
    let residuals = || simulation.rows.iter().filter(|row| !row.is_held_out).filter_map(|row| row.residual);
    if let number @ 1.. = residuals().count() {
        let mean_square = residuals().map(|residual| residual * residual).sum::<f64>() / number as f64;
        document.say(format!(
            "Over {}, the weighted residuals have a root mean square of {}.",
            counted(number as u64, "measurement"),
            significant(mean_square.sqrt(), 3)
        ));
    }
    if !simulation.sigmas.is_empty() {
        let sigmas = simulation
            .sigmas
            .iter()
            .map(|(output, sigma)| format!("{} for {output}", significant(*sigma, 3)));
        document.say(format!("The likeliest sigma is {}.", listed(sigmas)));
    }
    let heading = (names::MODEL, "Data and model");
    if let Some(along) = &along {
        let logarithmic = logarithmic_outputs(simulation);
        let panel = |rows: &&[SimulationRow]| {
            course(along, logarithmic.contains(&&*rows[0].output), rows, curves, units)
        };
        let has_bands = |rows: &&[SimulationRow]| {
            curve_of(rows, curves).iter().any(|(_, band)| band.curve[0].is_finite())
        };
        let caption = match measured.iter().take(MOST_PANELS).any(has_bands) {
            true if curves.are_of_posterior() => {
                "The posterior's median curve and the measurements. At any one place, the dark band holds 95% of the \
                 draws' curves, and the light band 95% of the new measurements that they predict."
            }
            true => {
                "The model and the measurements. With 95% confidence the dark band holds the true curve at any one \
                     place, and the light band a new measurement there."
            }
            false => "The model and the measurements.",
        };
        document.draw(heading, caption, &measured, panel);
        // Apart, so that many hidden states do not crowd out the data.
        let (heading, caption) = match measured.len() {
            0 => ((names::MODEL, "The model"), "Each output of the model."),
            _ => ((names::UNMEASURED, "Other outputs"), "The outputs that were not measured."),
        };
        document.draw(heading, caption, &others, panel);
    } else {
        let mut caption = "The model against the measurements. A perfect fit lies on the line.".to_owned();
        if curves.are_of_posterior() {
            caption += " A grey bar holds 95% of the new measurements that the posterior predicts there.";
        }
        document.draw(heading, &caption, &measured, |rows| parity(rows, curves, units.get(&*rows[0].output)));
    }
    let kind = match simulation.log_likelihood {
        Some(_) => "Residuals on the scale of the error model, which for counts are deviance residuals",
        None => "Residuals, (model − observed) / sigma",
    };
    let caption = &format!("{kind}. Those of a sound fit scatter evenly about zero, with no trend.");
    document.draw((names::RESIDUALS, "Residuals"), caption, &measured, |rows| {
        let place = |row: &SimulationRow| if along.is_some() { row.coordinates[0] } else { row.model };
        let reach = rows
            .iter()
            .filter_map(|row| row.residual)
            .fold(0.0, |reach: f64, residual| reach.max(residual.abs()));
        let x = along.clone().unwrap_or_else(|| Axis::linear("model"));
        let mut panel = Panel::new(x, Axis::linear("residual").including([-reach, reach]));
        panel.add("", INK, Mark::Level(0.0));
        add_measurements(&mut panel, rows, ("", BLUE), |row| Some((place(row), row.residual?)));
        panel.titled(&if along.is_some() { rows[0].series() } else { rows[0].output.to_string() })
    });
}

fn axis(name: &str, unit: Option<&String>, is_log: bool) -> Axis {
    Axis::scaled(&unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})")), is_log)
}

/// The axis of time, or of a formula's only predictor. A steady state has no place on it.
fn abscissa(simulation: &Simulation, units: &Units) -> Option<Axis> {
    let [name] = simulation.coordinates.as_slice() else { return None };
    let is_log = is_spread_over_decades(simulation.rows.iter().map(|row| row.coordinates[0]));
    simulation
        .rows
        .iter()
        .all(|row| row.coordinates[0].is_finite())
        .then(|| axis(name, units.get(name), is_log))
}

/// An output has the same kind of axis in every condition.
fn logarithmic_outputs(simulation: &Simulation) -> Vec<&str> {
    let suits = |rows: &&[SimulationRow]| {
        is_spread_over_decades(rows.iter().filter_map(SimulationRow::comparable))
            && rows.iter().all(|row| row.model > 0.0)
    };
    simulation.rows.chunk_by(|a, b| a.output == b.output).filter(suits).map(|rows| &*rows[0].output).collect()
}

/// Whether a linear axis would squeeze most of these positive values into its first twentieth.
fn is_spread_over_decades(values: impl Iterator<Item = f64> + Clone) -> bool {
    let highest = values.clone().fold(0.0, f64::max);
    let small = values.clone().filter(|&value| value < highest / 20.0).count();
    values.clone().all(|value| value > 0.0) && 2 * small > values.count()
}

/// The smooth curve where the model has one. A simulator has bands only at the times of a forecast, and from a
/// posterior at its measurements.
fn curve_of(rows: &[SimulationRow], curves: &Curves) -> Vec<(f64, Band)> {
    smooth_curve(rows, curves).unwrap_or_else(|| {
        let mut curve = curves.forecast_through(&rows[0]).unwrap_or_default();
        curve.extend(curves.at_measurements(rows).into_iter().map(|(row, band)| (row.coordinates[0], band)));
        curve.order_by(|a, b| a.0.total_cmp(&b.0));
        curve
    })
}

/// `None` where it would be no finer than the rows.
fn smooth_curve(rows: &[SimulationRow], curves: &Curves) -> Option<Vec<(f64, Band)>> {
    curves.through(&rows[0]).filter(|curve| curve.len() > rows.len().min(200))
}

fn course(along: &Axis, is_log: bool, rows: &[SimulationRow], curves: &Curves, units: &Units) -> Panel {
    let (name, curve) = (&*rows[0].output, curve_of(rows, curves));
    let mut line: Vec<Point> = curve.iter().map(|&(place, band)| (place, band.model)).collect();
    // The rows are those of one draw, which would zigzag about a posterior's median.
    if smooth_curve(rows, curves).is_none() && (line.is_empty() || !curves.are_of_posterior()) {
        line.extend(rows.iter().map(|row| (row.coordinates[0], row.model)));
        line.order_by(|a, b| a.0.total_cmp(&b.0));
    }
    let is_measured = rows.iter().any(|row| row.comparable().is_some());
    let is_log = is_log && line.iter().all(|point| point.1 > 0.0);
    let mut panel = Panel::new(along.clone(), axis(name, units.get(name), is_log));
    add_bands(&mut panel, &curve, rows, is_log);
    add_measurements(&mut panel, rows, ("observed", INK), |row| {
        Some((row.coordinates[0], row.comparable()?))
    });
    panel.add(if is_measured { "model" } else { "" }, BLUE, Mark::Line(line));
    if rows[0].conditioning.is_some() { panel.titled(&rows[0].series()) } else { panel }
}

/// A band is cut off where it would squeeze the curve and the data into a corner of the panel.
fn add_bands(panel: &mut Panel, curve: &[(f64, Band)], rows: &[SimulationRow], is_log: bool) {
    let shown =
        || curve.iter().map(|(_, band)| band.model).chain(rows.iter().filter_map(SimulationRow::comparable));
    let [low, high] = [shown().fold(f64::INFINITY, f64::min), shown().fold(f64::NEG_INFINITY, f64::max)];
    let [least, most] = match (is_log, high > low) {
        (true, _) => [low / 10.0, high * 10.0],
        (false, true) => [2.0 * low - high, 2.0 * high - low],
        (false, false) => [f64::MIN, f64::MAX],
    };
    for (name, colour, is_of_curve) in [("new measurement", GREY, false), ("95% band", BLUE, true)] {
        let ends = |band: &Band| if is_of_curve { band.curve } else { band.measurement };
        let within = |end: f64| if end.is_nan() { end } else { end.max(least).min(most) };
        let spans: Vec<(f64, [f64; 2])> =
            curve.iter().map(|(place, band)| (*place, ends(band).map(within))).collect();
        if spans.iter().any(|(_, [low, high])| low < high) {
            panel.add(name, colour, Mark::Band(spans));
        }
    }
}

fn parity(rows: &[SimulationRow], curves: &Curves, unit: Option<&String>) -> Panel {
    const MOST_BARS: usize = 100;
    let points: Vec<Point> = rows.iter().filter_map(|row| Some((row.comparable()?, row.model))).collect();
    let values = || points.iter().flat_map(|point| [point.0, point.1]);
    let ends = [values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max)];
    let is_log = is_spread_over_decades(values());
    let mut panel = Panel::new(axis("observed", unit, is_log), axis("model", unit, is_log));
    let banded = curves.at_measurements(rows);
    for (row, band) in banded.iter().step_by(banded.len().div_ceil(MOST_BARS).max(1)) {
        panel.add("", GREY, Mark::Line(band.measurement.map(|end| (end, row.model)).into()));
    }
    add_measurements(&mut panel, rows, ("", INK), |row| Some((row.comparable()?, row.model)));
    panel.add("", BLUE, Mark::Line(ends.map(|end| (end, end)).into()));
    panel.titled(&rows[0].output)
}

/// The rows that have a `point`: the plain ones in the given style, and those held out or censored in their own.
fn add_measurements(
    panel: &mut Panel,
    rows: &[SimulationRow],
    plain: (&str, Colour),
    point: impl Fn(&SimulationRow) -> Option<Point>,
) {
    let styles = [plain, ("held out", ORANGE), ("below this limit", GREY), ("above this limit", GREY)];
    let style_of = |row: &SimulationRow| match row.censoring {
        None => usize::from(row.is_held_out),
        Some(Censoring::Below) => 2,
        Some(Censoring::Above) => 3,
    };
    for (style, (name, colour)) in styles.into_iter().enumerate() {
        let points: Vec<Point> =
            rows.iter().filter(|row| style_of(row) == style).filter_map(&point).collect();
        if !points.is_empty() {
            panel.add(name, colour, Mark::Dots(points));
        }
    }
}
