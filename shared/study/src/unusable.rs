//! Why a problem that passed every other check has no evaluator, at the key to mend.

use sinodal_config::wording::number;
use sinodal_config::{Reported, Table};
use sinodal_problem::{Data, DataFault, Objective, Problem, Unusable};

use crate::data::DATA;
use crate::data::truth::{NOISE, TRUTH};
use crate::failures::explain;
use crate::model::MODEL;
use crate::noise::ErrorModel;
use crate::simulator::{SimulatorKind, TruthError};

/// `errors` is `None` for a PEtab problem, whose tables hold the error model.
pub(crate) fn report(
    (unusable, reason): TruthError,
    kinds: &[SimulatorKind],
    root: &Table,
    errors: Option<&ErrorModel>,
) -> Reported {
    let (notes, data) = (root.notes, root.peek(DATA));
    let truth = data
        .map(|data| data.peek(TRUTH).unwrap_or(data))
        .or(root.peek(MODEL))
        .map(|field| &field.item.key_span);
    let (fault, problem) = match unusable {
        Unusable::Data(fault, problem) => (fault, problem),
        Unusable::Truth(failure) => {
            let reason = reason.map_or(String::new(), |reason| format!(": {reason}"));
            return notes.error(
                truth,
                format!("the model cannot be evaluated at the truth{reason}"),
                explain(&failure, kinds),
            );
        }
    };
    let place = |observation: usize| problem.in_words(&problem.observations[observation]);
    let output = |observation: usize| problem.observable_of(&problem.observations[observation]).output;
    match fault {
        DataFault::Impossible { observation, value } if !value.is_finite() => notes.error(
            truth,
            format!(
                "at the truth, {} is not finite, or not one that its error model can have",
                place(observation)
            ),
            "change the truth or the times, or leave it out of `outputs`",
        ),
        DataFault::Impossible { observation, value } => {
            let noise = data.and_then(|data| data.peek(NOISE)).filter(|_| is_disturbed(&problem));
            let help = match noise {
                Some(_) => {
                    "lower the noise, make it relative, or remove `noise` so that a likelihood draws its own"
                }
                None => "change the truth or the times, or give such times a weight of 0",
            };
            let message = format!(
                "the synthetic {} is {}, which its error model cannot take",
                place(observation),
                number(value)
            );
            notes.error(noise.map(|field| &field.item.key_span).or(truth), message, help)
        }
        DataFault::Argument { observation, slot, observed, value } => {
            let in_tables = ("sigma", "mend its `noiseFormula` or its `noiseParameters`");
            let (key, help) =
                errors.map_or(in_tables, |errors| errors.argument_key(output(observation), slot));
            let field = errors.and_then(|errors| errors.argument_field(output(observation), slot));
            let is_positive = value > 0.0 && value.is_finite();
            let (kind, help) = if is_positive { ("whole", "use `round`") } else { ("positive", help) };
            let [observed, value] = [observed, value].map(number);
            let message = format!(
                "the {key} of {}, where {observed} is observed, is {value}, not a {kind} number",
                place(observation)
            );
            notes.error(field.map(|field| &field.item.span).or(truth), message, help)
        }
        DataFault::NoScore { observation } => {
            let name = &problem.system.outputs[output(observation)].name;
            let message = format!(
                "`{name}` has no score: its measurements are all equal, or for `kge` have a mean of 0"
            );
            let field = errors.and_then(|errors| errors.field).map(|field| &field.item.span);
            notes.error(field, message, "remove `score`, or give this output a weight of 0")
        }
    }
}

fn is_disturbed(problem: &Problem) -> bool {
    matches!(&problem.objective, Objective::Data { data: Data::Synthetic(recipe), .. } if recipe.disturbance.is_some())
}
