//! A sensitivity analysis in sentences and tables.

use sinodal_config::Units;
use sinodal_method::SOBOL_IN_WORDS;
use sinodal_method::sensitivity::{Estimate, Indices};
use sinodal_order::Order;
use sinodal_report::wording::{count, counted, percent, significant, three_decimals};
use sinodal_report::{Digits, Document, Table, TableCell, listed};

use super::figures;
use super::findings::{ResponseFindings, SensitivityFindings};
use super::finished_runs::{FinishedRuns, time_of};
use super::settings::{Method, Question};
use crate::detail::Run;
use crate::distributions;
use crate::values::table_of_inputs;

const MOST_DESCRIBED: usize = 4;
/// A total index whose whole interval is below this is negligible.
const NEGLIGIBLE_SHARE: f64 = 0.01;

/// A response that has indices.
pub(super) struct Ranking<'a> {
    pub(super) response: &'a ResponseFindings,
    pub(super) indices: &'a Indices,
    /// The parameters, weightiest first.
    pub(super) order: Vec<usize>,
}

/// The figure by which a method ranks a parameter. NaN where it has none.
pub(super) fn weight(indices: &Indices, parameter: usize) -> Estimate {
    match indices {
        Indices::Sobol(sobol) => sobol.total[parameter],
        Indices::Morris(effects) => effects.mu_star[parameter],
        Indices::Prcc(correlations) => correlations[parameter],
        Indices::Local(slopes) => {
            Estimate { value: slopes.elasticities[parameter].unwrap_or(f64::NAN), interval: [f64::NAN; 2] }
        }
    }
}

pub(super) fn ranked(parameters: usize, size: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..parameters).collect();
    order.order_by(|&a, &b| size(b).abs().max(0.0).total_cmp(&size(a).abs().max(0.0)));
    order
}

/// An output over time counts once: with all its times together where there are such indices, else at its last.
fn rankings(findings: &SensitivityFindings, parameters: usize) -> Vec<Ranking<'_>> {
    let whole = || findings.responses.iter().filter(|response| response.at.is_none());
    let unpooled =
        findings.over_time().into_iter().filter(|(output, _)| whole().all(|own| own.name != *output));
    let last_times = unpooled.filter_map(|(_, times)| Some(times.last()?.1));
    let mut rankings = Vec::new();
    for response in whole().chain(last_times) {
        if let Some(indices) = &response.indices {
            let order = ranked(parameters, |parameter| weight(indices, parameter).value);
            rankings.push(Ranking { response, indices, order });
        }
    }
    rankings
}

pub(super) fn describe(
    document: &mut Document,
    run: Run,
    question: &Question,
    findings: &SensitivityFindings,
) {
    let parameters = findings.factor_names(&run.findings.parameters);
    let points = format!("at {}", counted(findings.samples, "point"));
    let (kind, basis) = match question.method {
        Method::Sobol => ("Sobol indices", format!("over {}", counted(findings.samples, "base sample"))),
        Method::Morris => ("Morris screening", format!("along {} trajectories", count(findings.samples))),
        Method::Local => ("Local sensitivity", "around one point".to_owned()),
        Method::Chaos => ("Sobol indices by polynomial chaos", points),
        Method::Prcc => ("Partial rank correlations", points),
    };
    document.kind = kind.into();
    let mut varied = counted(run.study.parameters.len() as u64, "parameter");
    if parameters.len() < run.study.parameters.len() {
        varied += &format!(", as {},", counted(parameters.len() as u64, "factor"));
    }
    let seeds = findings
        .repeats
        .map_or(String::new(), |repeats| format!(" with {} at each point", counted(repeats, "seed")));
    let is_of_table = run.study.experiment_as::<FinishedRuns>().is_ok();
    let effort = match is_of_table {
        true => format!("The analysis read finished runs of {varied} {basis}, and evaluated nothing."),
        false => format!(
            "The analysis varied {varied} {basis}, in {}{seeds}.",
            counted(run.findings.evaluations, "evaluation")
        ),
    };
    document.say(effort.clone());
    run.write_up_subject(document);
    if findings.columns.iter().any(|name| name == "objective") {
        run.say_objective(document, "");
        run.write_up_objective(document);
    }
    document.method(effort);
    document.method(method_in_words(question, is_of_table));
    describe_indices(document, findings, parameters, &run.study.units);
    if question.method == Method::Local {
        return;
    }
    let mut groups = vec![""; run.study.parameters.len()];
    for (name, members) in question.factors.iter().zip(&question.inputs.factors) {
        members
            .iter()
            .filter(|&&member| run.study.parameters[member].name != *name)
            .for_each(|&member| groups[member] = name);
    }
    let caption =
        "The inputs. Every index depends on these ranges: a wider one makes its parameter matter more.";
    document.tables.push(table_of_inputs(caption, run.study, &groups, &question.correlations));
    let times = if is_of_table {
        findings.columns.iter().map(|name| time_of(name)).collect()
    } else {
        run.study.evaluator.response_times()
    };
    let over =
        if question.method == Method::Morris { "the levels of the trajectories" } else { "all the runs" };
    distributions::describe(
        document,
        over,
        (&findings.columns, &times),
        &findings.distributions,
        &run.study.units,
    );
}

fn method_in_words(question: &Question, is_of_table: bool) -> String {
    match question.method {
        Method::Sobol => format!(
            "Variance-based indices (Sobol 2001) were estimated from {SOBOL_IN_WORDS}: first-order indices as by Saltelli et al. \
             (2010){} and total indices as by Jansen (1999). The 95% intervals came from a bootstrap (Efron 1979) over \
             blocks of base samples.",
            if question.has_second_order { ", second-order indices as by Saltelli (2002)," } else { "" }
        ),
        Method::Chaos => format!(
            "Variance-based indices (Sobol 2001) were computed from the coefficients of a sparse polynomial chaos \
             expansion (Sudret 2008; Blatman and Sudret 2011){}. The 95% intervals allow for its error under \
             cross-validation.",
            if is_of_table { String::new() } else { format!(", fitted to points of {SOBOL_IN_WORDS}") }
        ),
        Method::Morris => "The parameters were screened by their elementary effects (Morris 1991), and ranked by the mean \
                           absolute effect μ* (Campolongo et al. 2007). Its 95% intervals came from a bootstrap (Efron 1979)."
            .to_owned(),
        Method::Prcc => "The parameters were ranked by their partial rank correlation coefficients (Marino et al. 2008), \
                         with 95% intervals on Fisher's scale."
            .to_owned(),
        Method::Local => "Derivatives were taken by finite differences. An elasticity is a derivative times the parameter, \
                          divided by the response."
            .to_owned(),
    }
}

fn describe_indices(
    document: &mut Document,
    findings: &SensitivityFindings,
    parameters: &[String],
    units: &Units,
) {
    let rankings = rankings(findings, parameters.len());
    if rankings.is_empty() {
        return;
    }
    if matches!(rankings[0].indices, Indices::Sobol(_)) && !findings.over_time().is_empty() {
        document.say("An output's indices are over all its times, each weighted by its variance.".into());
    }
    for ranking in rankings.iter().take(MOST_DESCRIBED) {
        document.answer(ranking.leader(parameters, units));
        match (ranking.remarks(parameters), rankings.len()) {
            (remarks, _) if remarks.is_empty() => {}
            (remarks, 1) => document.say(remarks),
            (remarks, _) => document.say(format!("{}: {remarks}", units.spoken(&ranking.response.name))),
        }
    }
    document
        .tables
        .extend([table(&rankings, parameters, &findings.point, units), pairs(&rankings, parameters, units)]);
    figures::draw(document, findings, &rankings, parameters, units);
}

impl Ranking<'_> {
    /// Which parameter matters most, and how much.
    fn leader(&self, parameters: &[String], units: &Units) -> String {
        let (response, top) = (units.spoken(&self.response.name), self.order[0]);
        let (name, size) = (&parameters[top], weight(self.indices, top));
        match self.indices {
            Indices::Sobol(sobol) => format!(
                "For {response}, {name} matters most: it explains {} of the variance alone, and {} with its interactions.",
                percent(sobol.first[top].value),
                percent(size.value),
            ),
            Indices::Morris(_) => {
                let effect =
                    units.measure(&digits_of(size).with_error(size.value, None), &self.response.name);
                format!("For {response}, {name} has the largest mean effect, μ* = {effect}.")
            }
            Indices::Prcc(_) => format!(
                "For {response}, {name} has the strongest partial rank correlation, {}.",
                three_decimals(size.value)
            ),
            Indices::Local(_) if size.value.is_nan() => {
                format!("At this point, {response} has no elasticities.")
            }
            Indices::Local(slopes) => format!(
                "At this point, {response} is {} and responds most to {name}: 1% more changes it by {}%.",
                units.measure(&significant(slopes.value, 5), &self.response.name),
                significant(size.value, 5)
            ),
        }
    }

    /// What its table does not say. It may be empty.
    fn remarks(&self, parameters: &[String]) -> String {
        let mut text = String::new();
        if let Indices::Sobol(sobol) = self.indices {
            let sum: f64 = sobol.first.iter().map(|first| first.value).sum();
            text += &format!(" The first-order indices add up to {sum:.2}, where 1 means no interactions.");
            let idle = self.order.iter().filter(|&&index| sobol.total[index].interval[1] < NEGLIGIBLE_SHARE);
            let idle = listed(idle.map(|&index| parameters[index].clone()));
            text += &if idle.is_empty() { idle } else { format!(" The total index is under 1% for {idle}.") };
        }
        let by_chance = self.response.chance.map(|chance| {
            format!(
                " These figures are of its mean over seeds; the seed itself makes {} of all its variance.",
                percent(chance.value)
            )
        });
        let missed = self.response.surrogate_error.map(|error| {
            format!(
                " The polynomial misses {} of the variance, at points that it was not fitted to.",
                small_percent(error)
            )
        });
        let text = text
            + &by_chance.unwrap_or_default()
            + &missed.unwrap_or_default()
            + if self.response.is_converged { "" } else { " These figures have not converged." };
        text.trim_start().to_owned()
    }

    /// Empty where it is the only one, so that the column is dropped.
    fn cell(&self, among: &[Ranking], units: &Units) -> TableCell {
        TableCell::Text(if among.len() > 1 { units.label(&self.response.name) } else { String::new() })
    }
}

/// To two digits, however small, short of rounding error.
pub(super) fn small_percent(share: f64) -> String {
    if share < 1e-6 { "under 0.0001%".to_owned() } else { format!("{}%", significant(100.0 * share, 2)) }
}

fn digits_of(Estimate { value, interval: [low, high] }: Estimate) -> Digits {
    Digits::of(value, Some((high - low) / 2.0))
}

/// To three decimals, with its interval.
fn share(estimate: Estimate) -> [TableCell; 2] {
    let rounded = |value: f64| value.is_finite().then(|| three_decimals(value));
    [TableCell::Number(rounded(estimate.value)), TableCell::Interval(estimate.interval.map(rounded))]
}

fn subject(rankings: &[Ranking], units: &Units) -> String {
    if let [only] = rankings { format!(" of {}", units.label(&only.response.name)) } else { String::new() }
}

fn table(rankings: &[Ranking], parameters: &[String], point: &[f64], units: &Units) -> Table {
    let (what, figures): (_, &[&str]) = match rankings[0].indices {
        Indices::Sobol(_) => ("Sobol indices", &["first order", "95% interval", "total", "95% interval"]),
        Indices::Morris(_) => ("Elementary effects", &["μ*", "95% interval", "μ", "σ"]),
        Indices::Prcc(_) => ("Partial rank correlations", &["PRCC", "95% interval"]),
        Indices::Local(_) => ("Derivatives and elasticities", &["value", "derivative", "elasticity"]),
    };
    let caption = format!("{what}{}, the weightiest parameter first.", subject(rankings, units));
    let mut table = Table::new(&caption, ["response", "parameter"].iter().chain(figures).copied());
    for ranking in rankings {
        for &index in &ranking.order {
            let has_values = matches!(ranking.indices, Indices::Local(_));
            let name = if has_values { units.label(&parameters[index]) } else { parameters[index].clone() };
            let mut row = vec![ranking.cell(rankings, units), TableCell::Text(name)];
            match ranking.indices {
                Indices::Sobol(sobol) => {
                    row.extend([sobol.first[index], sobol.total[index]].map(share).concat())
                }
                Indices::Prcc(correlations) => row.extend(share(correlations[index])),
                Indices::Morris(effects) => {
                    let (size, digits) = (effects.mu_star[index], digits_of(effects.mu_star[index]));
                    row.extend([
                        TableCell::rounded(size.value, digits),
                        TableCell::rounded_interval(size.interval, digits),
                    ]);
                    row.extend(
                        [effects.mu[index], effects.sigma[index]]
                            .map(|value| TableCell::rounded(value, digits)),
                    );
                }
                Indices::Local(slopes) => row.extend(
                    [point.get(index).copied(), slopes.derivatives[index], slopes.elasticities[index]]
                        .map(|value| TableCell::number(value, 5)),
                ),
            }
            table.rows.push(row);
        }
    }
    table.trimmed()
}

fn pairs(rankings: &[Ranking], parameters: &[String], units: &Units) -> Table {
    let caption = format!("Second-order indices{}, the largest first.", subject(rankings, units));
    let mut table = Table::new(&caption, ["response", "pair", "second order", "95% interval"]);
    for ranking in rankings {
        let Indices::Sobol(sobol) = ranking.indices else { continue };
        for index in ranked(sobol.second.len(), |index| sobol.second[index].1.value) {
            let ([one, other], estimate) = sobol.second[index];
            let pair = TableCell::Text(format!("{}, {}", parameters[one], parameters[other]));
            table.rows.push([[ranking.cell(rankings, units), pair], share(estimate)].concat());
        }
    }
    table.trimmed()
}
