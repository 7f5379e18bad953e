//! Ordinary differential equations: which solver takes which points.

mod block;
mod breakpoints;
mod clocks;
mod control;
mod dense;
mod driver;
mod explicit;
mod jacobian;
mod lu;
mod pieces;
mod stiff;
mod switching;
mod tolerances;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) use breakpoints::Breakpoints;
use sinodal_expr::tape::InstructionSet;
use sinodal_expr::{Graph, Node};
pub(crate) use switching::jumps_with_states;

use self::block::Stepper;
use self::driver::{Driver, Job};
use self::explicit::Explicit;
use self::jacobian::Jacobian;
use self::stiff::Stiff;
use crate::definition::{Dynamics, Solver, SolverOptions};
use crate::interface::{Evaluator, Sink};
use crate::simd::{NARROW, WIDE, WIDEST};
use crate::system::System;

pub(crate) struct Ode {
    system: System,
    options: SolverOptions,
    breakpoints: Arc<Breakpoints>,
    /// The parameters whose sensitivities follow the model's own states, a copy of them for each.
    columns: Range<usize>,
    graph: Graph,
    rates: Vec<Node>,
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
        Ode {
            system,
            options,
            breakpoints,
            columns,
            graph,
            rates: dynamics.update,
            jacobian: OnceLock::new(),
        }
    }

    /// The number of states without their sensitivities.
    fn own_states(&self) -> usize {
        self.system.state_count / (1 + self.columns.len())
    }

    fn end(&self) -> f64 {
        self.system.times().last().copied().unwrap_or(self.system.start)
    }

    /// Returns the jobs that `solver` leaves to the stiff one, as only [`Solver::Auto`] does.
    fn solve(&self, solver: Solver, points: &[&[f64]], jobs: &[Job], sink: Sink) -> Vec<Job> {
        if self.system.suits_widest_block(jobs.len()) {
            self.solve_in::<WIDEST>(solver, points, jobs, sink)
        } else if self.system.suits_wide_block(jobs.len()) {
            self.solve_in::<WIDE>(solver, points, jobs, sink)
        } else {
            self.solve_in::<NARROW>(solver, points, jobs, sink)
        }
    }

    fn solve_in<const N: usize>(
        &self,
        solver: Solver,
        points: &[&[f64]],
        jobs: &[Job],
        sink: Sink,
    ) -> Vec<Job> {
        let stepper: &mut dyn Stepper<N> = if solver == Solver::Stiff {
            let build = || Jacobian::new(self.graph.clone(), &self.rates, self.own_states());
            &mut Stiff::new(self.jacobian.get_or_init(build), &self.system)
        } else {
            &mut Explicit
        };
        Driver::new(self, stepper, solver == Solver::Auto, points, jobs, sink).run()
    }
}

impl Evaluator for Ode {
    fn evaluate(&self, points: &[&[f64]], sink: Sink) {
        let jobs: Vec<_> = (0..points.len()).map(Job::new).collect();
        let stiff_jobs = self.solve(self.options.solver, points, &jobs, sink);
        if !stiff_jobs.is_empty() {
            self.solve(Solver::Stiff, points, &stiff_jobs, sink);
        }
    }
}
