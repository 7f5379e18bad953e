//! Forward sensitivities along a trajectory that is already known.
//!
//! The tangents `S` of the states obey `S' = J(t) S + F(t)`, where `J` and `F` are the rates' derivatives by the
//! states and by the parameters. That is linear, so a step needs no iteration, and all its matrices are known before it
//! begins. They are evaluated and factorised together, a stage in each lane. The stages are then solved in turn, a
//! column in each lane.

mod explicit;
mod implicit;
mod jumps;
mod linearisation;
mod march;

use std::ops::Range;
use std::sync::OnceLock;

use sinodal_expr::tape::{Lanes, Tape};
use sinodal_expr::{Excerpt, Input, Node, Partial};

use self::march::March;
use super::Ode;
use super::jacobian::compile_partials;
use super::trajectory::{Request, Trajectory};
use crate::definition::Solver;
use crate::interface::Failure;

/// The columns that are solved together, and so share their steps.
pub(crate) const MOST_COLUMNS: usize = 32;
/// Columns cost as much as the next multiple of this.
pub(crate) const COLUMNS_IN_A_VECTOR: usize = 8;
/// Lanes for the stages of one step.
const STAGES: usize = 8;

/// The derivatives of an ODE's rates and initial values, by its states and by some of its parameters.
pub(crate) struct TangentEquations {
    /// Those parameters, ascending.
    arguments: Vec<usize>,
    /// Gives the values for `by_state`, then for `by_argument`.
    tape: Tape,
    /// The row and column of each entry of `J`, by row.
    by_state: Vec<(usize, usize)>,
    /// The row of each entry of `F`, and its position among the arguments.
    by_argument: Vec<(usize, usize)>,
    initial: Excerpt,
    initial_places: Vec<(usize, usize)>,
    /// Where the factorisation keeps each entry of `J`. Only the implicit method needs one.
    cells: OnceLock<Vec<usize>>,
}

/// What to differentiate by, and how closely.
pub(crate) struct Columns<'a> {
    /// For each argument in turn, its derivative by each column.
    pub(crate) seeds: &'a [f64],
    /// For each column, the bounds on the reciprocal of its parameter's size. A tangent need be no more exact
    /// than its state, divided by that size.
    pub(crate) per_size: &'a [Range<f64>],
    /// How many times wider the tolerances are than the states'.
    pub(crate) loosening: f64,
}

/// Receives a row, a position among the wanted states, and that state's tangents there.
pub(crate) type TangentSink<'a> = &'a mut dyn FnMut(usize, usize, &[f64]);

impl TangentEquations {
    pub(crate) fn new(ode: &Ode, arguments: Vec<usize>) -> TangentEquations {
        let (mut graph, count) = (ode.graph.clone(), ode.system.state_count);
        let parameters: Vec<Input> = arguments.iter().map(|&index| Input::Parameter(index as u32)).collect();
        let states: Vec<Input> = (0..count as u32).map(Input::State).collect();
        let by_state = graph.partials(&ode.dynamics.update, &states);
        let by_argument = graph.partials(&ode.dynamics.update, &parameters);
        let initial = graph.partials(&ode.dynamics.initial, &parameters);
        let nodes = |partials: &[Partial]| partials.iter().map(|each| each.node).collect::<Vec<Node>>();
        let places = |partials: &[Partial]| partials.iter().map(|each| (each.root, each.input)).collect();
        let roots = [nodes(&by_state), nodes(&by_argument)].concat();
        TangentEquations {
            arguments,
            tape: compile_partials(&mut graph, count, &roots),
            by_state: places(&by_state),
            by_argument: places(&by_argument),
            initial: Excerpt::new(&graph, &nodes(&initial)),
            initial_places: places(&initial),
            cells: OnceLock::new(),
        }
    }

    /// Gives the tangents of the `wanted` states at each time of `request`, whose path `trajectory` has kept.
    /// A row may be given twice, and then the later stands.
    pub(crate) fn follow(
        &self,
        ode: &Ode,
        (request, trajectory): (Request, &Trajectory),
        columns: &Columns,
        wanted: &[usize],
        sink: TangentSink,
    ) -> Result<(), Failure> {
        if trajectory.was_released {
            return Err(Failure::NotFinite);
        }
        let task = Task { equations: self, ode, request, trajectory, columns, wanted };
        // A spare lane stays zero, so the width changes no result.
        match columns.per_size.len() {
            0..=8 => task.solve::<8>(sink),
            9..=16 => task.solve::<16>(sink),
            17..=24 => task.solve::<24>(sink),
            _ => task.solve::<MOST_COLUMNS>(sink),
        }
    }
}

#[derive(Clone, Copy)]
struct Task<'a> {
    equations: &'a TangentEquations,
    ode: &'a Ode,
    request: Request<'a>,
    trajectory: &'a Trajectory,
    columns: &'a Columns<'a>,
    wanted: &'a [usize],
}

impl Task<'_> {
    fn solve<const W: usize>(self, sink: TangentSink) -> Result<(), Failure> {
        /// Tangents that need this many times the steps of their states are stiff where the states are not,
        /// as at rest.
        const STIFF_MULTIPLE: u64 = 8;
        const LEAST_PATIENCE: u64 = 500;
        let budget = self.ode.step_budget();
        if !self.trajectory.was_stiff {
            let may_switch = self.ode.options.solver == Solver::Auto;
            let patience = STIFF_MULTIPLE * self.trajectory.steps.len() as u64 + LEAST_PATIENCE;
            let outcome = March::<W>::new(self, None).run(if may_switch { patience } else { budget }, sink);
            if outcome.is_ok() || !may_switch {
                return outcome;
            }
        }
        let pattern = &self.ode.jacobian().pattern;
        let cells =
            || self.equations.by_state.iter().map(|&(row, column)| pattern.cell(row, column)).collect();
        March::<W>::new(self, Some((pattern, self.equations.cells.get_or_init(cells)))).run(budget, sink)
    }
}

/// The tangents within one step, as vectors with an entry for each state and a lane for each column.
struct Stages<const W: usize> {
    /// The tangents at the start, their slope there times the step, and what each later stage adds to them.
    known: [Vec<Lanes<W>>; 8],
    /// The first two of those at the end of the step.
    next: [Vec<Lanes<W>>; 2],
    error: Vec<Lanes<W>>,
}

/// The weighted sum of one state's entries in the first `COUNT` vectors. A weight of zero costs nothing.
#[inline(always)]
fn combine<const W: usize, const COUNT: usize>(
    weights: &[f64; COUNT],
    known: &[Vec<Lanes<W>>],
    state: usize,
) -> Lanes<W> {
    let mut sum = known[0][state] * weights[0];
    for index in 1..COUNT {
        if weights[index] != 0.0 {
            sum = sum + known[index][state] * weights[index];
        }
    }
    sum
}

/// Adds `seed * factor`. A column that has no seed gains nothing, even where the factor is infinite.
fn add_where_seeded<const W: usize>(sum: &mut Lanes<W>, seed: &Lanes<W>, factor: f64) {
    for lane in (0..W).filter(|&lane| seed[lane] != 0.0) {
        sum[lane] += seed[lane] * factor;
    }
}
