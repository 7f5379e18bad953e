//! The sections of a study file, all without fault, joined into one problem.

use sinodal_config::{Checked, borrowed};
use sinodal_expr::Unary;
use sinodal_problem::{Data, Loss, Objective, Observable, Output, Parameter, Problem, Synthetic, System};

use crate::data::observed::Observed;
use crate::data::truth;
use crate::derived;
use crate::design::{self, Design};
use crate::equations::Equations;
use crate::forecast;
use crate::free::Free;
use crate::model::Model;
use crate::noise::{Criterion, ErrorModel, OutputNoise, Score};
use crate::parameters::{self, Parameters};
use crate::request::Request;
use crate::responses::Wanted;
use crate::sections::Sections;

/// What the rest of the study adds to its sections.
pub(crate) struct Parts<'a, 'b> {
    pub(crate) seed: u64,
    pub(crate) request: Request<'a>,
    pub(crate) model: &'b Model<'a>,
    /// As the study declares them, and with a copy for each value of a `per`.
    pub(crate) declared: &'b Parameters<'a>,
    pub(crate) expanded: &'b Parameters<'a>,
    /// The free ones of the latter.
    pub(crate) parameters: &'b [Parameter],
    pub(crate) responses: Vec<Wanted>,
}

/// The error model comes back too, to place an error in making the data.
pub(crate) fn assemble<'a>(
    sections: Sections<'a>,
    parts: Parts<'a, '_>,
) -> Checked<(Problem, Option<ErrorModel<'a>>)> {
    let Sections { equations, names, errors, observed, file, recipe, scalar, priors, .. } = sections;
    let Parts { seed, request, model, declared, expanded, parameters, responses } = parts;
    let Observed { mut design, copies, noise_names, noises, observations, measurements, covariates } =
        observed?;
    let (errors, mut system) = (errors?, system_of(equations, model, &design, &noises)?);

    let data = match (recipe?, &errors) {
        (Some(recipe), Some(errors)) => {
            let generator = recipe.constants.iter().any(Option::is_some).then(|| {
                let constants = declared.constants.iter().zip(&recipe.constants);
                let constants: Vec<_> = constants.map(|((_, own), truth)| truth.map_or(*own, Ok)).collect();
                let mut equations = Equations::build(model, declared, &constants, borrowed(&names));
                let (measured, outputs): (Vec<usize>, _) =
                    (noises.iter().map(|noise| noise.output).collect(), model.output_names()?);
                // Only a likelihood draws its own noise, so only there do the true constants reach it.
                let noises = match errors.criterion {
                    Criterion::Likelihood => errors.lower(
                        Ok(&measured),
                        &noise_names,
                        &outputs,
                        &equations.scope,
                        &mut equations.graph,
                    )?,
                    _ => noises.iter().map(|&noise| OutputNoise { arguments: [None; 2], ..noise }).collect(),
                };
                equations.bind(model, &design.bindings)?;
                system_of(equations, model, &design, &noises)
            });
            let limits = truth::limits(&observations, &measurements);
            Data::Synthetic(Box::new(Synthetic {
                generator: generator.transpose()?,
                disturbance: recipe.disturbance,
                limits,
            }))
        }
        _ => Data::Measured(measurements),
    };
    let objective = match (scalar?, &errors) {
        (Some(scalar), _) => scalar,
        (None, Some(errors)) => Objective::Data { data, loss: loss_of(errors.criterion, &mut system) },
        (None, None) => Objective::None,
    };
    for (index, condition) in design.conditions.iter_mut().enumerate() {
        condition.parameters = parameters::positions_in(&copies, index);
    }
    derived::settle_spans(&mut system, &mut design.conditions, model.clock?);
    let responses =
        responses.into_iter().flat_map(|chosen| chosen.settled(&system, &design.conditions)).collect();
    let with_prior = |(parameter, free): (&Parameter, &Free)| Parameter {
        prior: priors[free.declared],
        ..parameter.clone()
    };
    let parameters = parameters.iter().zip(&expanded.free).map(with_prior).collect();
    let Design { conditions, bindings, .. } = design;
    let forecast = Vec::new();
    let mut problem = Problem {
        seed,
        parameters,
        system,
        conditions,
        observations,
        covariates,
        objective,
        responses,
        forecast,
    };
    problem.forecast = forecast::read(request, &problem, model.clock?)?;
    design::check_inputs(&problem, &bindings, model, file)?;

    Ok((problem, errors))
}

fn system_of(
    equations: Equations,
    model: &Model,
    design: &Design,
    noises: &[OutputNoise],
) -> Checked<System> {
    let (kind, values) = (equations.kind(model)?, equations.outputs?);
    let output = |(name, &value): (&str, &_)| Output { name: name.to_owned(), value: Some(value) };
    let observable = |&OutputNoise { output, noise, arguments, .. }: &OutputNoise| Observable {
        output,
        value: values[output],
        noise,
        arguments,
    };
    Ok(System {
        graph: equations.graph,
        derived: derived::named(model, equations.derived?),
        kind,
        coordinates: design.coordinates.clone(),
        grouped_by: design.grouped_by.clone(),
        outputs: model.output_names()?.into_iter().zip(&values).map(output).collect(),
        observables: noises.iter().map(observable).collect(),
    })
}

fn loss_of(criterion: Criterion, system: &mut System) -> Loss {
    match criterion {
        Criterion::Residuals { norm } => Loss::Residuals { norm },
        Criterion::Likelihood => Loss::Likelihood,
        Criterion::Score(Score::Nse) => Loss::Nse,
        Criterion::Score(Score::Kge) => Loss::Kge,
        Criterion::Score(Score::LogNse) => Loss::LogNse(
            system.observables.iter().map(|each| system.graph.unary(Unary::Ln, each.value)).collect(),
        ),
    }
}
