//! The model at one point: its curves through the data.

use sinodal_config::Units;
use sinodal_order::{Order, natural};
use sinodal_problem::{Band, Censoring, Curves, Simulation, SimulationRow};

use super::{Document, listed, residuals};
use crate::names;
use crate::plot::{Axis, BLUE, Colour, GREY, INK, MOST_PANELS, Mark, ORANGE, Panel, Point, ends_of};
use crate::wording::significant;

/// In one panel. More would hide the data.
const MOST_BARS: usize = 100;

/// `curves` gives the model at closer steps, where it has them.
pub fn describe_simulation(document: &mut Document, simulation: &Simulation, curves: &Curves, units: &Units) {
    let along = abscissa(simulation, units);
    let (measured, others) = series_of(simulation, along.is_some());
    let has_bars = |rows: &&[SimulationRow]| (1..=MOST_BARS).contains(&curves.error_bars(rows).len());
    let bars = if measured.iter().take(MOST_PANELS).any(has_bars) {
        " Error bars are one sigma to each side."
    } else {
        ""
    };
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
        document.draw(heading, &format!("{caption}{bars}"), &measured, panel);
        residuals::describe(document, simulation, &measured, Some(along), units);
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
        document.draw(heading, &(caption + bars), &measured, |rows| parity(rows, curves, units));
        residuals::describe(document, simulation, &measured, None, units);
    }
    if !simulation.sigmas.is_empty() {
        let sigmas = simulation
            .sigmas
            .iter()
            .map(|(output, sigma)| format!("{} for {output}", significant(*sigma, 3)));
        document.say(format!("The likeliest sigma is {}.", listed(sigmas)));
    }
}

/// The rows of each panel: those with measurements, and the others. An output's conditions are in natural order.
pub(super) fn series_of(
    simulation: &Simulation,
    by_condition: bool,
) -> (Vec<&[SimulationRow]>, Vec<&[SimulationRow]>) {
    fn condition<'a>(rows: &&'a [SimulationRow]) -> &'a str {
        rows[0].conditioning.as_ref().map_or("", |names| &names.condition)
    }
    let of_output = |rows| {
        let mut series = Vec::from_iter(<[SimulationRow]>::chunk_by(rows, |a, b| {
            !by_condition || a.conditioning == b.conditioning
        }));
        series.order_by(|a, b| natural(condition(a), condition(b)));
        series
    };
    let all = simulation.rows.chunk_by(|a, b| a.output == b.output).flat_map(of_output);
    all.partition(|rows| rows.iter().any(|row| row.observed.is_some()))
}

/// The axis of time, or of a formula's only predictor. A steady state has no place on it.
pub(super) fn abscissa(simulation: &Simulation, units: &Units) -> Option<Axis> {
    let [name] = simulation.coordinates.as_slice() else { return None };
    let is_log = is_spread_over_decades(simulation.rows.iter().map(|row| row.coordinates[0]));
    simulation
        .rows
        .iter()
        .all(|row| row.coordinates[0].is_finite())
        .then(|| Axis::quantity(name, is_log, units))
}

/// An output has the same kind of axis in every condition.
pub(super) fn logarithmic_outputs(simulation: &Simulation) -> Vec<&str> {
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

/// The model's own line along one series.
pub(super) fn line_of(rows: &[SimulationRow], curves: &Curves) -> Vec<Point> {
    line_along(&curve_of(rows, curves), rows, curves)
}

fn line_along(curve: &[(f64, Band)], rows: &[SimulationRow], curves: &Curves) -> Vec<Point> {
    let mut line: Vec<Point> = curve.iter().map(|&(place, band)| (place, band.model)).collect();
    // The rows are those of one draw, which would zigzag about a posterior's median.
    if smooth_curve(rows, curves).is_none() && (line.is_empty() || !curves.are_of_posterior()) {
        line.extend(rows.iter().map(|row| (row.coordinates[0], row.model)));
        line.order_by(|a, b| a.0.total_cmp(&b.0));
    }
    line
}

fn course(along: &Axis, is_log: bool, rows: &[SimulationRow], curves: &Curves, units: &Units) -> Panel {
    let (name, curve) = (&*rows[0].output, curve_of(rows, curves));
    let line = line_along(&curve, rows, curves);
    let is_measured = rows.iter().any(|row| row.comparable().is_some());
    let is_log = is_log && line.iter().all(|point| point.1 > 0.0);
    let mut panel = Panel::new(along.clone(), Axis::quantity(name, is_log, units));
    add_bands(&mut panel, &curve, rows, is_log);
    let bars =
        Vec::from_iter(curves.error_bars(rows).into_iter().map(|(row, ends)| (row.coordinates[0], ends)));
    if bars.len() <= MOST_BARS {
        panel.add("", INK, Mark::ErrorBars(bars));
    }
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

fn parity(rows: &[SimulationRow], curves: &Curves, units: &Units) -> Panel {
    let points: Vec<Point> = rows.iter().filter_map(|row| Some((row.comparable()?, row.model))).collect();
    let values = || points.iter().flat_map(|point| [point.0, point.1]);
    let ends = ends_of(values());
    let is_log = is_spread_over_decades(values());
    let [x, y] =
        ["observed", "model"].map(|name| Axis::scaled(&units.label_as(name, &rows[0].output), is_log));
    let mut panel = Panel::new(x, y).no_wider_than(480);
    let bars = curves.error_bars(rows);
    for (row, ends) in bars.iter().filter(|_| bars.len() <= MOST_BARS) {
        panel.add("", INK, Mark::Whisker(*ends, row.model));
    }
    let banded = curves.at_measurements(rows);
    for (row, band) in banded.iter().step_by(banded.len().div_ceil(MOST_BARS).max(1)) {
        panel.add("", GREY, Mark::Line(band.measurement.map(|end| (end, row.model)).into()));
    }
    add_measurements(&mut panel, rows, ("", INK), |row| Some((row.comparable()?, row.model)));
    panel.add("", BLUE, Mark::Line(ends.map(|end| (end, end)).into()));
    panel.titled(&rows[0].output)
}

/// The rows that have a `point`: the plain ones in the given style, and those held out or censored in their own.
pub(super) fn add_measurements(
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
