//! The model at one point: its curves through the data, and what is left over.

use sinodal_problem::{Curves, Simulation, SimulationRow};

use super::Document;
use crate::names;
use crate::plot::{Axis, BLUE, INK, Mark, Panel, Point};
use crate::wording::{counted, significant};

/// `curves` gives the model at closer steps, where it has them.
pub fn describe_simulation<'a>(
    document: &mut Document,
    simulation: &Simulation,
    curves: impl FnOnce() -> Option<Curves<'a>>,
) {
    let is_measured = |rows: &&[SimulationRow]| rows.iter().any(|row| row.observed.is_some());
    let along = abscissa(simulation);
    let is_one_panel = |a: &SimulationRow, b: &SimulationRow| {
        a.output == b.output && (along.is_none() || a.conditioning == b.conditioning)
    };
    let (measured, others): (Vec<_>, Vec<_>) = simulation.rows.chunk_by(is_one_panel).partition(is_measured);
    let residuals = || simulation.rows.iter().filter_map(|row| row.residual);
    if let number @ 1.. = residuals().count() {
        let mean_square = residuals().map(|residual| residual * residual).sum::<f64>() / number as f64;
        document.say(format!(
            "Over {}, the weighted residuals have a root mean square of {}.",
            counted(number as u64, "measurement"),
            significant(mean_square.sqrt(), 3)
        ));
    }
    let heading = (names::MODEL, "Data and model");
    if let Some(along) = &along {
        let curves = curves();
        let panel = |rows: &&[SimulationRow]| course(along, rows, curves.as_ref());
        document.draw(heading, "The model and the measurements.", &measured, panel);
        // Apart, so that many hidden states do not crowd out the data.
        let (heading, caption) = match measured.len() {
            0 => ((names::MODEL, "The model"), "Each output of the model."),
            _ => ((names::UNMEASURED, "Other outputs"), "The outputs that were not measured."),
        };
        document.draw(heading, caption, &others, panel);
    } else {
        let caption = "The model against the measurements. A perfect fit lies on the line.";
        document.draw(heading, caption, &measured, |rows| parity(rows));
    }
    let caption = "Residuals, (model − observed) / sigma. Those of a sound fit scatter evenly about zero, \
                   with no trend.";
    document.draw((names::RESIDUALS, "Residuals"), caption, &measured, |rows| {
        let place = |row: &SimulationRow| if along.is_some() { row.coordinates[0] } else { row.model };
        let points: Vec<Point> = rows.iter().filter_map(|row| Some((place(row), row.residual?))).collect();
        let reach = points.iter().fold(0.0, |reach: f64, point| reach.max(point.1.abs()));
        let x = along.clone().unwrap_or_else(|| Axis::linear("model"));
        let mut panel = Panel::new(x, Axis::linear("residual").including([-reach, reach]));
        panel.add("", INK, Mark::Level(0.0));
        panel.add("", BLUE, Mark::Dots(points));
        panel.titled(&if along.is_some() { rows[0].series() } else { rows[0].output.clone() })
    });
}

/// The axis of time, or of a formula's only predictor. A steady state has no place on it.
fn abscissa(simulation: &Simulation) -> Option<Axis> {
    let [name] = simulation.coordinates.as_slice() else { return None };
    let is_log = is_spread_over_decades(simulation.rows.iter().map(|row| row.coordinates[0]));
    simulation.rows.iter().all(|row| row.coordinates[0].is_finite()).then(|| Axis::scaled(name, is_log))
}

/// Whether a linear axis would squeeze most of these positive values into its first twentieth.
fn is_spread_over_decades(values: impl Iterator<Item = f64> + Clone) -> bool {
    let highest = values.clone().fold(0.0, f64::max);
    let small = values.clone().filter(|&value| value < highest / 20.0).count();
    values.clone().all(|value| value > 0.0) && 2 * small > values.count()
}

fn course(along: &Axis, rows: &[SimulationRow], curves: Option<&Curves>) -> Panel {
    let name = &rows[0].output;
    let line = curves.and_then(|curves| curves.of(name)).filter(|line| line.len() > rows.len().min(200));
    let line = line.unwrap_or_else(|| {
        let mut line: Vec<Point> = rows.iter().map(|row| (row.coordinates[0], row.model)).collect();
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        line
    });
    let data: Vec<Point> = rows.iter().filter_map(|row| Some((row.coordinates[0], row.observed?))).collect();
    let is_log =
        is_spread_over_decades(data.iter().map(|point| point.1)) && line.iter().all(|point| point.1 > 0.0);
    let mut panel = Panel::new(along.clone(), Axis::scaled(name, is_log));
    let has_data = !data.is_empty();
    if has_data {
        panel.add("observed", INK, Mark::Dots(data));
    }
    panel.add(if has_data { "model" } else { "" }, BLUE, Mark::Line(line));
    if rows[0].conditioning.is_some() { panel.titled(&rows[0].series()) } else { panel }
}

fn parity(rows: &[SimulationRow]) -> Panel {
    let points: Vec<Point> = rows.iter().filter_map(|row| Some((row.observed?, row.model))).collect();
    let values = || points.iter().flat_map(|point| [point.0, point.1]);
    let ends = [values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max)];
    let is_log = is_spread_over_decades(values());
    let mut panel = Panel::new(Axis::scaled("observed", is_log), Axis::scaled("model", is_log));
    panel.add("", INK, Mark::Dots(points));
    panel.add("", BLUE, Mark::Line(ends.map(|end| (end, end)).into()));
    panel.titled(&rows[0].output)
}
