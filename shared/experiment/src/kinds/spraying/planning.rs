//! The doses of a spraying plan as a problem for `projected-gradient`.
//!
//! A variable is a dose as a multiple of the uniform one, so the problem has one scale on every site.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_dengue::{Dengue, Dose, Trace};
use sinodal_method::{
    Affine, Answer, Failure, FitPlan, Form, Method, Minimization, OptionValue, Quadratic, Reply, Step, Stop,
    Variable, Want, fit_start,
};
use sinodal_problem::{Coupling, Simulation, failure};

pub(crate) struct Planning {
    pub(crate) dengue: Arc<Dengue>,
    /// The study's own, once that is whole.
    pub(crate) coupling: Option<Coupling>,
    pub(crate) point: Vec<f64>,
    pub(crate) end: usize,
    /// Those before `end` on which it may spray.
    pub(crate) days: Vec<usize>,
    pub(crate) budget: f64,
    pub(crate) max_dose: f64,
    /// Of the whole search, which the method sees a round at a time.
    pub(crate) iterations: u64,
    /// The method's other options.
    pub(crate) options: Vec<(String, OptionValue)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Strategy {
    None,
    Uniform,
    Optimized,
}

/// How a stretch of the search ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Round {
    pub(crate) stop: Stop,
    pub(crate) iterations: u64,
    pub(crate) evaluations: u64,
    pub(crate) failed: u64,
}

impl Planning {
    pub(crate) const METHOD: &str = "projected-gradient";

    fn coupling(&self) -> &Coupling {
        self.coupling.as_ref().expect("the loader has set it")
    }

    pub(crate) fn dose_count(&self) -> usize {
        self.days.len() * self.dengue.sprayed_cells.len()
    }

    pub(crate) fn uniform_dose(&self) -> f64 {
        self.budget / (self.dose_count() as f64 * self.dengue.site.grid.hectares())
    }

    pub(crate) fn method(&self, iterations: u64) -> Method {
        let limit = ("iterations".to_owned(), OptionValue::Integer(iterations as i64));
        let options = |_: &str| self.options.iter().cloned().chain([limit.clone()]).collect();
        Method::configure(Self::METHOD, &options).and_then(Result::ok).expect("the options have been checked")
    }

    /// The model under a plan. Only [`Strategy::Optimized`] reads `multiples`.
    pub(crate) fn simulate(&self, strategy: Strategy, multiples: &[f64]) -> Result<Simulation, Failure> {
        let (cells, uniform) = (&self.dengue.sprayed_cells, self.uniform_dose());
        let places = self.days.iter().flat_map(|&day| cells.iter().map(move |&cell| (day, cell)));
        let dose = |(index, (day, cell)): (usize, (usize, usize))| {
            let amount = match strategy {
                Strategy::None => 0.0,
                Strategy::Uniform => uniform,
                Strategy::Optimized => (uniform * multiples[index]).min(self.max_dose),
            };
            (amount > 0.0).then_some(Dose { day, cell, amount })
        };
        let plan = places.enumerate().filter_map(dose).collect();
        let simulator = Arc::new(Dengue::clone(&self.dengue).with_plan(plan));
        let days = (0..=self.end).map(|day| day as f64).collect();
        let mut simulation = self.coupling().simulate(simulator, days, &self.point)?;
        if strategy != Strategy::Optimized {
            simulation.details = Default::default();
        }
        Ok(simulation)
    }

    fn minimization(&self, multiples: &[f64]) -> Minimization {
        let count = multiples.len() as f64;
        let max = (self.max_dose / self.uniform_dose()).clamp(1.0, count);
        let variable =
            |&start: &f64| Variable { min: 0.0, max, log: false, start: Some(start.clamp(0.0, max)) };
        let linear =
            Affine { constant: -1.0, weights: (0..multiples.len()).map(|at| (at, 1.0 / count)).collect() };
        let form = Form::Scalar { is_equality: vec![true] };
        Minimization {
            quadratics: vec![None, Some(Quadratic { linear, ..Quadratic::default() })],
            ..Minimization::new(multiples.iter().map(variable).collect(), form, true)
        }
    }

    /// Searches on from `multiples`, and leaves the best plan there. `heed` hears each reply, and may end it.
    pub(crate) fn improve<Halt>(
        &self,
        multiples: &mut Vec<f64>,
        iterations: u64,
        heed: &mut dyn FnMut(&Form, &Reply) -> Result<(), Halt>,
    ) -> Result<Result<Round, Failure>, Halt> {
        let values = self.dengue.values(&self.coupling().inputs(&self.point));
        let scenario =
            match values.as_ref().map_err(|cause| *cause).and_then(|values| self.dengue.scenario(values)) {
                Ok(scenario) => scenario,
                Err(cause) => return Ok(Err(failure::of_model(cause))),
            };
        let (cells, uniform, count) =
            (&self.dengue.sprayed_cells, self.uniform_dose(), multiples.len() as f64);
        let first_of = |day: usize| self.days.binary_search(&day).ok().map(|place| place * cells.len());
        // The method asks for a gradient where it has just asked for the cost, so the way out is kept.
        let mut latest: Option<(Vec<f64>, Trace)> = None;
        let mut answer = |want: Want, point: Vec<f64>| {
            let doses = |day: usize, doses: &mut [f64]| {
                doses.fill(0.0);
                let today = first_of(day).map_or(&[][..], |first| &point[first..]);
                cells.iter().zip(today).for_each(|(&cell, multiple)| doses[cell] = uniform * multiple);
            };
            let known = latest.take().filter(|(earlier, _)| *earlier == point);
            let trace = known.map_or_else(|| scenario.trace(&doses, self.end), |(_, trace)| trace);
            if want != Want::Jacobian {
                let terms = vec![trace.cost, point.iter().sum::<f64>() / count - 1.0];
                latest = Some((point, trace));
                return finite(terms).map(Answer::Terms);
            }
            let mut entries = vec![1.0 / count; 2 * point.len()];
            scenario.gradient(trace, &doses, &mut |day, slopes| {
                let Some(first) = first_of(day) else { return };
                (first..).zip(cells).for_each(|(index, &cell)| entries[2 * index] = uniform * slopes[cell]);
            });
            finite(entries).map(Answer::Jacobian)
        };

        let problem = Arc::new(self.minimization(multiples));
        let plan = FitPlan { pipeline: vec![self.method(iterations)], max_evaluations: None };
        let mut search = fit_start(problem.clone(), Arc::new(plan), 0, 0);
        loop {
            match search.ask() {
                Step::Evaluate(ask) => {
                    let reply = |point| {
                        let reply = answer(ask.want, point);
                        heed(&problem.form, &reply).map(|()| reply)
                    };
                    search.tell(ask.points.into_iter().map(reply).collect::<Result<_, _>>()?);
                }
                Step::Done(outcome) => {
                    *multiples = outcome.point;
                    let (stop, iterations) = (outcome.stop, outcome.iterations);
                    let (evaluations, failed) = (outcome.evaluations, outcome.failed);
                    return Ok(outcome.score.map(|_| Round { stop, iterations, evaluations, failed }));
                }
            }
        }
    }
}

fn finite(numbers: Vec<f64>) -> Result<Vec<f64>, Failure> {
    if numbers.iter().all(|number| number.is_finite()) { Ok(numbers) } else { Err(failure::not_finite()) }
}
