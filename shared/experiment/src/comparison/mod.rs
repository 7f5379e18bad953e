//! Finished fits of the same data, ranked by their information criteria.

mod report;
mod same_data;

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};
use sinodal_config::Warning;
use sinodal_config::wording::quoted;
use sinodal_order::Order;
use sinodal_problem::{Simulation, Statistics};
use sinodal_report::terminal::{self, printable};
use sinodal_report::{Document, Frame, ReportError, listed, names, write_whole};

use crate::detail::Run;
use crate::findings::{Best, Findings, warning};
use crate::kinds::fit::FitFindings;
use crate::study::Study;

const FORMAT: u32 = 1;
/// In the order of the arrays that have a number for each: its key, and its heading.
const CRITERIA: [(&str, &str); 3] = [("aic", "AIC"), ("aicc", "AICc"), ("bic", "BIC")];

/// A finished run, by the name that the comparison is to call it.
pub struct Entrant {
    pub name: String,
    pub study: Study,
    pub findings: Findings,
}

pub struct Comparison<'a> {
    /// The best first.
    fits: Vec<Candidate<'a>>,
    /// Which of [`CRITERIA`] ranks them.
    criterion: usize,
    warnings: Vec<Warning>,
}

struct Candidate<'a> {
    name: &'a str,
    run: Run<'a>,
    fit: &'a FitFindings,
    best: &'a Best,
    simulation: &'a Simulation,
    statistics: Statistics,
    log_likelihood: f64,
    /// With any sigmas that it estimates.
    parameters: u64,
    criteria: [Option<f64>; 3],
    weights: [Option<f64>; 3],
    /// Its fitted rows, in an order that all the fits share.
    measurements: Vec<usize>,
}

impl<'a> Candidate<'a> {
    fn of(Entrant { name, study, findings }: &'a Entrant) -> Result<Candidate<'a>, String> {
        let refusal = |fault: &str| format!("{} {fault}", quoted(name));
        let Some(fit) = findings.detail_as::<FitFindings>() else {
            let what = if study.experiment.cells().is_empty() {
                study.experiment.kind().noun
            } else {
                "robustness study"
            };
            return Err(refusal(&format!("holds a {what}; only single fits can be compared")));
        };
        let (Some(best), Some(simulation)) = (&fit.best, &findings.simulation) else {
            return Err(refusal("holds a fit that found no answer; leave it out"));
        };
        let run = Run { study, findings };
        // The first release did not store them.
        let statistics =
            findings.statistics.clone().or_else(|| study.evaluator.statistics(simulation, study.sigma_known));
        let Some(statistics) = statistics else {
            return Err(refusal("holds a fit without data, which has no AIC; leave it out"));
        };
        let (Some(log_likelihood), Some(aic)) = (statistics.log_likelihood, statistics.aic) else {
            return Err(refusal(
                "has no AIC, since it matches its data exactly, or its objective is neither a likelihood nor a sum of \
                 squares; leave it out, or fit it with one of those",
            ));
        };
        let (parameters, criteria) =
            ((aic / 2.0 + log_likelihood).round() as u64, [Some(aic), statistics.aicc, statistics.bic]);
        let (weights, measurements) = Default::default();
        Ok(Candidate {
            name,
            run,
            fit,
            best,
            simulation,
            statistics,
            log_likelihood,
            parameters,
            criteria,
            weights,
            measurements,
        })
    }
}

impl<'a> Comparison<'a> {
    pub const FILE: &'static str = "comparison.json";
    /// All that [`Self::write`] may write, the one that marks the folder first.
    pub const FILES: [&'static str; 8] = [
        Self::FILE,
        names::REPORT,
        names::MARKDOWN_TABLE,
        names::LATEX_TABLE,
        report::MARKDOWN_ESTIMATES,
        report::LATEX_ESTIMATES,
        names::MODEL,
        names::RESIDUALS,
    ];

    /// Of at least one entrant. The error says why they cannot be compared, and what to do.
    pub fn of(entrants: &'a [Entrant]) -> Result<Comparison<'a>, String> {
        let mut fits = entrants.iter().map(Candidate::of).collect::<Result<Vec<_>, _>>()?;
        same_data::pair_measurements(&mut fits)?;
        for criterion in 0..CRITERIA.len() {
            let values: Option<Vec<f64>> = fits.iter().map(|fit| fit.criteria[criterion]).collect();
            let weights = values.map_or(Vec::new(), |values| weights(&values));
            fits.iter_mut().zip(weights).for_each(|(fit, weight)| fit.weights[criterion] = Some(weight));
        }
        // AICc has no value for a fit with nearly as many parameters as measurements.
        let criterion = usize::from(fits[0].weights[1].is_some());
        let key = |fit: &Candidate| fit.criteria[criterion].unwrap_or(f64::INFINITY);
        fits.order_by(|a, b| key(a).total_cmp(&key(b)));
        Ok(Comparison { warnings: warnings(&fits), fits, criterion })
    }

    /// The content of [`Self::FILE`].
    pub fn summary(&self) -> Value {
        let entry = |fit: &Candidate| {
            let mut entry = json!({ "name": fit.name, "estimated": fit.parameters, "log_likelihood": fit.log_likelihood });
            for (index, (key, _)) in CRITERIA.into_iter().enumerate() {
                entry[key] = fit.criteria[index].into();
                entry[format!("{key}_weight")] = fit.weights[index].into();
            }
            entry
        };
        json!({
            "format": FORMAT,
            "observations": self.fits[0].statistics.observations,
            "ranked_by": CRITERIA[self.criterion].0,
            "fits": Vec::from_iter(self.fits.iter().map(entry)),
            "warnings": self.warnings,
        })
    }

    /// For a terminal.
    pub fn account(&self) -> String {
        let table = report::ranking(self);
        let header: Vec<&str> = table.header.iter().map(String::as_str).collect();
        let rows: Vec<Vec<String>> =
            table.rows.iter().map(|row| row.iter().map(|cell| cell.in_plain_text()).collect()).collect();
        let warnings: String =
            self.warnings.iter().map(|each| terminal::warning(&each.message, &each.code)).collect();
        format!("{}\n{}\n{warnings}", terminal::columns(&header, &rows), printable(&report::verdict(self)))
    }

    pub fn write(&self, folder: &Path) -> Result<(), ReportError> {
        write_whole(&folder.join(Self::FILE), |out| writeln!(out, "{:#}", self.summary()))?;
        let mut document = Document::default();
        report::describe(&mut document, self);
        document.write(
            folder,
            &Frame { title: None, byline: &[], failure: None, warnings: &self.warnings, study: &[] },
        )
    }
}

/// Each is in proportion to exp(-criterion / 2), and they add up to 1.
fn weights(criteria: &[f64]) -> Vec<f64> {
    let lowest = criteria.iter().copied().fold(f64::INFINITY, f64::min);
    let supports = || criteria.iter().map(|value| libm::exp((lowest - value) / 2.0));
    let total: f64 = supports().sum();
    supports().map(|support| support / total).collect()
}

fn warnings(fits: &[Candidate]) -> Vec<Warning> {
    let names = |is_meant: &dyn Fn(&Candidate) -> bool| {
        listed(fits.iter().filter(|fit| is_meant(fit)).map(|fit| fit.name.to_owned()))
    };
    let of_counts = |fit: &Candidate| {
        fit.run
            .study
            .evaluator
            .description()
            .system
            .observables
            .iter()
            .any(|each| each.noise.family.is_count())
    };
    let said = [
        (
            "fit-has-warnings",
            names(&|fit| !fit.run.findings.warnings.is_empty()),
            "A fit that missed its optimum, or whose residuals are correlated, makes the weights unreliable. These fits \
             have warnings in their own reports",
        ),
        (
            "compared-with-priors",
            names(&|fit| fit.run.study.parameters.iter().any(|each| each.prior.is_some())),
            "The criteria assume that a fit maximises the likelihood alone, but these fits have priors",
        ),
        (
            "counts-against-densities",
            names(&|fit| of_counts(fit) && !fits.iter().all(of_counts)),
            "The probability of a count compares with a density only where the counts are large. These fits treat the \
             data as counts, and the others do not",
        ),
    ];
    let said = said.into_iter().filter(|(_, names, _)| !names.is_empty());
    said.map(|(code, names, text)| warning(code, format!("{text}: {names}."))).collect()
}
