//! A model as a set of evaluators: one for its values and one for each group of derivatives.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use sinodal_expr::tape::InstructionSet;

use crate::definition::{Definition, Kind};
use crate::formula::Formula;
use crate::interface::{Evaluator, Model, Sink};
use crate::map::Map;
use crate::ode::{Breakpoints, Ode, jumps_with_states};
use crate::sensitivity;
use crate::simd::Simd;
use crate::simulated::SimulatedModel;

/// Each column of a dynamic model adds a copy of the states, and each group solves for the states again.
const MOST_COLUMNS: usize = 4;

pub fn compile(definition: Definition, simd: Simd) -> Box<dyn Model> {
    match definition {
        Definition { graph, parameter_count, outputs, kind: Kind::Simulated(simulated) } => {
            Box::new(SimulatedModel::new(graph, parameter_count, outputs, simulated))
        }
        _ => Box::new(Compiled::new(definition, simd.resolve())),
    }
}

pub(crate) struct Compiled {
    definition: Definition,
    instructions: InstructionSet,
    /// Only an ODE has any.
    breakpoints: Option<Arc<Breakpoints>>,
    has_exact_derivatives: bool,
    groups: Vec<Range<usize>>,
    values: OnceLock<Box<dyn Evaluator>>,
    derivatives: Vec<OnceLock<Box<dyn Evaluator>>>,
}

impl Compiled {
    pub(crate) fn new(mut definition: Definition, instructions: InstructionSet) -> Compiled {
        let (breakpoints, has_exact_derivatives) = match &mut definition.kind {
            Kind::Ode(dynamics, options) => (
                Some(Arc::new(Breakpoints::find(&mut definition.graph, dynamics, options))),
                !jumps_with_states(&definition.graph, &dynamics.update),
            ),
            _ => (None, true),
        };
        let columns = definition.parameter_count;
        let count = match definition.kind {
            Kind::Formula { .. } => columns.min(1),
            _ => columns.div_ceil(MOST_COLUMNS),
        };
        Compiled {
            definition,
            instructions,
            breakpoints,
            has_exact_derivatives,
            groups: (0..count).map(|group| group * columns / count..(group + 1) * columns / count).collect(),
            values: OnceLock::new(),
            derivatives: (0..count).map(|_| OnceLock::new()).collect(),
        }
    }

    /// `columns` are the parameters whose sensitivities `definition` carries among its states.
    fn build(&self, definition: Definition, columns: Range<usize>) -> Box<dyn Evaluator> {
        let Definition { graph, outputs, kind, .. } = definition;
        let instructions = self.instructions;
        match kind {
            Kind::Formula { rows, columns } => {
                Box::new(Formula::new(&graph, &outputs, rows, columns, instructions))
            }
            Kind::Simulated(_) => unreachable!("a simulator is not compiled"),
            Kind::Map(dynamics) => Box::new(Map::new(&graph, &dynamics, &outputs, instructions)),
            Kind::Ode(dynamics, options) => {
                let breakpoints = self.breakpoints.clone().expect("an ODE has breakpoints");
                Box::new(Ode::new(graph, dynamics, &outputs, options, breakpoints, columns, instructions))
            }
        }
    }
}

impl Model for Compiled {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.values.get_or_init(|| self.build(self.definition.clone(), 0..0)).evaluate(points, sink);
    }

    fn has_exact_derivatives(&self) -> bool {
        self.has_exact_derivatives
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, group: usize, points: &[&[f64]], sink: Sink) {
        let columns = &self.groups[group];
        let build = || self.build(sensitivity::differentiate(&self.definition, columns), columns.clone());
        self.derivatives[group].get_or_init(build).evaluate(points, sink);
    }
}
