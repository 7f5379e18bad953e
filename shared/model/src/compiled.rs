//! From a definition to a model. A formula or a map has an evaluator for its values, and one for each group of derivatives.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use sinodal_expr::tape::InstructionSet;

use crate::definition::{Definition, Kind};
use crate::events::add_hidden_states;
use crate::formula::Formula;
use crate::interface::{Evaluator, Model, Sink, even_groups};
use crate::map::Map;
use crate::ode::OdeModel;
use crate::sensitivity::{self, MOST_COPIES};
use crate::simd::Simd;
use crate::simulated::SimulatedModel;

pub fn compile(definition: Definition, simd: Simd) -> Box<dyn Model> {
    match definition {
        Definition { graph, parameter_count, outputs, kind: Kind::Simulated(simulated) } => {
            Box::new(SimulatedModel::new(graph, parameter_count, outputs, simulated, simd))
        }
        _ => compile_equations(definition, simd.resolve()),
    }
}

pub(crate) fn compile_equations(mut definition: Definition, instructions: InstructionSet) -> Box<dyn Model> {
    let is_map = matches!(definition.kind, Kind::Map(_));
    if let Kind::Map(dynamics) = &mut definition.kind {
        dynamics.signals.iter_mut().for_each(|signal| Arc::make_mut(signal).meet_steps_from(dynamics.start));
    }
    if let Kind::Ode(dynamics, _) | Kind::Map(dynamics) = &mut definition.kind {
        add_hidden_states(&mut definition.graph, dynamics, &mut definition.outputs, is_map);
    }
    let most_columns = match definition.kind {
        Kind::Ode(..) => return Box::new(OdeModel::new(definition, instructions)),
        Kind::Map(_) => MOST_COPIES,
        _ => usize::MAX,
    };
    let groups = even_groups(definition.parameter_count, most_columns);
    let derivatives = groups.iter().map(|_| OnceLock::new()).collect();
    Box::new(Compiled { definition, instructions, groups, values: OnceLock::new(), derivatives })
}

struct Compiled {
    definition: Definition,
    instructions: InstructionSet,
    groups: Vec<Range<usize>>,
    values: OnceLock<Box<dyn Evaluator>>,
    derivatives: Vec<OnceLock<Box<dyn Evaluator>>>,
}

impl Compiled {
    fn build(&self, Definition { graph, outputs, kind, .. }: Definition) -> Box<dyn Evaluator> {
        match kind {
            Kind::Formula { rows, columns } => {
                Box::new(Formula::new(&graph, &outputs, rows, columns, self.instructions))
            }
            Kind::Map(dynamics) => Box::new(Map::new(&graph, &dynamics, &outputs, self.instructions)),
            Kind::Ode(..) | Kind::Simulated(_) => unreachable!("these have models of their own"),
        }
    }
}

impl Model for Compiled {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.values.get_or_init(|| self.build(self.definition.clone())).evaluate(points, sink);
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, group: usize, points: &[&[f64]], sink: Sink) {
        let build = || self.build(sensitivity::differentiate(&self.definition, &self.groups[group]));
        self.derivatives[group].get_or_init(build).evaluate(points, sink);
    }
}
