//! Refuses a study that would not fit in 4 GB, before anything runs. Earlier releases did not, so their runs still open.

use sinodal_config::Field;
use sinodal_problem::Evaluator;
use sinodal_report::wording::count;
use sinodal_study::{TIMES, Wants};

use crate::experiment::Experiment;
use crate::kind::Section;

const MOST_MEASUREMENTS: u64 = 3_000_000;
const MOST_SIMULATED_VALUES: u64 = 10_000_000;
const MOST_STARTS: u64 = 1_000_000;
/// A fit to data gives a correlation for each pair.
const MOST_FITTED_PARAMETERS: u64 = 3000;
/// In a Jacobian, or in the estimates of all starts.
const MOST_NUMBERS: u64 = 50_000_000;

pub(super) fn check(experiment: &dyn Experiment, section: &Section, evaluator: &Evaluator) {
    let (problem, wants, kind) = (evaluator.description(), experiment.kind().wants, section.kind_field);
    // Only the first that is passed is reported, since one cause often passes several.
    let mut is_refused = false;
    let mut limit = |field: Field, (verb, number, noun): (&str, u64, &str), most: u64, mend: &str| {
        if number > most && !std::mem::replace(&mut is_refused, true) {
            let (message, help) =
                (format!("this {verb} {} {noun}", count(number)), format!("keep to {}, {mend}", count(most)));
            field.late_error(message, &help);
        }
    };
    let (measurements, parameters) = (problem.observations.len() as u64, problem.parameters.len() as u64);
    limit(
        kind,
        ("has", measurements, "measurements"),
        MOST_MEASUREMENTS,
        "with `where` under [data] or fewer `times`",
    );
    if wants == Wants::Simulation || wants.estimates() {
        let (field, values) =
            (section.table.peek(TIMES).unwrap_or(kind), problem.simulated_value_count() as u64);
        let mend = "with fewer `times` or rows of data, or fewer outputs under [model.outputs]";
        limit(field, ("simulates", values, "values"), MOST_SIMULATED_VALUES, mend);
    }
    let Some(starts) = experiment.start_count() else { return };
    let mend = "with fewer `starts`, and another `seed` for the rest";
    limit(kind, ("makes", starts, "starts"), MOST_STARTS, mend);
    limit(
        kind,
        ("keeps", starts * parameters, "estimates, of each parameter from each start"),
        MOST_NUMBERS,
        mend,
    );
    if evaluator.minimization().is_some_and(|problem| problem.form.has_standard_errors()) {
        let mend = "by fixing some parameters or by letting several share one";
        limit(kind, ("fits", parameters, "parameters to data"), MOST_FITTED_PARAMETERS, mend);
        let priors = problem.parameters.iter().filter(|each| each.prior.is_some()).count() as u64;
        let noun = "derivatives, of each measurement and prior by each parameter";
        limit(
            kind,
            ("needs", (measurements + priors) * parameters, noun),
            MOST_NUMBERS,
            "with fewer of either",
        );
    }
}
