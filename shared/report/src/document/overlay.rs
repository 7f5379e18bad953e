//! Several fits of the same data, drawn over each other.

use sinodal_config::Units;
use sinodal_problem::{Curves, Simulation, SimulationRow};

use super::curves::{abscissa, add_measurements, line_of, logarithmic_outputs, series_of};
use super::{Document, first_of};
use crate::names;
use crate::plot::{Axis, COLOURS, GREY, INK, Mark, Panel, Point, ends_of};

/// The last colour is that of the data.
const MOST_FITS: usize = COLOURS.len() - 1;

pub struct Overlay<'a> {
    pub name: &'a str,
    pub simulation: &'a Simulation,
    pub curves: Curves<'a>,
    /// Where each fitted measurement is among the simulation's rows. Every fit has them in the same order.
    pub measurements: &'a [usize],
}

/// The panels are those of the fit that tells most series apart, so that a pooled fit is drawn through each subject.
pub fn describe_overlay(document: &mut Document, fits: &[Overlay], units: &Units) {
    let remark = first_of(MOST_FITS, fits.len(), "fits");
    let fits = &fits[..fits.len().min(MOST_FITS)];
    let Some(finest) = fits.iter().rev().max_by_key(|fit| series_of(fit.simulation, true).0.len()) else {
        return;
    };
    let along = abscissa(finest.simulation, units);
    let (measured, _) = series_of(finest.simulation, along.is_some());
    let logarithmic = logarithmic_outputs(finest.simulation);

    let caption = match along {
        Some(_) => format!("The measurements, and the curve of each fit.{remark}"),
        None => format!("Each fit against the measurements. A perfect fit lies on the line.{remark}"),
    };
    document.draw((names::MODEL, "Data and models"), &caption, &measured, |rows| match &along {
        Some(along) => {
            let y = Axis::quantity(&rows[0].output, logarithmic.contains(&&*rows[0].output), units);
            courses(Panel::new(along.clone(), y), rows, finest, fits)
        }
        None => parity(rows, finest, fits, units),
    });
    let caption = format!("Model minus observed, in the data's own units, so that the fits compare.{remark}");
    document.draw((names::RESIDUALS, "Residuals"), &caption, &measured, |rows| {
        let [observed, residual] =
            ["observed", "residual"].map(|name| Axis::linear(&units.label_as(name, &rows[0].output)));
        let mut panel = Panel::new(along.clone().unwrap_or(observed), residual).titled(&rows[0].series());
        panel.add("", INK, Mark::Level(0.0));
        for (fit, colour) in fits.iter().zip(COLOURS) {
            let point = |(own, other): (&SimulationRow, &SimulationRow)| {
                let observed = own.comparable().filter(|_| own.censoring.is_none())?;
                Some((if along.is_some() { own.coordinates[0] } else { observed }, other.model - observed))
            };
            panel.add(fit.name, colour, Mark::Dots(paired(rows, finest, fit).filter_map(point).collect()));
        }
        panel
    });
}

/// Each fitted row among `rows`, which are of `finest`, with the row of `fit` for the same measurement.
fn paired<'a>(
    rows: &'a [SimulationRow],
    finest: &'a Overlay,
    fit: &'a Overlay,
) -> impl Iterator<Item = (&'a SimulationRow, &'a SimulationRow)> {
    let pairs = finest.measurements.iter().zip(fit.measurements);
    let pairs = pairs.map(|(&own, &other)| (&finest.simulation.rows[own], &fit.simulation.rows[other]));
    pairs.filter(|(own, _)| rows.as_ptr_range().contains(&std::ptr::from_ref(*own)))
}

fn courses(mut panel: Panel, rows: &[SimulationRow], finest: &Overlay, fits: &[Overlay]) -> Panel {
    add_measurements(&mut panel, rows, ("observed", INK), |row| {
        Some((row.coordinates[0], row.comparable()?))
    });
    let [first, last] = ends_of(rows.iter().map(|row| row.coordinates[0]));
    for (fit, colour) in fits.iter().zip(COLOURS) {
        let pairs: Vec<_> = paired(rows, finest, fit).collect();
        let is_along = |(own, other): &(&SimulationRow, &SimulationRow)| {
            own.coordinates == other.coordinates
                && other.output == pairs[0].1.output
                && other.conditioning == pairs[0].1.conditioning
        };
        let series = series_of(fit.simulation, true).0.into_iter().find(|series| {
            pairs
                .first()
                .is_some_and(|(_, other)| series.as_ptr_range().contains(&std::ptr::from_ref(*other)))
        });
        let mark = match series.filter(|_| pairs.iter().all(is_along)) {
            Some(series) => {
                let line = line_of(series, &fit.curves).into_iter();
                Mark::Line(line.filter(|point| (first..=last).contains(&point.0)).collect())
            }
            // It has other predictors, so it has no one curve here.
            None => Mark::Dots(pairs.iter().map(|(own, other)| (own.coordinates[0], other.model)).collect()),
        };
        panel.add(fit.name, colour, mark);
    }
    if rows[0].conditioning.is_some() { panel.titled(&rows[0].series()) } else { panel }
}

fn parity(rows: &[SimulationRow], finest: &Overlay, fits: &[Overlay], units: &Units) -> Panel {
    let [x, y] = ["observed", "model"].map(|name| Axis::linear(&units.label_as(name, &rows[0].output)));
    let mut panel = Panel::new(x, y).titled(&rows[0].output).no_wider_than(480);
    panel.add(
        "",
        GREY,
        Mark::Line(ends_of(rows.iter().filter_map(SimulationRow::comparable)).map(|end| (end, end)).into()),
    );
    for (fit, colour) in fits.iter().zip(COLOURS) {
        let points: Vec<Point> = paired(rows, finest, fit)
            .filter_map(|(own, other)| Some((own.comparable()?, other.model)))
            .collect();
        panel.add(fit.name, colour, Mark::Dots(points));
    }
    panel
}
