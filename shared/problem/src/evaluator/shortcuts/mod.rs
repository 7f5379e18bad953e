//! Objectives that need no simulation: a dynamic model's equations, with the data put in for its states.

mod equations;
mod grid;
mod refusals;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use equations::Equations;
use grid::{Grid, Trajectory};
pub(super) use refusals::check_linear;
use sinodal_expr::{Excerpt, Input, Node};
use sinodal_method::{Answer, Refusal, Reply, Score, View, Want, all_finite, sum_of_squares};
use sinodal_stats::Family;

use super::terms::Terms;
use super::values::Values;
use crate::description::{Loss, Problem, StateEquations, SystemKind};
use crate::failure;

/// The measured states of one data set, in each condition.
#[derive(Default)]
pub(super) struct Trajectories(Vec<Vec<Trajectory>>);

/// Initial values and updates. Each is of every measured state, or of each by each parameter in turn.
struct Formulas {
    initial: Excerpt,
    updates: Excerpt,
}

pub(super) struct Shortcuts {
    problem: Arc<Problem>,
    /// For each condition that is fitted. All measure the same states.
    grids: Vec<Grid>,
    views: &'static [View],
    /// Of the measured states.
    initial: Vec<Node>,
    updates: Vec<Node>,
    /// Where each state is among the measured ones, if it is.
    positions: Vec<Option<usize>>,
    values: Formulas,
    derivatives: OnceLock<Formulas>,
}

impl Shortcuts {
    pub(super) fn new(
        problem: &Arc<Problem>,
        equations: &StateEquations,
        fitted: &[usize],
    ) -> Result<Self, Refusal> {
        if problem.system.observables.iter().any(|observable| observable.noise.family == Family::Binomial) {
            return Err(refusals::counts_of_trials());
        }
        if !equations.events.list.is_empty() {
            return Err(refusals::events());
        }
        let mut by_condition = BTreeMap::<usize, Vec<usize>>::new();
        fitted.iter().for_each(|&index| {
            by_condition.entry(problem.observations[index].condition).or_default().push(index)
        });
        let grids: Vec<Grid> = by_condition
            .iter()
            .map(|(&condition, own)| Grid::new(problem, equations, condition, own))
            .collect();
        let is_map = matches!(problem.system.kind, SystemKind::Map(_));
        for grid in &grids {
            refusals::check_measured(problem, equations, grid)?;
            refusals::check_alike(problem, &grids[0], grid)?;
            if is_map {
                refusals::check_unbroken(problem, grid)?;
            }
        }
        let measured = &grids[0].measured;
        let of_measured =
            |nodes: &[Node]| -> Vec<Node> { measured.iter().map(|each| nodes[each.state]).collect() };
        let (initial, updates) = (of_measured(&equations.initial), of_measured(&equations.update));
        let position = |state| measured.binary_search_by_key(&state, |each| each.state).ok();
        let graph = &problem.system.graph;
        Ok(Shortcuts {
            problem: problem.clone(),
            positions: (0..equations.update.len()).map(position).collect(),
            views: if is_map { &[View::Steps] } else { &[View::Slopes, View::Integrals] },
            values: Formulas {
                initial: Excerpt::new(graph, &initial),
                updates: Excerpt::new(graph, &updates),
            },
            derivatives: OnceLock::new(),
            grids,
            initial,
            updates,
        })
    }

    /// The views that have any equation, and how many.
    pub(super) fn equation_counts(&self) -> impl Iterator<Item = (View, usize)> {
        let with_count = |&view: &View| (view, self.equation_count(view));
        self.views.iter().map(with_count).filter(|(_, count)| *count > 0)
    }

    /// Only under a sum of squares are priors on the same footing as these equations.
    pub(super) fn prior_count(&self) -> usize {
        let priors = self.problem.parameters.iter().filter(|parameter| parameter.prior.is_some());
        if matches!(self.problem.loss(), Some(Loss::Residuals { .. })) { priors.count() } else { 0 }
    }

    /// The view that `linear-ls` solves.
    pub(super) fn linear_view(&self) -> Result<View, Refusal> {
        let nodes = [&self.initial[..], &self.updates].concat();
        check_linear(&self.problem, &nodes)?;
        refusals::check_determined(&self.problem, &nodes)?;
        let view = if self.views == [View::Steps] { View::Steps } else { View::Integrals };
        if self.equation_count(view) > 0 { Ok(view) } else { Err(refusals::too_few_times()) }
    }

    pub(super) fn why_no_rates(&self) -> Refusal {
        if self.views == [View::Steps] { refusals::map_has_no_rates() } else { refusals::too_few_times() }
    }

    pub(super) fn trajectories(&self, values: &Values) -> Trajectories {
        let of = |grid: &Grid| {
            grid.measured.iter().map(|state| grid.trajectory(state, &self.problem, values)).collect()
        };
        Trajectories(self.grids.iter().map(of).collect())
    }

    /// `terms` are the problem's own, for their priors.
    pub(super) fn answer(
        &self,
        view: View,
        want: Want,
        point: &[f64],
        data: &Trajectories,
        terms: &Terms,
    ) -> Reply {
        let is_jacobian = want == Want::Jacobian;
        let formulas =
            if is_jacobian { self.derivatives.get_or_init(|| self.differentiated()) } else { &self.values };
        let mut columns = vec![Vec::new(); if is_jacobian { point.len() } else { 1 }];
        for (grid, trajectories) in self.grids.iter().zip(&data.0) {
            let (initial, updates) = self.tabulate(formulas, point, grid, trajectories);
            let (times, mut length) = (&grid.times[..], 0);
            let tables = initial.into_iter().zip(updates.chunks(times.len()));
            for (index, (initial, updates)) in tables.enumerate() {
                let (declared, state) = (index / trajectories.len(), index % trajectories.len());
                let (measured, trajectory) = (&grid.measured[state], &trajectories[state]);
                let parameter = self.problem.conditions[grid.condition].position_of(declared as u32);
                let column = &mut columns[if is_jacobian { parameter } else { 0 }];
                let data_factor = f64::from(!is_jacobian);
                Equations { times, measured, trajectory, initial, updates, data_factor }.append(view, column);
                length = column.len();
            }
            // This condition does not respond to the parameters of others.
            columns.iter_mut().for_each(|column| column.resize(length, 0.0));
        }
        if self.prior_count() > 0 {
            for (parameter, column) in columns.iter_mut().enumerate() {
                terms.append_priors(point, is_jacobian.then_some(parameter), column);
            }
        }
        let numbers = columns.concat();
        let objective = sum_of_squares(&numbers);
        match want {
            Want::Jacobian if all_finite(&numbers) => Ok(Answer::Jacobian(numbers)),
            Want::Jacobian => Err(failure::derivative_not_finite()),
            _ if !objective.is_finite() => Err(failure::not_finite()),
            Want::Gradient => unreachable!("only the whole objective has a cheap gradient"),
            Want::Terms => Ok(Answer::Terms(numbers)),
            Want::Score => Ok(Answer::Score(Score { objective, violation: 0.0 })),
        }
    }

    fn equation_count(&self, view: View) -> usize {
        self.grids.iter().flat_map(|grid| &grid.measured).map(|state| equations::count(view, state)).sum()
    }

    fn differentiated(&self) -> Formulas {
        let (mut graph, count) = (self.problem.system.graph.clone(), self.problem.declared_count() as u32);
        let [initial, updates] = [&self.initial, &self.updates].map(|nodes| {
            let roots: Vec<Node> =
                (0..count).flat_map(|index| graph.derivatives(nodes, Input::Parameter(index))).collect();
            Excerpt::new(&graph, &roots)
        });
        Formulas { initial, updates }
    }

    /// Each initial value, and each update at every row: `updates[formula * rows + row]`.
    fn tabulate(
        &self,
        formulas: &Formulas,
        point: &[f64],
        grid: &Grid,
        data: &[Trajectory],
    ) -> (Vec<f64>, Vec<f64>) {
        let condition = &self.problem.conditions[grid.condition];
        let value_at = |row: usize, input| match input {
            Input::Parameter(declared) => point[condition.position_of(declared)],
            Input::State(state) => {
                data[self.positions[state as usize].expect("the states that are read are measured")].values
                    [row]
            }
            _ => grid::given(condition, grid.times[row], input),
        };
        let (rows, mut scratch) = (grid.times.len(), Vec::new());
        let initial: Vec<f64> =
            formulas.initial.evaluate(&|input| value_at(0, input), &mut scratch).collect();
        let mut updates = vec![0.0; initial.len() * rows];
        for row in 0..rows {
            let values = formulas.updates.evaluate(&|input| value_at(row, input), &mut scratch);
            updates.iter_mut().skip(row).step_by(rows).zip(values).for_each(|(slot, value)| *slot = value);
        }
        (initial, updates)
    }
}
