//! A study file's model, data and objective, checked against each other.

use sinodal_config::{Checked, Files, Table, borrowed};
use sinodal_formats::sheet::Rivals;
use sinodal_method::Form;
use sinodal_model::Kind;
use sinodal_problem::{Data, Description, Objective, Output, Prior, Response};

use crate::data::{self, Observations, Origin};
use crate::equations::{Equations, Predictors, Rows};
use crate::model::{Family, Model};
use crate::objective::{self, Goal};
use crate::parameters::Parameters;
use crate::request::Request;
use crate::sigma::{self, Sigmas};
use crate::{measured, priors, synthetic};

pub(crate) struct Sections<'a> {
    pub(crate) equations: Equations,
    pub(crate) goal: Checked<Goal<'a>>,
    pub(crate) sigmas: Checked<Sigmas<'a>>,
    pub(crate) sigma_known: Checked<bool>,
    /// Of the free parameters, where the data are synthetic.
    pub(crate) truth: Checked<Option<Vec<f64>>>,
    predictors: Checked<Predictors>,
    objective: Checked<Objective>,
    priors: Vec<Prior>,
    rows: Checked<Rows>,
}

pub(crate) fn read<'a>(
    root: &Table<'a>,
    model: &Model<'a>,
    parameters: &Parameters<'a>,
    request: Checked<Request>,
    files: &mut Files,
) -> Sections<'a> {
    let table = objective::section(root);
    let table = borrowed(&table);
    let goal = objective::read_goal(root, table);
    let origin = goal.and_then(|goal| match goal {
        Goal::Data(field) => {
            let outputs = model.output_fields().map(|(name, _)| name);
            data::open(field, Rivals::of(outputs.chain(parameters.names())), files).map(Some)
        }
        _ => Ok(None),
    });
    let origin = borrowed(&origin).map(Option::as_ref);
    let predictors = find_predictors(model, parameters, origin, request);
    let constants: Vec<Checked<f64>> = parameters.constants.iter().map(|(_, value)| *value).collect();
    let mut equations = Equations::build(model, parameters, &constants, borrowed(&predictors));
    let sigmas = sigma::read(table, model, goal);

    let mut truth = origin.map(|_| None);
    let rows_without_data = || request?.rows(model);
    let (objective, rows) = match (require_outputs(model, goal).and(origin), goal) {
        (Ok(Some(Origin::File(file))), _) => {
            let used = borrowed(&predictors).map(|predictors| predictors.used.as_slice());
            split(measured::read(file, model, used, borrowed(&sigmas), &mut equations))
        }
        (Ok(Some(Origin::Synthetic(recipe))), _) => {
            let values = synthetic::read_truth(recipe, parameters);
            let (values, predictors, sigmas) = (borrowed(&values), borrowed(&predictors), borrowed(&sigmas));
            truth = values.map(|values| Some(values.free.clone()));
            split(synthetic::read(recipe, values, model, parameters, predictors, sigmas, &mut equations))
        }
        (Ok(None), Ok(Goal::Scalar(field))) => (
            table.and_then(|table| objective::read_scalar(field, table, &mut equations)),
            rows_without_data(),
        ),
        (Ok(None), _) => (Ok(Objective::None), rows_without_data()),
        (Err(reported), _) => (Err(reported), Err(reported)),
    };
    let sigma_known = table.and_then(|table| match goal? {
        Goal::Data(_) => table.value(objective::SIGMA_KNOWN),
        _ => Ok(false),
    });
    let priors = priors::read(parameters, table, goal);
    Sections { equations, goal, sigmas, sigma_known, truth, predictors, objective, priors, rows }
}

impl<'a> Sections<'a> {
    pub(crate) fn has_rows(&self) -> Checked<()> {
        borrowed(&self.rows).map(drop)
    }

    /// `None` for a study with no objective.
    pub(crate) fn form(&self) -> Checked<Option<Form>> {
        let observations = match borrowed(&self.objective)? {
            Objective::None => return Ok(None),
            Objective::Scalar { constraints, .. } => {
                let is_equality = constraints.iter().map(|constraint| constraint.is_equality).collect();
                return Ok(Some(Form::Scalar { is_equality }));
            }
            Objective::LeastSquares(Data::Measured(cells)) => cells.len(),
            Objective::LeastSquares(Data::Synthetic(recipe)) => recipe.series.len() * recipe.samples.len(),
        };
        Ok(Some(Form::of_residuals(observations, self.priors.len(), borrowed(&self.sigmas)?.norm)))
    }

    /// The sigmas come back too, to place an error in making synthetic data.
    pub(crate) fn into_description(
        self,
        seed: u64,
        model: &Model,
        parameters: &Parameters,
        responses: Vec<Response>,
    ) -> Checked<(Description, Sigmas<'a>)> {
        let kind = self.equations.kind(model, self.rows?)?;
        let (coordinates, end) = match &kind {
            Kind::Formula { .. } => (self.predictors?.used, None),
            _ => match kind.times() {
                Some(times) => (vec!["time".to_owned()], model.end?.or(times.last().copied())),
                None => (Vec::new(), None),
            },
        };
        let outputs = model.output_names()?.into_iter().zip(self.equations.outputs?);
        let description = Description {
            seed,
            graph: self.equations.graph,
            variables: parameters.variables()?,
            parameter_names: parameters.free.iter().map(|free| free.name.clone()).collect(),
            priors: self.priors,
            norm: borrowed(&self.sigmas)?.norm,
            kind,
            coordinates,
            outputs: outputs.map(|(name, node)| Output { name: name.to_owned(), node }).collect(),
            end,
            objective: self.objective?,
            responses,
        };
        Ok((description, self.sigmas?))
    }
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
    request: Checked<Request>,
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
        None if request?.times()?.is_some() => only(&["t"], declare),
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
