//! A sampling's keys, and the objectives that have no posterior.

use sinodal_config::wording::{listed, quoted};
use sinodal_config::{Checked, keys};
use sinodal_method::Form;
use sinodal_problem::{Evaluator, Loss, Places};
use sinodal_report::wording::count;
use sinodal_study::{Subject, TIMES};

use super::names::{DENSITY_COLUMNS, PLACE_COLUMNS};
use super::posterior::Posterior;
use super::settings::Sample;
use crate::kind::Section;
use crate::repeats::{self, REPEATS};

keys! { pub(super) KEYS:
    /// How many draws of the posterior to keep.
    DRAWS = "draws": Count(40..=10_000_000) = 4000 => Size;
    /// How many chains make them. Left out, it is near the square root of half the `draws`.
    CHAINS = "chains": Count(2..=1_000_000);
    /// How many searches for the posterior's modes come first.
    STARTS = "starts": Count(1..=MOST_STARTS) = 16 => Size;
    /// About the most evaluations that a sampling may spend.
    MAX_EVALUATIONS = "max_evaluations": Count(ONE_OR_MORE);
    ..REPEATS;
    ..TIMES;
}

pub(super) const MOST_STARTS: u64 = 10_000;
/// Each half of a chain then has a variance and a correlation.
const SHORTEST_CHAIN: u64 = 6;
const LEAST_BUDGET: u64 = 4_000_000;
const BUDGET_PER_DRAW: u64 = 500;
/// Beyond them, a sampler without gradients does not mix.
const MOST_PARAMETERS: u64 = 300;
const MOST_NUMBERS: u64 = 50_000_000;
pub(super) const MOST_PLACES: usize = 50_000;

pub(super) fn read(section: &Section, subject: &dyn Subject) -> Checked<Sample> {
    let (table, methods) = (&section.table, section.methods);
    let (draws, chains) = (table.value(DRAWS), table.value(CHAINS));
    let (starts, max_evaluations) = (table.value(STARTS), table.value(MAX_EVALUATIONS));
    let repeats = repeats::read(section, subject, 1);
    let has_parameters = subject.parameters().require_free(section.kind_field);
    let has_likelihood = subject.form().and_then(|form| match objection(form.as_ref()) {
        Some((message, help)) => Err(section.kind_field.error(message, help)),
        None => Ok(()),
    });
    let (draws, chains) = (draws?, chains?.unwrap_or(usual_chains(draws?)));
    let draws_per_chain = draws.div_ceil(chains);
    if draws_per_chain < SHORTEST_CHAIN {
        let message = format!("{} chains would have fewer than {SHORTEST_CHAIN} draws each", count(chains));
        let help = format!("write draws = {}, or use fewer chains", 20 * chains);
        return Err(table.peek(CHAINS).unwrap_or(section.kind_field).error(message, help));
    }
    has_parameters.and(has_likelihood)?;
    let all = count(chains * draws_per_chain);
    table.notes.describe("experiment", format!("{all} draws of the posterior, in {} chains", count(chains)));
    Ok(Sample {
        chains,
        draws_per_chain,
        max_evaluations: max_evaluations?.unwrap_or(LEAST_BUDGET.max(BUDGET_PER_DRAW * draws)),
        starts: starts?,
        thorough: methods.named("auto")?,
        local: [methods.named("lm")?, methods.named("bfgs")?],
        repeats: repeats?,
        sigma_known: subject.sigma_known()?,
        posterior: Posterior::default(),
    })
}

/// About half as many as each has draws, and a divisor of `draws` where one is near.
fn usual_chains(draws: u64) -> u64 {
    let root = (draws / 2).isqrt();
    (root.div_ceil(2)..=root).rev().find(|&chains| draws.is_multiple_of(chains)).unwrap_or(root)
}

const NO_SCORE: (&str, &str) = (
    "a `score` is no likelihood, so it gives no posterior",
    "write likelihood = \"normal\" or \"log-normal\" in its place",
);

fn objection(form: Option<&Form>) -> Option<(&'static str, &'static str)> {
    match form {
        None => Some((
            "a posterior needs a likelihood, and this study has no objective",
            "add [data], or write the log likelihood as `maximize` under [objective]",
        )),
        Some(Form::Kge(_)) => Some(NO_SCORE),
        Some(Form::Norm { .. }) => Some((
            "a `norm` other than 2 is no likelihood, so it gives no posterior",
            "write likelihood = \"laplace\" or \"student\" in its place",
        )),
        Some(Form::Scalar { is_equality }) if is_equality.contains(&true) => Some((
            "a posterior cannot be sampled under a constraint with ==",
            "solve it for one parameter, and write that one under [model.let]",
        )),
        Some(_) => None,
    }
}

/// What can be judged only once the model is built. Says whether all is well.
pub(super) fn check_against_model(section: &Section, sample: &Sample, evaluator: &Evaluator) -> bool {
    let (kind, problem, derived) = (section.kind_field, evaluator.description(), evaluator.derived_names());
    let parameters = problem.parameters.len() as u64;
    let numbers = sample.draws() * (parameters + derived.len() as u64 + 2);
    let places = evaluator.place_count(Places::Forecast);
    let is_column = |name: &&String| PLACE_COLUMNS.iter().chain(&DENSITY_COLUMNS).any(|own| own == name);
    let (field, message, help) = if matches!(problem.loss(), Some(Loss::Nse | Loss::LogNse(_))) {
        (None, NO_SCORE.0.to_owned(), NO_SCORE.1.to_owned())
    } else if parameters > MOST_PARAMETERS {
        let help = format!("keep to {MOST_PARAMETERS}, by fixing some or by letting several share one");
        (None, format!("this samples {} parameters", count(parameters)), help)
    } else if numbers > MOST_NUMBERS {
        let help = format!("keep to {}, with fewer `draws`", count(MOST_NUMBERS));
        (section.table.peek(DRAWS), format!("these draws hold {} numbers", count(numbers)), help)
    } else if places > MOST_PLACES {
        let help = format!("keep to {}, with fewer times", count(MOST_PLACES as u64));
        (
            section.table.peek(TIMES),
            format!("this makes {} predictions from each draw", count(places as u64)),
            help,
        )
    } else if let Some(name) = derived.iter().find(is_column) {
        let message = format!("a posterior's results.csv has a column {} of its own", quoted(name));
        (None, message, "rename the derived quantity".to_owned())
    } else {
        return true;
    };
    field.unwrap_or(kind).error(message, help);
    false
}

/// For `sinodal check`, which is where a prior that was forgotten shows.
pub(super) fn describe_priors(section: &Section, posterior: &Posterior) {
    let mut names: Vec<String> = Vec::new();
    for unknown in &posterior.unknowns {
        let name = unknown.parameter.as_ref().map_or(&*unknown.name, |own| own.declared_name());
        let text = format!("{name} {}", unknown.prior_in_words());
        names.extend((names.last() != Some(&text)).then_some(text));
    }
    section.table.notes.describe("priors", listed(names));
}
