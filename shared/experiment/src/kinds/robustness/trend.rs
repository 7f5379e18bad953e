//! The error of each estimate against the noise, or against another factor whose levels are numbers.

use sinodal_config::Units;
use sinodal_order::Order;
use sinodal_report::plot::{Axis, COLOURS, Mark, Panel, Point};
use sinodal_report::{Document, first_of};

use super::findings::{CellFindings, ParameterStatistics, RobustnessFindings};
use super::labels::{factor_name, label_by};
use super::names;

pub(super) fn draw(document: &mut Document, findings: &RobustnessFindings, units: &Units) {
    let (factors, cells) = (&findings.factors, &findings.cells);
    let has_numbers = |&factor: &usize| {
        factors[factor] != "seed"
            && cells.iter().all(|cell| cell.levels[factor].is_number())
            && cells.iter().any(|cell| cell.levels[factor] != cells[0].levels[factor])
    };
    let numeric = || (0..factors.len()).filter(has_numbers);
    let Some(factor) = numeric().find(|&each| factors[each].ends_with("noise.level")).or(numeric().next())
    else {
        return;
    };

    // One for each combination of the other factors.
    let mut lines: Vec<(String, Vec<&CellFindings>)> = Vec::new();
    for cell in cells {
        let name = label_by(factors, cell, (0..factors.len()).filter(|&other| other != factor));
        match lines.iter_mut().find(|(known, _)| *known == name) {
            Some((_, members)) => members.push(cell),
            None => lines.push((name, vec![cell])),
        }
    }
    let has_truth = cells.iter().flat_map(|cell| &cell.parameters).any(|each| each.rmse.is_some());
    let (measure, what) = match has_truth {
        true => ("RMSE", "The root mean square error of each estimate"),
        false => ("half-width", "Half the width of the middle 90% of each parameter's estimates"),
    };
    let error = |each: &ParameterStatistics| match has_truth {
        true => each.rmse,
        false => Some((each.estimates.q95? - each.estimates.q05?) / 2.0),
    };
    let along = factor_name(factors, factor);
    let caption =
        format!("{what}, against `{}`.{}", factors[factor], first_of(COLOURS.len(), lines.len(), "lines"));
    let parameters =
        cells[0].parameters.iter().filter(|each| each.shares.is_empty() && error(each).is_some());
    document.draw((names::ERRORS, "Error"), &caption, parameters, |parameter| {
        let y = Axis::as_fits(&units.label_as(measure, &parameter.name));
        let mut panel = Panel::new(Axis::as_fits(&along), y).titled(&parameter.name);
        for ((name, members), colour) in lines.iter().zip(COLOURS) {
            let point = |cell: &&CellFindings| {
                let own = cell.parameters.iter().find(|own| own.name == parameter.name)?;
                Some((cell.levels[factor].as_f64()?, error(own)?))
            };
            let mut points: Vec<Point> = members.iter().filter_map(point).collect();
            points.order_by(|a, b| a.0.total_cmp(&b.0));
            panel.add("", colour, Mark::Dots(points.clone()));
            panel.add(name, colour, Mark::Line(points));
        }
        panel.no_wider_than(520)
    });
}
