//! Checks a merged tree, section by section. Each section is read even where another is at fault.

use sinodal_method::Form;
use sinodal_model::Kind as ModelKind;

use super::data::{self, Observations, Origin};
use super::equations::{Equations, Predictors, Rows};
use super::experiment::{self, Kind, Section};
use super::field::Field;
use super::files::Files;
use super::model::{self, Family, Model};
use super::notes::{Checked, Notes, borrowed};
use super::objective::{self, Goal};
use super::parameters::{self, Parameters};
use super::table::{Keys, Table};
use super::tree::{self, Item};
use super::{fingerprint, fit, measured, methods, reach, sigma, sweep, synthetic};
use crate::description::{Data, Description, Objective, Output, Prior};
use crate::evaluator::Evaluator;
use crate::{Experiment, Parameter, Simd, Study};

const KEYS: Keys = Keys {
    known: &["seed", "title", "extends", "model", "parameters", "data", "objective", "experiment", "methods"],
    planned: &["robustness"],
};

pub(super) fn study(entries: &[Item], files: &mut Files, simd: Simd, notes: &Notes) -> Checked<Study> {
    let root = Table::root(entries, &KEYS, notes);
    let seed = root.read("seed", |field| field.whole(0, u64::MAX)).ok().flatten().unwrap_or(0);
    let title = root.read("title", Field::text);
    let parameters = parameters::read(&root);
    let methods = methods::read(&root);
    let section = experiment::open(&root);
    let section = borrowed(&section);
    let model = model::read(&root)?;
    model.describe();
    parameters.describe(&root);

    let objective_table = objective::section(&root);
    let objective_table = borrowed(&objective_table);
    let goal = objective::read_goal(&root, objective_table);
    let origin = goal.and_then(|goal| match goal {
        Goal::Data(field) => data::open(field, files).map(Some),
        _ => Ok(None),
    });
    let origin = borrowed(&origin).map(Option::as_ref);
    let predictors = find_predictors(&model, &parameters, origin, section);
    let predictors = borrowed(&predictors);
    let constants: Vec<Checked<f64>> = parameters.constants.iter().map(|(_, value)| *value).collect();
    let mut equations = Equations::build(&model, &parameters, &constants, predictors);

    let has_outputs = require_outputs(&model, goal);
    let sigmas = sigma::read(objective_table, &model, goal);
    let sigmas = borrowed(&sigmas);
    let mut truth = origin.map(|_| None);
    let (objective, rows) = match (has_outputs.and(origin), goal) {
        (Ok(Some(Origin::File(file))), _) => {
            let used = predictors.map(|predictors| predictors.used.as_slice());
            split(measured::read(file, &model, used, sigmas, &mut equations))
        }
        (Ok(Some(Origin::Synthetic(table))), _) => {
            let values = synthetic::read_truth(table, &parameters);
            truth = borrowed(&values).map(|values| Some(values.free.clone()));
            let values = borrowed(&values);
            split(synthetic::read(table, values, &model, &parameters, predictors, sigmas, &mut equations))
        }
        (Ok(None), Ok(Goal::Scalar(field))) => (
            objective_table.and_then(|table| objective::read_scalar(field, table, &mut equations)),
            section.and_then(|section| section.rows(&model)),
        ),
        (Ok(None), _) => (Ok(Objective::None), section.and_then(|section| section.rows(&model))),
        (Err(reported), _) => (Err(reported), Err(reported)),
    };
    let truth = borrowed(&truth).map(Option::as_deref);
    let priors = read_priors(&parameters, goal);
    let sigma_known = objective_table.and_then(|table| match goal? {
        Goal::Data(_) => Ok(table.read("sigma_known", Field::boolean)?.unwrap_or(false)),
        _ => Ok(false),
    });

    let section = section?;
    let mut responses = Ok(Vec::new());
    let experiment = match section.kind {
        Kind::Simulate => {
            match goal {
                Ok(Goal::Data(data)) => section.table.set_aside(&["times"], Some(data), "beside [data]"),
                _ => section.table.pass_over(&["times"]),
            }
            experiment::read_simulation(section, &parameters, truth)
        }
        Kind::Sweep => {
            let points = sweep::read_points(section, &parameters, seed, files);
            let has_objective = goal.map(|goal| !matches!(goal, Goal::None));
            responses = sweep::read_responses(section, &model, &equations, has_objective);
            points.map(Experiment::Sweep)
        }
        Kind::Fit => {
            let form = borrowed(&objective).map(|objective| form_of(objective, priors.len()));
            fit::read(section, &parameters, &methods, form, sigma_known)
        }
    };
    section.finish();
    notes.no_errors()?;

    let experiment = experiment?;
    methods.warn_of_unused(if let Experiment::Fit { plan, .. } = &experiment { &plan.pipeline } else { &[] });
    let names = model.output_names()?;
    let kind = equations.kind(&model, rows?)?;
    let (coordinates, end) = match &kind {
        ModelKind::Formula { .. } => (predictors?.used.clone(), None),
        ModelKind::Ode(dynamics, _) | ModelKind::Map(dynamics) => {
            (vec!["time".to_owned()], model.end?.or(dynamics.times.last().copied()))
        }
    };
    let outputs =
        names.iter().zip(equations.outputs?).map(|(name, node)| Output { name: name.to_string(), node });
    let variables = parameters.variables()?;
    let description = Description {
        seed,
        variables: variables.clone(),
        priors,
        kind,
        coordinates,
        outputs: outputs.collect(),
        end,
        objective: objective?,
        responses: responses?,
        graph: equations.graph,
    };
    reach::warn_of_unused_parameters(&description, &parameters, notes);
    reach::check_constants(&parameters, notes);
    let sigmas = sigmas?;
    let evaluator =
        Evaluator::new(description, simd).map_err(|error| synthetic::report(error, &root, &names, sigmas))?;
    notes.no_errors()?;

    let truth = truth?;
    let parameters = parameters.free.iter().zip(variables).enumerate().map(|(index, (free, variable))| {
        Parameter { name: free.field.key().to_owned(), variable, truth: truth.map(|truth| truth[index]) }
    });
    Ok(Study {
        seed,
        title: title?.map(str::to_owned),
        parameters: parameters.collect(),
        experiment,
        warnings: notes.warnings.take(),
        resolved: tree::to_toml(entries),
        fingerprint: fingerprint::of(entries, files),
        outline: notes.outline.take(),
        evaluator,
    })
}

fn split(observations: Checked<Observations>) -> (Checked<Objective>, Checked<Rows>) {
    match observations {
        Ok(Observations { data, rows }) => (Ok(Objective::LeastSquares(data)), Ok(rows)),
        Err(reported) => (Err(reported), Err(reported)),
    }
}

fn find_predictors(
    model: &Model,
    parameters: &Parameters,
    origin: Checked<Option<&Origin>>,
    section: Checked<&Section>,
) -> Checked<Predictors> {
    let only = |used: &[&str], advice| {
        Ok(Predictors {
            used: used.iter().map(|name| name.to_string()).collect(),
            others: Vec::new(),
            advice,
        })
    };
    let declare = "declare it under [parameters] or [model.let]";
    if model.family != Family::Formula {
        return only(&[], declare);
    }
    match origin? {
        Some(Origin::File(file)) => file.predictors(model, parameters),
        Some(Origin::Synthetic(_)) => {
            only(&["t"], "declare it under [parameters]; synthetic data supply only `t`")
        }
        None if section?.times()?.is_some() => only(&["t"], declare),
        None => only(&[], "declare it under [parameters], or add [data] with such a column"),
    }
}

fn require_outputs(model: &Model, goal: Checked<Goal>) -> Checked<()> {
    if model.output_names().is_ok_and(|names| names.is_empty()) && !matches!(goal?, Goal::Scalar(_)) {
        return Err(model
            .table
            .error("the model has no outputs", "write y = \"a * x + b\" under [model.outputs]"));
    }
    Ok(())
}

/// A prior is a term of a sum of squares, so it needs data.
fn read_priors(parameters: &Parameters, goal: Checked<Goal>) -> Vec<Prior> {
    let priors = parameters.free.iter().filter_map(|free| free.prior);
    let cause = match goal {
        Ok(Goal::Data(_)) | Err(_) => return priors.map(|(_, prior)| prior).collect(),
        Ok(Goal::Scalar(field)) => Some(field),
        Ok(Goal::None) => None,
    };
    priors.for_each(|(field, _)| field.set_aside(cause, "to a study without [data]"));
    Vec::new()
}

fn form_of(objective: &Objective, priors: usize) -> Option<Form> {
    match objective {
        Objective::None => None,
        Objective::LeastSquares(Data::Measured(cells)) => {
            Some(Form::LeastSquares { observations: cells.len(), priors })
        }
        Objective::LeastSquares(Data::Synthetic(recipe)) => {
            Some(Form::LeastSquares { observations: recipe.series.len() * recipe.samples.len(), priors })
        }
        Objective::Scalar { constraints, .. } => Some(Form::Scalar {
            is_equality: constraints.iter().map(|constraint| constraint.is_equality).collect(),
        }),
    }
}
