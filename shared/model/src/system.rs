//! The tapes of a dynamic model, whether a map or an ODE.

use std::sync::Arc;

use sinodal_expr::tape::{Frame, InstructionSet, Lanes, Tape};
use sinodal_expr::{Graph, Input, Node, Op};

use crate::definition::Dynamics;
use crate::signal::{Signal, read_by};
use crate::simd::{NARROW, WIDEST};

/// Past this many recorded numbers for a point, fewer points are in flight at once.
const MOST_WIDE_CELLS: usize = 1 << 20;
/// With more, the widest block no longer fits the processor's first cache.
const MOST_WIDEST_STATES: usize = 6;

/// A tape's varying inputs are the states that it is given, then time, then the signals that it reads.
pub(crate) struct System {
    pub(crate) instructions: InstructionSet,
    pub(crate) start: f64,
    pub(crate) state_count: usize,
    pub(crate) initial: Tape,
    /// The varying inputs of `initial`, at the start.
    initial_inputs: Vec<f64>,
    pub(crate) update: Tape,
    /// Only a map has any: an ODE's rates read signals as straight pieces.
    pub(crate) update_signals: Vec<Arc<Signal>>,
    pub(crate) update_reads_time: bool,
    /// The states that the outputs need.
    pub(crate) recorded: Vec<usize>,
    pub(crate) rows: usize,
    /// The time of each row, then infinity.
    pub(crate) padded_times: Vec<f64>,
    pub(crate) output_count: usize,
    /// `None` where the outputs are the recorded states themselves.
    pub(crate) readout: Option<Tape>,
    /// Each signal that the outputs read, on each row.
    pub(crate) readout_signals: Vec<Vec<f64>>,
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
        let [for_initial, for_update, for_outputs] = [&dynamics.initial, &dynamics.update, outputs]
            .map(|roots| read_by(graph, roots, &dynamics.signals));
        let (recorded, readout) = match outputs.iter().map(|&node| as_state(graph.op(node))).collect() {
            Some(states) => (states, None),
            None => {
                let states = states_read(graph, outputs);
                let tape = compile_over_states(graph, states.iter().copied(), &for_outputs, outputs);
                (states, Some(tape))
            }
        };
        let state_count = dynamics.update.len();
        System {
            instructions,
            start: dynamics.start,
            state_count,
            initial: compile_over_states(graph, 0..0, &for_initial, &dynamics.initial),
            initial_inputs: std::iter::once(dynamics.start)
                .chain(for_initial.iter().map(|(_, signal)| signal.at(dynamics.start)))
                .collect(),
            update: compile_over_states(graph, 0..state_count, &for_update, &dynamics.update),
            update_signals: for_update.into_iter().map(|(_, signal)| signal).collect(),
            update_reads_time: graph.inputs_of(&dynamics.update).contains(&Input::Time),
            recorded,
            rows: dynamics.times.len(),
            padded_times: [&dynamics.times[..], &[f64::INFINITY]].concat(),
            output_count: outputs.len(),
            readout,
            readout_signals: for_outputs.iter().map(|(_, signal)| signal.sampled(&dynamics.times)).collect(),
        }
    }

    /// Gives the initial values once its parameters are bound.
    pub(crate) fn initial_frame<const N: usize>(&self) -> Frame<'_, N> {
        let mut frame = Frame::new(&self.initial, self.instructions);
        for (port, &value) in frame.ports().0.iter_mut().zip(&self.initial_inputs) {
            *port = Lanes::splat(value);
        }
        frame
    }

    pub(crate) fn times(&self) -> &[f64] {
        &self.padded_times[..self.rows]
    }

    pub(crate) fn end(&self) -> f64 {
        self.times().last().map_or(self.start, |last| last.max(self.start))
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

/// Ascending.
pub(crate) fn states_read(graph: &Graph, roots: &[Node]) -> Vec<usize> {
    let as_state = |input| if let Input::State(state) = input { Some(state as usize) } else { None };
    graph.inputs_of(roots).into_iter().filter_map(as_state).collect()
}

pub(crate) fn compile_over_states(
    graph: &Graph,
    states: impl Iterator<Item = usize>,
    signals: &[(Input, Arc<Signal>)],
    roots: &[Node],
) -> Tape {
    let mut varying: Vec<_> = states.map(|state| Input::State(state as u32)).collect();
    varying.push(Input::Time);
    varying.extend(signals.iter().map(|&(input, _)| input));
    Tape::compile(graph, &varying, roots)
}
