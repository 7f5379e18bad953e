//! A fit in sentences, and its table of estimates.

use sinodal_method::{Interval, Stop};
use sinodal_report::wording::{count, counted, significant};
use sinodal_report::{Digits, Document, Table, TableCell, listed};

use super::findings::FitFindings;
use super::settings::Fit;
use super::terminal::WIDER_ERROR;
use super::{figures, statistics, write_up};
use crate::detail::Run;
use crate::findings::Best;
use crate::values::{cell, shown};

/// With more, the opening sentence leaves the estimates to the table.
const MOST_STATED: usize = 6;

/// A parameter or a derived quantity, as the report states it.
pub(crate) struct Estimate<'a> {
    pub(crate) name: &'a str,
    /// Its place among the parameters, unless it is derived.
    parameter: Option<usize>,
    value: Option<f64>,
    error: Option<f64>,
    /// Allowing for serial correlation.
    wider_error: Option<f64>,
    /// By each of the fit's methods.
    intervals: Vec<Interval>,
    digits: Digits,
}

impl<'a> Estimate<'a> {
    pub(crate) fn all(run: Run<'a>, fit: &'a FitFindings, best: &Best) -> Vec<Estimate<'a>> {
        let serial = fit.uncertainty.serial_correlation.as_ref();
        let parameters =
            run.study.parameters.iter().zip(&best.point).enumerate().map(|(index, (own, &value))| {
                let error = fit.uncertainty.standard_errors.get(index).copied().flatten();
                let wider_error = serial.and_then(|serial| *serial.standard_errors.get(index)?);
                let intervals =
                    fit.intervals.iter().map(|(_, ends)| ends.get(index).copied().unwrap_or_default());
                Estimate {
                    name: &own.name,
                    parameter: Some(index),
                    value: Some(value),
                    error,
                    wider_error,
                    intervals: intervals.collect(),
                    digits: Digits::of(value, wider_error.or(error)).on_log_scale(own.variable.log),
                }
            });
        let derived = fit.derived.iter().map(|each| Estimate {
            name: &each.name,
            parameter: None,
            value: each.value,
            error: each.standard_error,
            wider_error: None,
            intervals: fit.intervals.iter().map(|(method, _)| each.interval_by(method)).collect(),
            digits: Digits::of(each.value.unwrap_or(f64::NAN), each.standard_error),
        });
        parameters.chain(derived).collect()
    }

    fn stated_error(&self) -> Option<f64> {
        self.wider_error.or(self.error)
    }

    /// As `18.3 ± 2.5`.
    pub(crate) fn cell_with_error(&self, run: Run) -> TableCell {
        match self.parameter.map(|index| &run.study.parameters[index]) {
            Some(own) if own.domain.is_discrete() => cell(own, self.value, 6),
            _ => TableCell::WithError([
                self.digits.write(self.value),
                self.digits.write_error(self.stated_error()),
            ]),
        }
    }

    fn in_words(&self, run: Run) -> Option<String> {
        let number = match self.parameter.map(|index| &run.study.parameters[index]) {
            Some(own) if own.domain.is_discrete() => shown(own, self.value?, 6),
            _ => self.digits.with_error(self.value?, self.stated_error()),
        };
        Some(format!("{} = {}", self.name, run.study.units.measure(&number, self.name)))
    }
}

pub(super) fn describe(document: &mut Document, run: Run, settings: &Fit, fit: &FitFindings) {
    document.kind = "Fit".into();
    write_up::describe(document, run, settings, fit);
    let Some((best, start)) = fit.best.as_ref().zip(fit.best_start()) else {
        let starts = counted(fit.starts.len() as u64, "start");
        return document
            .say(format!("The fit made {starts} and {}.", counted(run.findings.evaluations, "evaluation")));
    };
    let estimates = Estimate::all(run, fit, best);
    answer(document, run, &estimates, best);
    run.say_objective(
        document,
        &format!("The best fit has an objective of {}.", significant(best.objective, 6)),
    );
    let mut search = match (fit.starts.len() as u64, fit.starts_at_best) {
        (1, _) => "One start cannot show whether a better optimum lies elsewhere.".into(),
        (all, 1) => format!(
            "Only one of {} reached this objective, so more may find a better one.",
            counted(all, "start")
        ),
        (all, reached) if all == reached => {
            format!("All {} reached this objective.", counted(all, "start"))
        }
        (all, reached) => format!("Of {}, {} reached this objective.", counted(all, "start"), count(reached)),
    };
    if start.stop == Stop::Unfinished {
        search += " The start that found it has not ended yet.";
    }
    document.say(search);
    say_how_sure(document, run, fit, &estimates);
    document.tables.push(table(run, fit, &estimates));
    run.findings.statistics.iter().for_each(|found| statistics::describe(document, found, &run.study.units));

    if let Some(fitted) = fit.fitted(run.findings) {
        run.describe_curves(
            document,
            run.study.evaluator.fitted_curves(fitted, run.findings.forecast.as_ref()),
        );
    }
    figures::draw(document, run, fit, best);
}

fn answer(document: &mut Document, run: Run, estimates: &[Estimate], best: &Best) {
    let (parameters, derived) = estimates.split_at(best.point.len());
    let stated = |some: &[Estimate]| listed(some.iter().filter_map(|each| each.in_words(run)));
    let are_few = parameters.len() <= MOST_STATED;
    let derived = if derived.len() <= MOST_STATED { derived } else { &[] };
    let many = counted(parameters.len() as u64, "parameter");
    document.answer(match (&run.findings.statistics, are_few) {
        (Some(_), true) => format!("The best fit has {}.", stated(parameters)),
        (Some(found), false) => {
            let known = parameters
                .iter()
                .filter(|each| each.error.is_some_and(|error| 2.0 * error < each.value.unwrap_or(0.0).abs()));
            let verdict = match (known.count(), parameters.iter().any(|each| each.error.is_some())) {
                (_, false) => String::new(),
                (all, _) if all == parameters.len() => {
                    " Each has a standard error of under half its value.".to_owned()
                }
                (some, _) => format!(" The standard error is under half of the value for {some} of them."),
            };
            format!(
                "Table 1 has the {many} that fit the {} best.{verdict}",
                counted(found.observations, "measurement")
            )
        }
        (None, true) => {
            format!("The best objective is {}, at {}.", significant(best.objective, 6), stated(parameters))
        }
        (None, false) => {
            format!("The best objective is {}, at the {many} of Table 1.", significant(best.objective, 6))
        }
    });
    // With `per`, the question is usually about the few that all conditions share.
    let is_shared = |each: &&Estimate| !each.name.contains('[');
    let shared: Vec<&Estimate> = parameters.iter().filter(is_shared).collect();
    let states_shared = !are_few && (1..=MOST_STATED).contains(&shared.len());
    if states_shared {
        document.answer(format!(
            "All conditions share {}.",
            listed(shared.iter().filter_map(|each| each.in_words(run)))
        ));
    }
    if derived.iter().any(|each| each.value.is_some()) {
        document.answer(format!("The parameters give {}.", stated(derived)));
    }
    let said = || parameters.iter().filter(|each| are_few || states_shared && is_shared(each)).chain(derived);
    if said().any(|each| each.wider_error.is_some()) {
        document.answer(
            "Each ± is one standard error, and those of the parameters allow for serial correlation.".into(),
        );
    } else if said().any(|each| each.error.is_some()) {
        document.answer("Each ± is one standard error.".into());
    }
}

/// Which two estimates the data can least tell apart.
fn say_how_sure(document: &mut Document, run: Run, fit: &FitFindings, estimates: &[Estimate]) {
    let width = run.study.parameters.len();
    let pairs = fit.uncertainty.correlations.iter().enumerate().filter(|(at, _)| at / width < at % width);
    let strongest =
        pairs.filter_map(|(at, own)| Some((at, (*own)?))).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    if let Some((at, correlation)) = strongest {
        let (one, other) = (estimates[at / width].name, estimates[at % width].name);
        let correlation = figures::two_decimals(correlation);
        document.say(match width {
            2 => format!("The estimates of {one} and {other} have a correlation of {correlation}."),
            _ => format!("The estimates of {one} and {other} have the strongest correlation, {correlation}."),
        });
    }
}

fn table(run: Run, fit: &FitFindings, estimates: &[Estimate]) -> Table {
    let intervals = fit.intervals.iter().map(|(method, _)| format!("95% {}", method.replace("wald", "Wald")));
    let header = ["parameter", "truth", "estimate", "std. error", WIDER_ERROR].map(String::from);
    let mut table = Table::new("The estimates.", header.into_iter().chain(intervals).chain(["note".into()]));
    for Estimate { name, parameter, value, error, wider_error, intervals, digits } in estimates {
        let own = parameter.map(|index| &run.study.parameters[index]);
        let mut row = vec![
            TableCell::Text(run.study.units.label(name)),
            own.map_or(TableCell::Number(None), |own| cell(own, own.truth, 6)),
            match own.filter(|own| own.domain.is_discrete()) {
                Some(own) => cell(own, *value, 6),
                None => TableCell::rounded(*value, *digits),
            },
        ];
        row.extend([error, wider_error].map(|error| TableCell::Number(digits.write_error(*error))));
        row.extend(intervals.iter().map(|ends| TableCell::rounded_interval(*ends, *digits)));
        row.push(TableCell::text(match *parameter {
            None => "derived",
            Some(index) if fit.uncertainty.at_bounds.contains(&index) => "on a bound",
            Some(index) if fit.uncertainty.flats.iter().any(|flat| flat.parameter == index) => {
                "on a level stretch"
            }
            Some(index) if fit.uncertainty.is_undetermined(index) => "undetermined",
            Some(_) if own.is_some_and(|own| own.domain.is_discrete()) => {
                "discrete: held for the others' errors"
            }
            Some(_) => "",
        }));
        table.rows.push(row);
    }
    let mut table = table.trimmed();
    let has_gap = |cell: &TableCell| matches!(cell, TableCell::Interval([None, _] | [_, None]));
    let of_reals = table.rows.iter().zip(&run.study.parameters).filter(|(_, own)| !own.domain.is_discrete());
    if of_reals.flat_map(|(row, _)| row).any(has_gap) {
        table.caption += " A dash marks what a bound cuts off, or what the data leave open.";
    }
    table
}
