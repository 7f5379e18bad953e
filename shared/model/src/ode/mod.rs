//! Ordinary differential equations: which solver takes which points.

mod block;
mod breakpoints;
mod clocks;
mod control;
mod dense;
mod driver;
mod explicit;
mod followed;
mod hybrid;
mod jacobian;
mod lu;
mod model;
mod pieces;
mod solving;
mod stiff;
mod switching;
mod tangents;
mod tolerances;
mod trajectory;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) use breakpoints::Breakpoints;
pub(crate) use model::OdeModel;
use sinodal_expr::tape::InstructionSet;
use sinodal_expr::{Graph, Node};
pub(crate) use switching::jumps_with_states;
pub(crate) use tangents::{COLUMNS_IN_A_VECTOR, Columns, MOST_COLUMNS, TangentEquations};
pub(crate) use trajectory::{Request, Trajectory};

use self::jacobian::Jacobian;
use crate::definition::{Dynamics, SolverOptions};
use crate::system::System;

/// What each knot of a signal, or event at a fixed time, adds to the step budget: enough to follow a stiff transient after it.
const STEPS_PER_KNOT: u64 = 200;

pub(crate) struct Ode {
    system: System,
    options: SolverOptions,
    breakpoints: Arc<Breakpoints>,
    /// The parameters whose sensitivities come after the model's own states, a copy of them for each. Only the
    /// explicit solver takes any.
    columns: Range<usize>,
    all_states: Vec<usize>,
    graph: Graph,
    dynamics: Dynamics,
    jacobian: OnceLock<Jacobian>,
}

impl Ode {
    pub(crate) fn new(
        graph: Graph,
        dynamics: Dynamics,
        outputs: &[Node],
        options: SolverOptions,
        breakpoints: Arc<Breakpoints>,
        columns: Range<usize>,
        instructions: InstructionSet,
    ) -> Ode {
        let mut system = System::new(&graph, &dynamics, outputs, instructions);
        system.update = system.update.with_quick_powers();
        let all_states = (0..system.state_count).collect();
        Ode { system, options, breakpoints, columns, all_states, graph, dynamics, jacobian: OnceLock::new() }
    }

    /// The number of states without their sensitivities.
    fn own_states(&self) -> usize {
        self.system.state_count / (1 + self.columns.len())
    }

    fn step_budget(&self) -> u64 {
        self.options.max_steps.saturating_add(STEPS_PER_KNOT * self.breakpoints.knot_count())
    }

    /// How many states an error is averaged over. Events may add many that never move.
    fn error_count(&self) -> f64 {
        let is_hybrid = self.breakpoints.hybrid.is_some();
        let counts = |rate: &&Node| !is_hybrid || self.graph.as_constant(**rate) != Some(0.0);
        self.dynamics.update.iter().filter(counts).count().max(1) as f64
    }

    fn jacobian(&self) -> &Jacobian {
        assert!(self.columns.is_empty(), "stiff sensitivities follow a trajectory");
        self.jacobian.get_or_init(|| Jacobian::new(self.graph.clone(), &self.dynamics.update))
    }
}
