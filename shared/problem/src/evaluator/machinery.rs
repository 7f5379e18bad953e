//! All of an evaluator that does not depend on the observed values, so that replicates can share it.

use std::sync::{Arc, OnceLock};

use sinodal_method::{Form, Minimization, Refusal, Structure, View, Views};
use sinodal_model::Simd;

use super::arguments::{self, Source};
use super::comparison::Comparison;
use super::course::Course;
use super::gauge::{Gauge, Spot};
use super::shortcuts::{Shortcuts, Trajectories, check_linear};
use super::synthetic::Truth;
use super::table::Table;
use super::terms::Target;
use super::values::Values;
use super::{multipliers, quadratics, spans, structure};
use crate::description::{Loss, Problem, Reading, Response, SystemKind};

pub(super) struct Machinery {
    pub(super) problem: Arc<Problem>,
    pub(super) simd: Simd,
    pub(super) sources: Vec<[Source; 2]>,
    /// Predicts only what the terms and the responses read.
    pub(super) whole: Comparison,
    pub(super) spans: Vec<Comparison>,
    pub(super) shortcuts: Option<Shortcuts>,
    /// With the name of each.
    pub(super) derived: Option<(Vec<String>, Gauge)>,
    pub(super) forecast: Option<Course>,
    /// All but the forms of the spans, which hold data.
    views: Views,
    structure: Arc<Structure>,
    pub(super) truth: Option<Truth>,
    pub(super) response_names: Vec<String>,
    /// Where each response is among the predictions. `None` is the objective.
    pub(super) response_positions: Vec<Option<usize>>,
    /// A fit or a sweep never pays for what only a simulation needs.
    pub(super) table: OnceLock<Table>,
    /// Nor for what only a posterior's bands need.
    pub(super) at_data: OnceLock<(Gauge, Vec<Spot>)>,
}

/// All that depends on the observed values.
pub(super) struct DataSet {
    pub(super) values: Values,
    pub(super) whole: Target,
    pub(super) spans: Vec<Target>,
    pub(super) trajectories: Trajectories,
}

impl Machinery {
    pub(super) fn new(problem: Arc<Problem>, truth: Option<Truth>, simd: Simd) -> Machinery {
        let (sources, fitted) = (arguments::sources(&problem), problem.fitted());
        // Only a fit has a use for stand-ins, and it has no responses.
        let may_fit_data = !fitted.is_empty() && problem.responses.is_empty();
        let spans = if may_fit_data { spans::all(&problem, &sources, &fitted, simd) } else { Vec::new() };
        let (views, shortcuts) = if may_fit_data { offer(&problem, &fitted) } else { Default::default() };

        let structure =
            Arc::new(if may_fit_data { structure::of(&problem, &fitted) } else { Structure::default() });

        let mut further: Vec<Reading> = problem.responses.iter().filter_map(Response::reading).collect();
        if let (Some(&first), true) = (further.first(), fitted.is_empty()) {
            // Without data the model is solved to its end, whichever times are recorded.
            further.push(Reading { at: problem.conditions[first.condition].at_end(), ..first });
        }
        let whole = Comparison::new(&problem, &sources, problem.loss(), fitted, &further, simd);
        let mut positions = whole.further.iter().copied();
        let position = |response: &Response| response.reading().and_then(|_| positions.next());
        let course = |times: &Vec<f64>| {
            Course::new((&problem, &sources), 0..problem.conditions.len(), times.clone(), simd)
        };
        let forecast = Some(&problem.forecast).filter(|times| !times.is_empty()).map(course);
        Machinery {
            derived: Gauge::of_derived(&problem, simd),
            forecast: forecast.filter(|course| !course.series.is_empty()),
            response_positions: problem.responses.iter().map(position).collect(),
            response_names: problem.responses.iter().map(Response::name).collect(),
            problem,
            simd,
            sources,
            whole,
            spans,
            shortcuts,
            views,
            structure,
            truth,
            table: OnceLock::new(),
            at_data: OnceLock::new(),
        }
    }

    pub(super) fn gauge(&self, view: View) -> Option<&Gauge> {
        match view {
            View::Derived => self.derived.as_ref().map(|(_, gauge)| gauge),
            View::Forecast => self.forecast.as_ref().map(|course| &course.gauge),
            _ => None,
        }
    }

    pub(super) fn data_set(&self, values: Values) -> DataSet {
        let trajectories = self.shortcuts.as_ref().map(|shortcuts| shortcuts.trajectories(&values));
        DataSet {
            whole: values.target(&self.problem, &self.whole),
            spans: self.spans.iter().map(|span| values.target(&self.problem, span)).collect(),
            trajectories: trajectories.unwrap_or_default(),
            values,
        }
    }

    /// What a method may know. `None` for a problem with no objective.
    pub(super) fn minimization(&self, data: &DataSet) -> Option<Minimization> {
        let (form, parameters) = (data.whole.form.clone()?, &self.problem.parameters);
        let (model, mut views) = (self.whole.predictor.model(), self.views.clone());
        let forms = data.spans.iter().filter_map(|span| span.form.clone());
        views.forms.extend((0..).map(View::Span).zip(forms));
        for view in [View::Derived, View::Forecast] {
            views.forms.extend(
                self.gauge(view)
                    .map(|gauge| (view, Form::LeastSquares { observations: gauge.count(), priors: 0 })),
            );
        }
        let has_draws = parameters.iter().any(|parameter| parameter.starts.is_some());
        let variables = parameters.iter().map(|parameter| parameter.variable).collect();
        let has_discrete = parameters.iter().any(|parameter| parameter.domain.is_discrete());
        Some(Minimization {
            multipliers: multipliers::find(&self.problem, &self.whole.observations, &form),
            views,
            domains: parameters
                .iter()
                .filter(|_| has_discrete)
                .map(|parameter| parameter.domain.clone())
                .collect(),
            structure: self.structure.clone(),
            instructions: self.simd.resolve(),
            cheap_gradient: model.has_cheap_gradient(),
            quadratics: quadratics::find(&self.problem),
            draws: parameters.iter().filter(|_| has_draws).map(|parameter| parameter.starts).collect(),
            ..Minimization::new(variables, form, model.has_exact_derivatives())
        })
    }
}

/// Which stand-ins without a simulation the problem can offer a method.
fn offer(problem: &Arc<Problem>, fitted: &[usize]) -> (Views, Option<Shortcuts>) {
    let mut views = Views::default();
    let equations = match &problem.system.kind {
        SystemKind::Simulated { .. } | SystemKind::Network(..) => return (views, None),
        SystemKind::Formula => {
            views.linear = check_linear_formula(problem, fitted).map(|()| View::Whole);
            return (views, None);
        }
        SystemKind::Map(equations) | SystemKind::Ode(equations, _) => equations,
    };
    let shortcuts = Shortcuts::new(problem, equations, fitted);
    match &shortcuts {
        Ok(shortcuts) => {
            let forms = shortcuts.equation_counts().map(|(view, observations)| {
                (view, Form::LeastSquares { observations, priors: shortcuts.prior_count() })
            });
            views.forms.extend(forms);
            (views.linear, views.no_rates) = (shortcuts.linear_view(), shortcuts.why_no_rates());
        }
        Err(refusal) => {
            views.linear = Err(refusal.clone());
            if matches!(problem.system.kind, SystemKind::Ode(..)) {
                views.no_rates = refusal.clone();
            }
        }
    }
    (views, shortcuts.ok())
}

fn check_linear_formula(problem: &Problem, fitted: &[usize]) -> Result<(), Refusal> {
    let mut observables: Vec<usize> =
        fitted.iter().map(|&index| problem.observations[index].observable).collect();
    observables.dedup();
    let node = |observable: usize| match problem.loss() {
        Some(Loss::LogNse(logarithms)) => Ok(logarithms[observable]),
        Some(Loss::Likelihood | Loss::Kge) => {
            let message = "`linear-ls` solves a sum of squares, and neither a likelihood nor `kge` is one";
            Err((message.to_owned(), "use `lm` or `auto`".to_owned()))
        }
        _ => Ok(problem.system.observables[observable].value),
    };
    check_linear(problem, &observables.into_iter().map(node).collect::<Result<Vec<_>, _>>()?)
}
