//! A posterior in sentences, and its table.

use sinodal_method::Domain;
use sinodal_report::wording::{count, counted, percent};
use sinodal_report::{Digits, Document, Table, TableCell, listed, prose};

use super::draws::Draws;
use super::figures;
use super::findings::{Marginal, SampleFindings};
use super::posterior::{Posterior, Unknown};
use crate::detail::Run;

/// With more, the opening sentence leaves them to the table.
const MOST_STATED: usize = 6;

pub(super) fn describe(
    document: &mut Document,
    run: Run,
    posterior: &Posterior,
    found: &SampleFindings,
    draws: &Draws,
) {
    document.kind = "Posterior".into();
    let evaluations = counted(run.findings.evaluations, "evaluation");
    if found.marginals.is_empty() {
        return document.say(format!("The sampler made {evaluations}."));
    }
    let (all, chains) = (counted(draws.count() as u64, "draw"), counted(found.draws.chains as u64, "chain"));
    answer(document, run, posterior, found);
    document.say(format!("The posterior is given by {all} from {chains}, after {evaluations} in all."));
    say_how_sure(document, found);
    document.tables.push(table(run, posterior, found));
    write_up(document, run, found, &format!("{all} from {chains}"));
    figures::draw(document, run, posterior, found, draws);
}

/// A whole number's quantiles are whole, and are written so.
fn digits_of(marginal: &Marginal, unknown: Option<&Unknown>) -> [Digits; 2] {
    let is_log = unknown.is_some_and(|own| own.coordinate.is_log);
    let [low, high] = marginal.interval();
    // A long tail can make the sd far larger than the bulk of the draws.
    let of_mean = Digits::of(marginal.median(), Some(marginal.sd.min(high - low))).on_log_scale(is_log);
    [of_mean, if marginal.shares.is_empty() { of_mean } else { Digits::of(marginal.median(), None) }]
}

fn answer(document: &mut Document, run: Run, posterior: &Posterior, found: &SampleFindings) {
    if posterior.unknowns.len() > MOST_STATED {
        let quantities = count(found.marginals.len() as u64);
        return document.answer(format!(
            "Table 1 has the posterior of {quantities} quantities, with 95% credible intervals."
        ));
    }
    let shown = if found.marginals.len() <= MOST_STATED { MOST_STATED } else { posterior.unknowns.len() };
    let stated = found.marginals.iter().enumerate().take(shown).filter_map(|(index, own)| {
        let [_, digits] = digits_of(own, posterior.unknowns.get(index));
        let [low, high] = own.interval().map(|end| digits.write(end));
        let is_flag =
            posterior.unknowns.get(index).is_some_and(|unknown| *unknown.domain() == Domain::Boolean);
        Some(match (digits.write(own.median()).filter(|_| !is_flag), own.shares.first()) {
            (Some(median), _) => format!(
                "{} = {} [{}, {}]",
                own.name,
                run.study.units.measure(&median, &own.name),
                low?,
                high?
            ),
            (None, likeliest) => likeliest.map(|(_, word, share)| {
                format!("{} = {word} (in {} of the draws)", own.name, percent(*share))
            })?,
        })
    });
    document.answer(format!("The posterior medians, with 95% credible intervals, are {}.", listed(stated)));
}

fn write_up(document: &mut Document, run: Run, found: &SampleFindings, draws: &str) {
    run.write_up_subject(document);
    let problem = run.study.evaluator.description();
    document.method(match problem.loss() {
        Some(_) => format!(
            "The likelihood assumed {}, and the priors were those of Table 1.",
            prose::errors(problem)
        ),
        None => "The log-likelihood was the study's own expression, and the priors were those of Table 1."
            .to_owned(),
    });
    document.method(format!(
        "The posterior was sampled with the Metropolis-Hastings algorithm (Hastings 1970; Tierney 1994), in {draws}. \
         Proposals were fresh draws or preconditioned Crank-Nicolson steps (Cotter et al. 2013) from a mixture of \
         Student's t distributions, which was fitted during a warm-up by sequential Monte Carlo (Del Moral et al. 2006) \
         and then fixed. Convergence was judged by the rank-normalised split R-hat and the effective sample size \
         (Vehtari et al. 2021)."
    ));
    if found.outcome.as_ref().is_some_and(|outcome| outcome.evidence.is_some()) {
        document.method("The evidence was estimated by importance sampling.");
    }
}

fn say_how_sure(document: &mut Document, found: &SampleFindings) {
    let judged = || found.marginals.iter().filter_map(|own| own.convergence);
    if judged().next().is_some() {
        let (rhat, ess) =
            judged().fold((0.0, f64::INFINITY), |(rhat, ess), own| (own.rhat.max(rhat), own.ess.min(ess)));
        let verdict = if found.has_converged() { "agree" } else { "do not agree" };
        let ess = count(ess as u64);
        document.say(format!(
            "The chains {verdict}: the highest R-hat is {rhat:.3}, and the least effective sample size is {ess}."
        ));
    }
    if let Some(evidence) = found.outcome.as_ref().and_then(|outcome| outcome.evidence) {
        let (value, error) = (evidence.logarithm, Some(evidence.standard_error));
        document.say(format!(
            "The logarithm of the evidence is {}.",
            Digits::of(value, error).with_error(value, error)
        ));
    }
    for ([inside, all], which) in found.within.into_iter().zip(["measurement", "held-out measurement"]) {
        if all > 0 {
            let share = percent(inside as f64 / all as f64);
            document
                .say(format!("Of {}, {share} lie within their 95% predictive bands.", counted(all, which)));
        }
    }
}

fn table(run: Run, posterior: &Posterior, found: &SampleFindings) -> Table {
    let header = ["name", "prior", "mean", "sd", "median", "95% interval", "likeliest", "ess", "R-hat"];
    let caption = "The posterior of each quantity. The interval is the central credible one, and ess is how many \
                   independent draws these are worth.";
    let mut table = Table::new(caption, header);
    for (index, own) in found.marginals.iter().enumerate() {
        let [of_mean, digits] = digits_of(own, posterior.unknowns.get(index));
        let likeliest =
            own.shares.first().map(|(_, spelled, share)| format!("{spelled} ({})", percent(*share)));
        table.rows.push(vec![
            TableCell::Text(run.study.units.label(&own.name)),
            TableCell::Text(
                posterior.unknowns.get(index).map_or("derived".to_owned(), Unknown::prior_in_words),
            ),
            TableCell::rounded(own.mean, of_mean),
            TableCell::Number(of_mean.write_error(Some(own.sd))),
            TableCell::rounded(own.median(), digits),
            TableCell::rounded_interval(own.interval(), digits),
            TableCell::Text(likeliest.unwrap_or_default()),
            TableCell::Number(own.convergence.map(|own| count(own.ess as u64))),
            TableCell::Number(
                own.convergence.filter(|own| own.rhat.is_finite()).map(|own| format!("{:.3}", own.rhat)),
            ),
        ]);
    }
    table.trimmed()
}
