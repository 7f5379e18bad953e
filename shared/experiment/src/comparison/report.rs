//! A comparison in sentences, tables and figures.

use sinodal_report::wording::{counted, three_decimals};
use sinodal_report::{Document, Overlay, Table, TableCell, describe_overlay, listed};

use super::{CRITERIA, Candidate, Comparison};
use crate::kinds::fit::Estimate;

pub(super) const MARKDOWN_ESTIMATES: &str = "table-estimates.md";
pub(super) const LATEX_ESTIMATES: &str = "table-estimates.tex";
/// By Burnham and Anderson's rule of thumb, a fit within this of the best has substantial support.
const CLOSE: f64 = 2.0;
const MOST_DESCRIBED: usize = 8;

pub(super) fn describe(document: &mut Document, comparison: &Comparison) {
    let fits = &comparison.fits;
    document.kind = format!("Comparison of {}", counted(fits.len() as u64, "fit"));
    document.answer(verdict(comparison));
    let by_bic =
        fits.iter().rev().max_by(|a, b| a.weights[2].unwrap_or(0.0).total_cmp(&b.weights[2].unwrap_or(0.0)));
    document.say(match by_bic.filter(|fit| fit.name != fits[0].name) {
        Some(other) => format!("BIC, which charges differently for each parameter, prefers {}.", other.name),
        None => "BIC prefers the same fit.".to_owned(),
    });
    document.say("The weights rank these fits against each other. They do not show that any of them describes the data well.".into());
    let objectives: Vec<String> =
        fits.iter().map(|fit| fit.run.objective_in_words().unwrap_or_default()).collect();
    if objectives.iter().all(|own| *own == objectives[0]) {
        document.say(format!("The objective of each is {}.", objectives[0]));
    } else {
        for (fit, objective) in fits.iter().zip(&objectives).take(MOST_DESCRIBED) {
            document.say(format!("The objective of {} is {objective}.", fit.name));
        }
    }
    document.tables.extend([ranking(comparison), estimates(fits)]);
    let overlays = fits.iter().map(|fit| Overlay {
        name: fit.name,
        simulation: fit.simulation,
        curves: fit.run.study.evaluator.curves(&fit.best.point),
        measurements: &fit.measurements,
    });
    describe_overlay(document, &Vec::from_iter(overlays), &fits[0].run.study.units);
    document.method(format!(
        "The {} to the same {} were compared by AIC (Akaike 1974), its correction for small samples AICc (Hurvich and \
         Tsai 1989), and BIC (Schwarz 1978). Each estimated sigma counted as a parameter, and a sum of squares as the \
         likelihood of independent normal errors. The weights are proportional to exp(−Δ/2), where Δ is a fit's excess \
         over the lowest value of the criterion (Burnham and Anderson 2002).",
        counted(fits.len() as u64, "fit"),
        counted(fits[0].statistics.observations, "measurement"),
    ));
}

pub(super) fn verdict(&Comparison { ref fits, criterion, .. }: &Comparison) -> String {
    let excess = |fit: &Candidate| {
        fit.criteria[criterion].zip(fits[0].criteria[criterion]).map_or(0.0, |(own, best)| own - best)
    };
    let rivals = listed(fits[1..].iter().filter(|fit| excess(fit) < CLOSE).map(|fit| fit.name.to_owned()));
    let rest = match fits.get(1) {
        Some(next) if rivals.is_empty() => {
            format!("The next is {}, which is {:.2} higher.", next.name, excess(next))
        }
        _ => format!("The data can hardly tell it from {rivals}, within {CLOSE} of it."),
    };
    let weight = three_decimals(fits[0].weights[criterion].unwrap_or(f64::NAN));
    format!("{} has the lowest {}, with a weight of {weight}. {rest}", fits[0].name, CRITERIA[criterion].1)
}

pub(super) fn ranking(comparison: &Comparison) -> Table {
    let criteria = CRITERIA.into_iter().flat_map(|(_, heading)| [heading, "weight"]);
    let caption = "The fits, best first. A lower criterion is better, and each one's weights add up to 1.";
    let mut table = Table::new(caption, ["fit", "parameters", "log-likelihood"].into_iter().chain(criteria));
    let two_decimals = |value: Option<f64>| TableCell::Number(value.map(|value| format!("{value:.2}")));
    for fit in &comparison.fits {
        let mut row = vec![
            TableCell::text(fit.name),
            TableCell::count(fit.parameters),
            two_decimals(Some(fit.log_likelihood)),
        ];
        for (value, weight) in fit.criteria.into_iter().zip(fit.weights) {
            row.extend([two_decimals(value), TableCell::Number(weight.map(three_decimals))]);
        }
        table.rows.push(row);
    }
    table.trimmed()
}

fn estimates(fits: &[Candidate]) -> Table {
    let header = ["parameter"].into_iter().chain(fits.iter().map(|fit| fit.name));
    let mut table = Table::new("The estimates of each fit, ± one standard error.", header);
    table.files = Some([MARKDOWN_ESTIMATES, LATEX_ESTIMATES]);
    let mut places = std::collections::BTreeMap::new();
    for (column, fit) in (1..).zip(fits) {
        for estimate in Estimate::all(fit.run, fit.fit, fit.best) {
            let row = *places.entry(fit.run.study.units.label(estimate.name)).or_insert_with_key(
                |label: &String| {
                    let blanks = vec![TableCell::Number(None); fits.len()];
                    table.rows.push([TableCell::text(label)].into_iter().chain(blanks).collect());
                    table.rows.len() - 1
                },
            );
            table.rows[row][column] = estimate.cell_with_error(fit.run);
        }
    }
    table
}
