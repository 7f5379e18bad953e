//! A study file's model, data and objective, checked against each other.

use sinodal_config::{Checked, Field, Files, Table, borrowed, check_all};
use sinodal_method::{Form, PriorDensity};
use sinodal_problem::Objective;

use crate::data::names::DataNames;
use crate::data::observed::{Observed, Study};
use crate::data::truth::{NOISE, Recipe, TRUTH};
use crate::data::{self, Origin, measured, per, synthetic};
use crate::design::Design;
use crate::equations::Equations;
use crate::model::{Family, Model};
use crate::noise::{Criterion, ErrorModel};
use crate::objective::{self, Goal};
use crate::parameters::Parameters;
use crate::prior_weights;
use crate::request::{Request, Wants};

pub(crate) struct Sections<'a> {
    pub(crate) equations: Equations,
    pub(crate) goal: Checked<Goal<'a>>,
    pub(crate) names: Checked<DataNames>,
    /// `None` without data.
    pub(crate) errors: Checked<Option<ErrorModel<'a>>>,
    pub(crate) observed: Checked<Observed>,
    /// The key of the data file.
    pub(crate) file: Option<Field<'a>>,
    /// Where the data are synthetic.
    pub(crate) recipe: Checked<Option<Recipe>>,
    /// What to minimise or maximise, in a study without data.
    pub(crate) scalar: Checked<Option<Objective>>,
    /// For each declared parameter.
    pub(crate) priors: Vec<Option<PriorDensity>>,
}

/// Also gives the parameters with a copy for each value of a `per`, where there is one.
pub(crate) fn read<'a>(
    root: &Table<'a>,
    model: &Model<'a>,
    parameters: &Parameters<'a>,
    request: Checked<Request>,
    files: &mut Files,
) -> (Sections<'a>, Option<Parameters<'a>>) {
    let table = objective::section(root);
    let table = borrowed(&table);
    let goal = objective::read_goal(root, table);
    let section = goal.map(|goal| if let Goal::Data(field) = goal { Some(field) } else { None });
    let origin = section
        .and_then(|section| section.map(|field| data::open(field, model, parameters, files)).transpose());
    let origin = borrowed(&origin).map(Option::as_ref);
    let outputs = model.output_names();
    let errors = section.and_then(|section| {
        section.map(|_| ErrorModel::read(table?, borrowed(&outputs).map(Vec::as_slice))).transpose()
    });
    let of_data = borrowed(&errors).map(|errors| errors.as_ref());

    let names = find_names(model, parameters, origin, of_data.ok().flatten(), request);
    let constants: Vec<Checked<f64>> = parameters.constants.iter().map(|(_, value)| *value).collect();
    let mut equations = Equations::build(model, parameters, &constants, borrowed(&names));

    let of_errors = of_data.iter().flatten().flat_map(|errors| errors.formulas());
    let origin = equations.refuse_summaries(of_errors).and(origin);

    let mut what = "on the rows of its file".to_owned();
    let observed = require_outputs(model, goal).and(origin).and_then(|origin| {
        let Some(Origin { file, recipe }) = origin else {
            let places = request?.places(model)?;
            return Design::without_file(model, borrowed(&names)?, places, files).map(Observed::nothing);
        };
        let errors = of_data.map(|errors| errors.expect("a study with data has an error model"));
        let study = Study { model, parameters, names: borrowed(&names), errors };
        match (file, recipe) {
            (Some(file), _) => measured::read(file, study, recipe.is_some(), &mut equations, files),
            (None, Some(recipe)) => {
                synthetic::read(recipe, study, &mut equations, files).map(|(observed, text)| {
                    what = text;
                    observed
                })
            }
            (None, None) => unreachable!("data have an origin"),
        }
    });
    let file = origin.ok().flatten().and_then(|origin| Some(origin.file.as_ref()?.field));
    let pers =
        parameters.free.iter().filter_map(|free| free.per).filter(|_| origin.is_ok() && file.is_none());
    let has_conditions = check_all(pers.map(|per| Err::<(), _>(per::report_no_conditions(per))));
    let observed = has_conditions
        .and(observed)
        .and_then(|observed| equations.bind(model, &observed.design.bindings).map(|()| observed));
    equations.derived =
        equations.derived.clone().map(|nodes| nodes.into_iter().map(|node| equations.at_end(node)).collect());
    let copies = borrowed(&observed).map(|observed| &observed.copies[..]);
    let expanded = parameters.free.iter().any(|free| free.per.is_some()).then(|| parameters.expanded(copies));

    let recipe = origin.and_then(|origin| {
        let Some(table) = origin.and_then(|origin| origin.recipe.as_ref()) else { return Ok(None) };
        let recipe = Recipe::read(table, expanded.as_ref().unwrap_or(parameters), |_| None)?;
        if let (Ok(Some(errors)), Ok(observed)) = (of_data, &observed) {
            let place = table.peek(NOISE).or(table.peek(TRUTH));
            errors.check_synthetic(&observed.noises, recipe.disturbance, place, &model.output_names()?)?;
            root.notes.describe("data", recipe.describe(&what, errors.criterion == Criterion::Likelihood));
        }
        Ok(Some(recipe))
    });
    if let (Ok(Some(errors)), Ok(observed), Ok(outputs)) = (of_data, &observed, &outputs) {
        let measured: Vec<usize> = observed.noises.iter().map(|noise| noise.output).collect();
        root.notes.describe("objective", errors.describe(&measured, outputs));
    }
    let scalar = goal.and_then(|goal| match (goal, origin?) {
        (Goal::Scalar(field), None) => objective::read_scalar(field, table?, model, &mut equations).map(Some),
        _ => Ok(None),
    });
    let is_posterior = request.is_ok_and(|request| request.wants == Wants::Posterior);
    let priors = prior_weights::read(parameters, (table, goal), of_data.ok().flatten(), is_posterior);
    (Sections { equations, goal, names, errors, observed, file, recipe, scalar, priors }, expanded)
}

impl Sections<'_> {
    pub(crate) fn has_rows(&self) -> Checked<()> {
        borrowed(&self.observed).map(drop)
    }

    /// Of the right kind and size for a method to object to, though it holds no data. `None` without an objective.
    pub(crate) fn form(&self) -> Checked<Option<Form>> {
        if let Some(Objective::Scalar { constraints, .. }) = borrowed(&self.scalar)? {
            return Ok(Some(Form::Scalar {
                is_equality: constraints.iter().map(|each| each.is_equality).collect(),
            }));
        }
        let Some(errors) = borrowed(&self.errors)? else { return Ok(None) };
        let observations =
            borrowed(&self.observed)?.observations.iter().filter(|each| !each.is_held_out).count();
        Ok(Some(errors.criterion.form(observations, self.priors.iter().flatten().count())))
    }
}

fn find_names(
    model: &Model,
    parameters: &Parameters,
    origin: Checked<Option<&Origin>>,
    errors: Option<&ErrorModel>,
    request: Checked<Request>,
) -> Checked<DataNames> {
    let declare = "declare it under [parameters] or [model.let]";
    match origin? {
        Some(Origin { file: Some(file), .. }) => {
            let of_noise: Vec<&str> = errors
                .iter()
                .flat_map(|errors| errors.formulas())
                .flat_map(|formula| formula.names())
                .collect();
            DataNames::in_file(file, model, parameters, &of_noise)
        }
        Some(_) if model.family == Family::Formula => DataNames::without_file(
            model,
            true,
            "declare it under [parameters]; synthetic data supply only `t`",
        ),
        None if model.family == Family::Formula && request?.times()?.is_some() => {
            DataNames::without_file(model, true, declare)
        }
        None if model.family == Family::Formula => DataNames::without_file(
            model,
            false,
            "declare it under [parameters], or add [data] with such a column",
        ),
        _ => DataNames::without_file(
            model,
            false,
            "declare it under [parameters], [model.let] or [model.inputs]",
        ),
    }
}

fn require_outputs(model: &Model, goal: Checked<Goal>) -> Checked<()> {
    if model.output_names().is_ok_and(|names| names.is_empty())
        && model.derived.is_empty()
        && !matches!(goal?, Goal::Scalar(_))
    {
        return Err(model
            .table
            .error("the model has no outputs", "write y = \"a * x + b\" under [model.outputs]"));
    }
    Ok(())
}
