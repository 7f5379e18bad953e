//! The tapes of a dynamic model, whether a map or an ODE.

use sinodal_expr::tape::{InstructionSet, Tape};
use sinodal_expr::{Graph, Input, Node, Op};

use crate::{Dynamics, NARROW, WIDEST};

/// Past this many recorded numbers for a point, fewer points are in flight at once.
const MOST_WIDE_CELLS: usize = 1 << 20;
/// With more, the widest block no longer fits the processor's first cache.
const MOST_WIDEST_STATES: usize = 6;

/// A tape's varying inputs are the states that it is given, then time.
pub(crate) struct System {
    pub(crate) instructions: InstructionSet,
    pub(crate) start: f64,
    pub(crate) state_count: usize,
    /// Its one varying input is time.
    pub(crate) initial: Tape,
    pub(crate) update: Tape,
    pub(crate) update_reads_time: bool,
    /// The states that the outputs need.
    pub(crate) recorded: Vec<usize>,
    pub(crate) rows: usize,
    /// The time of each row, then infinity.
    pub(crate) padded_times: Vec<f64>,
    pub(crate) output_count: usize,
    /// `None` where the outputs are the recorded states themselves.
    pub(crate) readout: Option<Tape>,
}

impl System {
    pub(crate) fn new(
        graph: &Graph,
        dynamics: &Dynamics,
        outputs: &[Node],
        instructions: InstructionSet,
    ) -> System {
        let as_state = |op| match op {
            Op::Input(Input::State(state)) => Some(state as usize),
            _ => None,
        };
        let (recorded, readout) = match outputs.iter().map(|&node| as_state(graph.op(node))).collect() {
            Some(states) => (states, None),
            None => {
                let states: Vec<_> =
                    graph.inputs_of(outputs).into_iter().map(Op::Input).filter_map(as_state).collect();
                let tape = compile_over_states(graph, states.iter().copied(), outputs);
                (states, Some(tape))
            }
        };
        let state_count = dynamics.update.len();
        System {
            instructions,
            start: dynamics.start,
            state_count,
            initial: Tape::compile(graph, &[Input::Time], &dynamics.initial),
            update: compile_over_states(graph, 0..state_count, &dynamics.update),
            update_reads_time: graph.inputs_of(&dynamics.update).contains(&Input::Time),
            recorded,
            rows: dynamics.times.len(),
            padded_times: [&dynamics.times[..], &[f64::INFINITY]].concat(),
            output_count: outputs.len(),
            readout,
        }
    }

    pub(crate) fn times(&self) -> &[f64] {
        &self.padded_times[..self.rows]
    }

    pub(crate) fn suits_wide_block(&self, point_count: usize) -> bool {
        // With AVX-512 a wide block is two vectors, and costs less than two narrow ones.
        let narrow_rounds = if self.instructions.is_avx512() { 1 } else { 2 };
        point_count > narrow_rounds * NARROW && self.recorded.len() * self.rows <= MOST_WIDE_CELLS
    }

    pub(crate) fn suits_widest_block(&self, point_count: usize) -> bool {
        let gains = self.state_count <= MOST_WIDEST_STATES || self.update.has_quick_powers();
        let fits = 2 * self.recorded.len() * self.rows <= MOST_WIDE_CELLS;
        self.instructions.is_avx512() && point_count >= 3 * WIDEST && gains && fits
    }
}

pub(crate) fn compile_over_states(
    graph: &Graph,
    states: impl Iterator<Item = usize>,
    roots: &[Node],
) -> Tape {
    let varying: Vec<_> = states.map(|state| Input::State(state as u32)).chain([Input::Time]).collect();
    Tape::compile(graph, &varying, roots)
}
