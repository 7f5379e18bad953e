//! Refuses a study whose tables would not fit in memory, before anything runs.

use sinodal_problem::Evaluator;
use sinodal_report::wording::count;
use sinodal_study::Wants;

use crate::kind::{Kind, Section};

const MOST_SIMULATED_VALUES: usize = 10_000_000;
/// A fit to data gives a correlation for each pair.
const MOST_FITTED_PARAMETERS: usize = 3000;
const MOST_DERIVATIVES: usize = 50_000_000;

pub(super) fn check(kind: &Kind, section: &Section, evaluator: &Evaluator) {
    let (problem, field) = (evaluator.description(), section.kind_field);
    let in_words = |number: usize| count(number as u64);
    let values = problem.simulated_value_count();
    if matches!(kind.wants, Wants::Simulation | Wants::Objective) && values > MOST_SIMULATED_VALUES {
        let help = format!(
            "keep to {}, with fewer `times` or rows of data, or fewer outputs under [model.outputs]",
            in_words(MOST_SIMULATED_VALUES)
        );
        let field = section.table.peek(sinodal_study::TIMES).unwrap_or(field);
        field.error(format!("this simulates {} values", in_words(values)), help);
    }
    let has_errors = evaluator.minimization().is_some_and(|problem| problem.form.has_standard_errors());
    if kind.wants != Wants::Objective || !has_errors {
        return;
    }
    let parameters = problem.parameters.len();
    let terms =
        problem.observations.len() + problem.parameters.iter().filter(|each| each.prior.is_some()).count();
    if parameters > MOST_FITTED_PARAMETERS {
        let help = format!(
            "keep to {}, by fixing some or by letting several share one",
            in_words(MOST_FITTED_PARAMETERS)
        );
        field.error(format!("this fits {} parameters to data", in_words(parameters)), help);
    } else if terms * parameters > MOST_DERIVATIVES {
        let message = format!(
            "{} measurements and priors, by {} parameters, are {} derivatives",
            in_words(terms),
            in_words(parameters),
            in_words(terms * parameters)
        );
        field.error(message, format!("keep to {}, with fewer of either", in_words(MOST_DERIVATIVES)));
    }
}
