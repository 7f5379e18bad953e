//! The subject of a study whose own file states its model, data and objective.

use std::sync::Arc;

use sinodal_config::wording::{listed, number, quoted};
use sinodal_config::{Checked, Field, Files, Table, borrowed, check_all};
use sinodal_method::{Form, Spelled};
use sinodal_model::Simulator;
use sinodal_problem::{Coupling, Evaluator};

use crate::assembly::{self, Parts};
use crate::data::DATA;
use crate::model::{self, Model};
use crate::objective::Goal;
use crate::parameters::{self, Parameters};
use crate::request::{Request, TIMES, Wants};
use crate::responses::Wanted;
use crate::sections::{self, Sections};
use crate::simulator::SimulatorKind;
use crate::subject::{Built, DefaultPoint, Groundwork, Subject};
use crate::{forecast, reach, responses, timing, unusable};

struct Native<'a> {
    root: &'a Table<'a>,
    request: Request<'a>,
    kinds: &'static [SimulatorKind],
    /// As the study declares them, and with a copy for each value of a `per`.
    declared: &'a Parameters<'a>,
    parameters: &'a Parameters<'a>,
    model: &'a Model<'a>,
    sections: Sections<'a>,
    responses: Checked<Vec<Wanted>>,
}

pub(crate) fn with_subject<'a, T>(
    root: &'a Table<'a>,
    request: Checked<Request<'a>>,
    kinds: &'static [SimulatorKind],
    files: &mut Files,
    experiment: impl for<'s> FnOnce(Box<dyn Subject<'s> + 's>, &mut Files) -> Checked<T>,
) -> Checked<T> {
    let declared = &parameters::read(root, root.peek(DATA).is_some(), files);
    let model = &model::read(root, declared, kinds, files)?;
    model.describe();
    declared.describe(root);
    let (sections, expanded) = sections::read(root, model, declared, request, files);
    let request = request.and_then(|request| forecast::field(request).map(|_| request));
    let (request, parameters, responses) = (request?, expanded.as_ref().unwrap_or(declared), Ok(Vec::new()));
    experiment(
        Box::new(Native { root, request, kinds, declared, parameters, model, sections, responses }),
        files,
    )
}

impl<'a> Subject<'a> for Native<'a> {
    fn parameters(&self) -> &'a Parameters<'a> {
        self.parameters
    }

    fn truth(&self) -> Checked<Option<&[f64]>> {
        Ok(borrowed(&self.sections.recipe)?.as_ref().map(|recipe| &recipe.truth[..]))
    }

    /// The `start` values, or else the truth.
    fn default_point(&self) -> Checked<DefaultPoint> {
        match (self.request.wants, self.sections.goal) {
            (Wants::Simulation, Ok(Goal::Data(data))) => {
                // A fit's study may have `times` for its forecast.
                let cause =
                    [data, self.request.kind_field].into_iter().max_by_key(|field| field.item.layer());
                self.request.table.set_aside(TIMES, cause, "beside [data]")
            }
            (Wants::Simulation, _) => self.request.table.pass_over(TIMES),
            _ => {}
        }
        let free = &self.parameters.free;
        let values = check_all(free.iter().enumerate().map(|(index, free)| {
            if let Some(start) = free.variable?.start {
                return Ok(start);
            }
            self.truth()?.map(|truth| truth[index]).ok_or_else(|| {
                let message = format!("{} has no value to simulate with", quoted(&free.name));
                free.field.key_error(message, "give it a `start`, or make it a constant")
            })
        }))?;
        let text = listed(free.iter().zip(&values).map(|(free, value)| match free.domain.spell(*value) {
            Spelled::Real(value) => format!("{} = {}", free.name, number(value)),
            other => format!("{} = {other}", free.name),
        }));
        Ok(DefaultPoint { values, text })
    }

    fn form(&self) -> Checked<Option<Form>> {
        self.sections.form()
    }

    fn sigma_known(&self) -> Checked<bool> {
        Ok(borrowed(&self.sections.errors)?.as_ref().is_some_and(|errors| errors.sigma_known))
    }

    fn objective_field(&self) -> Checked<Option<Field<'a>>> {
        Ok(match self.sections.goal? {
            Goal::Data(field) | Goal::Scalar(field) => Some(field),
            Goal::None => None,
        })
    }

    fn end(&self) -> Checked<Option<f64>> {
        self.sections.has_rows().and(self.model.end)
    }

    fn simulator(&self) -> Option<Arc<dyn Simulator>> {
        self.model.setup.as_ref().map(|setup| setup.simulator.clone())
    }

    fn read_responses(&mut self) -> Checked<usize> {
        self.responses = responses::read(self.request, self.model, &self.sections);
        borrowed(&self.responses).map(Vec::len)
    }

    fn build(self: Box<Self>, groundwork: Groundwork, files: &mut Files) -> Checked<Built> {
        let Native { root, request, kinds, declared, parameters, model, sections, responses } = *self;
        let Groundwork { seed, parameters: free, mut fingerprint, simd } = groundwork;
        let parts = Parts {
            seed,
            request,
            model,
            declared,
            expanded: parameters,
            parameters: free,
            responses: responses?,
        };
        let (problem, errors) = assembly::assemble(sections, parts)?;
        reach::warn_of_unused_parameters(&problem, declared, root.notes);
        crate::events::warn_of_instants(&problem.system, model);
        reach::check_names_in_use(declared, model, root.notes);
        timing::check(&problem, model, request.wants.estimates());
        let coupling = if request.wants == Wants::Simulator { Coupling::of(&problem) } else { None };

        let hooks = model.setup.as_ref().and_then(|setup| setup.hooks.as_deref());
        let build = || Evaluator::new(problem, simd);
        let evaluator = match hooks {
            Some(hooks) => hooks.around_truth(Box::new(build), seed, &mut fingerprint, files),
            None => build().map_err(|error| (error, None)),
        };
        let mut evaluator =
            evaluator.map_err(|error| unusable::report(error, kinds, root, errors.as_ref()))?;
        let mut roundings = Vec::new();
        if let Some(hooks) = hooks {
            roundings = hooks.roundings(parameters, free);
            evaluator.set_roundings(roundings.clone());
        }
        Ok(Built { evaluator, fingerprint, roundings, coupling })
    }
}
