//! Objectives that need no simulation: a dynamic model's equations, with the data put in for its states.

mod equations;
mod grid;
mod refusals;

use std::sync::LazyLock;

use sinodal_expr::{Excerpt, Input, Node};
use sinodal_method::{Answer, Form, Refusal, Reply, Score, View, Want, sum_of_squares};
use sinodal_model::{Dynamics, Kind};

use super::all_finite;
use super::terms::Terms;
use crate::description::{Cell, Description};
use crate::failure;
use equations::Equations;
use grid::{Grid, Track};

pub(super) use refusals::check_linear;

/// The measured states of one data set.
#[derive(Default)]
pub(super) struct Tracks(Vec<Track>);

/// Initial values and updates. Each is of every measured state, or of each by each parameter in turn.
struct Formulas {
    initial: Excerpt,
    updates: Excerpt,
}

pub(super) struct Shortcuts {
    grid: Grid,
    views: &'static [View],
    /// The initial values and updates of the measured states.
    nodes: Vec<Node>,
    /// Where each state is among the measured ones, if it is.
    positions: Vec<Option<usize>>,
    values: Formulas,
    derivatives: LazyLock<Formulas, Box<dyn FnOnce() -> Formulas + Send>>,
}

impl Shortcuts {
    pub(super) fn new(
        description: &Description,
        dynamics: &Dynamics,
        cells: &[Cell],
    ) -> Result<Self, Refusal> {
        let grid = Grid::new(description, dynamics, cells);
        refusals::check_measured(description, dynamics, &grid)?;
        let views: &[View] = match description.kind {
            Kind::Map(_) => refusals::check_unbroken(description, &grid).map(|()| &[View::Steps])?,
            _ => &[View::Slopes, View::Integrals],
        };
        let of_measured =
            |nodes: &[Node]| -> Vec<Node> { grid.measured.iter().map(|each| nodes[each.state]).collect() };
        let (initial, updates) = (of_measured(&dynamics.initial), of_measured(&dynamics.update));
        let (mut graph, parameters) = (description.graph.clone(), description.variables.len() as u32);
        let position = |state| grid.measured.binary_search_by_key(&state, |each| each.state).ok();
        Ok(Shortcuts {
            positions: (0..dynamics.update.len()).map(position).collect(),
            grid,
            views,
            nodes: [&initial[..], &updates[..]].concat(),
            values: Formulas {
                initial: Excerpt::new(&graph, &initial),
                updates: Excerpt::new(&graph, &updates),
            },
            derivatives: LazyLock::new(Box::new(move || {
                let [initial, updates] = [initial, updates].map(|nodes| {
                    let by_each =
                        (0..parameters).flat_map(|index| graph.derivatives(&nodes, Input::Parameter(index)));
                    let roots: Vec<Node> = by_each.collect();
                    Excerpt::new(&graph, &roots)
                });
                Formulas { initial, updates }
            })),
        })
    }

    /// The views that have any equation.
    pub(super) fn forms(&self, priors: usize) -> impl Iterator<Item = (View, Form)> {
        self.views.iter().filter_map(move |&view| {
            let observations = self.grid.measured.iter().map(|each| equations::count(view, each)).sum();
            (observations > 0).then_some((view, Form::LeastSquares { observations, priors }))
        })
    }

    /// The view that `linear-ls` solves.
    pub(super) fn linear_view(&self, description: &Description) -> Result<View, Refusal> {
        check_linear(description, &self.nodes)?;
        refusals::check_determined(description, &self.nodes)?;
        let view = if self.views == [View::Steps] { View::Steps } else { View::Integrals };
        self.forms(0).find(|(offered, _)| *offered == view).map(|_| view).ok_or_else(refusals::too_few_times)
    }

    pub(super) fn why_no_rates(&self) -> Refusal {
        if self.views == [View::Steps] { refusals::map_has_no_rates() } else { refusals::too_few_times() }
    }

    pub(super) fn tracks(&self, cells: &[Cell]) -> Tracks {
        Tracks(self.grid.measured.iter().map(|measured| self.grid.track(measured, cells)).collect())
    }

    /// `terms` are the study's own, for their priors.
    pub(super) fn answer(
        &self,
        view: View,
        want: Want,
        point: &[f64],
        data: &Tracks,
        terms: &Terms,
    ) -> Reply {
        let is_jacobian = want == Want::Jacobian;
        let (initial, updates) =
            self.tabulate(if is_jacobian { &self.derivatives } else { &self.values }, point, data);
        let (times, mut numbers) = (&self.grid.times[..], Vec::new());
        let mut tables = initial.into_iter().zip(updates.chunks(times.len()));
        for column in 0..if is_jacobian { point.len() } else { 1 } {
            for ((measured, track), (initial, updates)) in
                self.grid.measured.iter().zip(&data.0).zip(&mut tables)
            {
                let data_factor = f64::from(!is_jacobian);
                Equations { times, measured, track, initial, updates, data_factor }
                    .append(view, &mut numbers);
            }
            terms.append_priors(point, is_jacobian.then_some(column), &mut numbers);
        }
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

    /// Each initial value, and each update at every row: `updates[formula * rows + row]`.
    fn tabulate(&self, formulas: &Formulas, point: &[f64], data: &Tracks) -> (Vec<f64>, Vec<f64>) {
        let value_at = |row: usize, input| match input {
            Input::Parameter(index) => point[index as usize],
            Input::State(state) => {
                data.0[self.positions[state as usize].expect("the states that are read are measured")].values
                    [row]
            }
            _ => self.grid.times[row],
        };
        let (rows, mut scratch) = (self.grid.times.len(), Vec::new());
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
