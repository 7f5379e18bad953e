//! An ODE as a model, and the choice between its two ways to derivatives.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use sinodal_expr::Input;
use sinodal_expr::tape::InstructionSet;

use super::followed::Followed;
use super::{Breakpoints, MOST_COLUMNS, Ode};
use crate::definition::{Definition, Kind, Solver};
use crate::interface::{Evaluator, Model, Sink, even_groups};
use crate::sensitivity::{self, MOST_COPIES};

/// With fewer tangents than this, lanes are better spent on points than on columns.
const LEAST_FOLLOWED_TANGENTS: usize = 128;
/// Copies of the states need no Jacobian, so they serve where one would cost this many times the rates.
const DENSE_JACOBIAN: usize = 16;

pub(crate) struct OdeModel {
    definition: Definition,
    instructions: InstructionSet,
    breakpoints: Arc<Breakpoints>,
    solver: Solver,
    /// Whether an explicit solve carries its tangents as copies of the states, which events would not carry.
    has_copies: bool,
    groups: Vec<Range<usize>>,
    values: OnceLock<Arc<Ode>>,
    /// For each group.
    copied: Vec<OnceLock<Ode>>,
    followed: Vec<OnceLock<Followed>>,
}

impl OdeModel {
    pub(crate) fn new(mut definition: Definition, instructions: InstructionSet) -> OdeModel {
        let Definition { graph, parameter_count, kind: Kind::Ode(dynamics, options), .. } = &mut definition
        else {
            unreachable!("this is an ODE")
        };
        let breakpoints = Arc::new(Breakpoints::find(graph, dynamics, options));
        let states: Vec<Input> = (0..dynamics.update.len() as u32).map(Input::State).collect();
        let has_copies = options.solver != Solver::Stiff
            && breakpoints.hybrid.is_none()
            && (*parameter_count <= MOST_COPIES
                || *parameter_count * states.len() < LEAST_FOLLOWED_TANGENTS
                || !graph.has_sparse_partials(&dynamics.update, &states, DENSE_JACOBIAN));
        let groups = even_groups(*parameter_count, if has_copies { MOST_COPIES } else { MOST_COLUMNS });
        OdeModel {
            instructions,
            breakpoints,
            solver: options.solver,
            has_copies,
            values: OnceLock::new(),
            copied: groups.iter().map(|_| OnceLock::new()).collect(),
            followed: groups.iter().map(|_| OnceLock::new()).collect(),
            groups,
            definition,
        }
    }

    /// `columns` are the parameters whose sensitivities `definition` carries among its states.
    fn build(&self, definition: Definition, columns: Range<usize>) -> Ode {
        let Definition { graph, outputs, kind: Kind::Ode(dynamics, options), .. } = definition else {
            unreachable!("this is an ODE")
        };
        Ode::new(graph, dynamics, &outputs, options, self.breakpoints.clone(), columns, self.instructions)
    }

    fn values(&self) -> &Arc<Ode> {
        self.values.get_or_init(|| Arc::new(self.build(self.definition.clone(), 0..0)))
    }

    fn followed(&self, group: usize) -> &Followed {
        let build =
            || Followed::new(self.values().clone(), &self.definition.outputs, self.groups[group].clone());
        self.followed[group].get_or_init(build)
    }
}

impl Model for OdeModel {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.values().evaluate(points, sink);
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, group: usize, points: &[&[f64]], sink: Sink) {
        if !self.has_copies {
            return self.followed(group).evaluate(self.solver, points, sink);
        }
        let columns = &self.groups[group];
        let build = || self.build(sensitivity::differentiate(&self.definition, columns), columns.clone());
        let stiff = self.copied[group].get_or_init(build).evaluate_unless_stiff(points, sink);
        if !stiff.is_empty() {
            let points: Vec<&[f64]> = stiff.iter().map(|&index| points[index]).collect();
            self.followed(group)
                .evaluate(Solver::Stiff, &points, &mut |index, outcome| sink(stiff[index], outcome));
        }
    }
}
