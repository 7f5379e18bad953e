//! A sensitivity analysis in sentences and tables.

use sinodal_method::sensitivity::{Estimate, Indices};
use sinodal_order::Order;
use sinodal_report::wording::{count, counted, percent, significant, three_decimals};
use sinodal_report::{Document, Table, TableCell, listed};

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
    document.say(match is_of_table {
        true => format!("The analysis read finished runs of {varied} {basis}, and evaluated nothing."),
        false => format!(
            "The analysis varied {varied} {basis}, in {}{seeds}.",
            counted(run.findings.evaluations, "evaluation")
        ),
    });
    describe_indices(document, findings, parameters);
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
    distributions::describe(document, over, (&findings.columns, &times), &findings.distributions);
}

fn describe_indices(document: &mut Document, findings: &SensitivityFindings, parameters: &[String]) {
    let rankings = rankings(findings, parameters.len());
    if rankings.is_empty() {
        return;
    }
    if matches!(rankings[0].indices, Indices::Sobol(_)) && !findings.over_time().is_empty() {
        document.say("An output's indices are over all its times, each weighted by its variance.".into());
    }
    for ranking in rankings.iter().take(MOST_DESCRIBED) {
        document.say(ranking.in_words(parameters));
    }
    document.tables.extend([table(&rankings, parameters, &findings.point), pairs(&rankings, parameters)]);
    figures::draw(document, findings, &rankings, parameters);
}

impl Ranking<'_> {
    fn in_words(&self, parameters: &[String]) -> String {
        let (response, top) = (&self.response.name, self.order[0]);
        let (name, size) = (&parameters[top], weight(self.indices, top).value);
        let finding = match self.indices {
            Indices::Sobol(sobol) => {
                let idle =
                    self.order.iter().filter(|&&index| sobol.total[index].interval[1] < NEGLIGIBLE_SHARE);
                let idle = listed(idle.map(|&index| parameters[index].clone()));
                format!(
                    "For {response}, {name} matters most: it explains {} of the variance alone, and {} with its \
                     interactions. The first-order indices add up to {:.2}, where 1 means no interactions.{}",
                    percent(sobol.first[top].value),
                    percent(size),
                    sobol.first.iter().map(|first| first.value).sum::<f64>(),
                    if idle.is_empty() { idle } else { format!(" The total index is under 1% for {idle}.") },
                )
            }
            Indices::Morris(_) => {
                format!("For {response}, {name} has the largest mean effect, μ* = {}.", significant(size, 3))
            }
            Indices::Prcc(_) => format!(
                "For {response}, {name} has the strongest partial rank correlation, {}.",
                three_decimals(size)
            ),
            Indices::Local(_) if size.is_nan() => format!("There, {response} has no elasticities."),
            Indices::Local(slopes) => format!(
                "There, {response} is {} and responds most to {name}: 1% more changes it by about {}%.",
                significant(slopes.value, 5),
                significant(size, 3)
            ),
        };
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
        finding
            + &by_chance.unwrap_or_default()
            + &missed.unwrap_or_default()
            + if self.response.is_converged { "" } else { " These figures have not converged." }
    }

    /// Empty where it is the only one, so that the column is dropped.
    fn cell(&self, among: &[Ranking]) -> TableCell {
        TableCell::text(if among.len() > 1 { &self.response.name } else { "" })
    }
}

/// To two digits, however small, short of rounding error.
pub(super) fn small_percent(share: f64) -> String {
    if share < 1e-6 { "under 0.0001%".to_owned() } else { format!("{}%", significant(100.0 * share, 2)) }
}

/// To three decimals, with its interval.
fn share(estimate: Estimate) -> [TableCell; 2] {
    let rounded = |value: f64| value.is_finite().then(|| three_decimals(value));
    [TableCell::Number(rounded(estimate.value)), TableCell::Interval(estimate.interval.map(rounded))]
}

fn subject(rankings: &[Ranking]) -> String {
    if let [only] = rankings { format!(" of {}", only.response.name) } else { String::new() }
}

fn table(rankings: &[Ranking], parameters: &[String], point: &[f64]) -> Table {
    let (what, figures): (_, &[&str]) = match rankings[0].indices {
        Indices::Sobol(_) => ("Sobol indices", &["first order", "95% interval", "total", "95% interval"]),
        Indices::Morris(_) => ("Elementary effects", &["μ*", "95% interval", "μ", "σ"]),
        Indices::Prcc(_) => ("Partial rank correlations", &["PRCC", "95% interval"]),
        Indices::Local(_) => ("Derivatives and elasticities", &["value", "derivative", "elasticity"]),
    };
    let caption = format!("{what}{}, the weightiest parameter first.", subject(rankings));
    let mut table = Table::new(&caption, ["response", "parameter"].iter().chain(figures).copied());
    for ranking in rankings {
        for &index in &ranking.order {
            let mut row = vec![ranking.cell(rankings), TableCell::text(&parameters[index])];
            match ranking.indices {
                Indices::Sobol(sobol) => {
                    row.extend([sobol.first[index], sobol.total[index]].map(share).concat())
                }
                Indices::Prcc(correlations) => row.extend(share(correlations[index])),
                Indices::Morris(effects) => row.extend([
                    TableCell::number(effects.mu_star[index].value, 3),
                    TableCell::interval(effects.mu_star[index].interval.map(Some), 3),
                    TableCell::number(effects.mu[index], 3),
                    TableCell::number(effects.sigma[index], 3),
                ]),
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

fn pairs(rankings: &[Ranking], parameters: &[String]) -> Table {
    let caption = format!("Second-order indices{}, the largest first.", subject(rankings));
    let mut table = Table::new(&caption, ["response", "pair", "second order", "95% interval"]);
    for ranking in rankings {
        let Indices::Sobol(sobol) = ranking.indices else { continue };
        for index in ranked(sobol.second.len(), |index| sobol.second[index].1.value) {
            let ([one, other], estimate) = sobol.second[index];
            let pair = TableCell::Text(format!("{}, {}", parameters[one], parameters[other]));
            table.rows.push([[ranking.cell(rankings), pair], share(estimate)].concat());
        }
    }
    table.trimmed()
}
