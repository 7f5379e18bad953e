//! The exact Jacobian of the rates, and linear systems in it.

use sinodal_expr::tape::{Frame, InstructionSet, Lanes, Tape, in_turn};
use sinodal_expr::{Graph, Input, Node};

use super::block::{Block, load_states};
use super::lu::SparsityPattern;
use crate::system::compile_over_states;

/// Only what is not zero by structure is computed.
pub(super) struct Jacobian {
    /// Gives the values for `cells`, then for `time_dependent`.
    tape: Tape,
    pub(super) pattern: SparsityPattern,
    cells: Vec<usize>,
    /// The rates that depend on time itself.
    time_dependent: Vec<usize>,
}

impl Jacobian {
    pub(super) fn new(mut graph: Graph, rates: &[Node]) -> Jacobian {
        let states: Vec<Input> = (0..rates.len() as u32).map(Input::State).collect();
        let (by_state, by_time) = (graph.partials(rates, &states), graph.partials(rates, &[Input::Time]));
        let roots: Vec<Node> = by_state.iter().chain(&by_time).map(|partial| partial.node).collect();
        let pattern = SparsityPattern::new(rates.len(), by_state.iter().map(|each| (each.root, each.input)));
        Jacobian {
            tape: compile_partials(&mut graph, rates.len(), &roots),
            cells: by_state.iter().map(|each| pattern.cell(each.root, each.input)).collect(),
            pattern,
            time_dependent: by_time.iter().map(|partial| partial.root).collect(),
        }
    }
}

/// A tape for derivatives of the rates.
pub(super) fn compile_partials(graph: &mut Graph, state_count: usize, partials: &[Node]) -> Tape {
    let partials =
        graph.with_gathered_factors(partials, |input| matches!(input, Input::State(_) | Input::Time));
    compile_over_states(graph, 0..state_count, &[], &partials).with_quick_powers()
}

/// A Jacobian's values at the start of a step.
pub(super) struct Linearisation<'a, const N: usize> {
    jacobian: &'a Jacobian,
    instructions: InstructionSet,
    pub(super) frame: Frame<'a, N>,
    factors: Vec<Lanes<N>>,
    /// Of the time-dependent rates.
    df_dt: Vec<Lanes<N>>,
}

impl<'a, const N: usize> Linearisation<'a, N> {
    pub(super) fn new(jacobian: &'a Jacobian, instructions: InstructionSet) -> Self {
        Linearisation {
            jacobian,
            instructions,
            frame: Frame::new(&jacobian.tape, instructions),
            factors: Lanes::zeros(jacobian.pattern.cell_count()),
            df_dt: Lanes::zeros(jacobian.time_dependent.len()),
        }
    }

    /// Factorises `shift - J`.
    #[inline(always)]
    pub(super) fn update(&mut self, block: &Block<N>, shift: Lanes<N>) {
        load_states(&mut self.frame, &block.components, block.model_time(block.time));
        let (by_state, by_time) = self.frame.run().split_at(self.jacobian.cells.len());
        self.factors.fill(Lanes::ZERO);
        for (&cell, value) in self.jacobian.cells.iter().zip(by_state) {
            self.factors[cell] = finite_or_zero(value) * -1.0;
        }
        for (kept, value) in in_turn(self.df_dt.iter_mut().zip(by_time)) {
            *kept = finite_or_zero(value);
        }
        self.jacobian.pattern.factorise(&mut self.factors, shift);
    }

    /// Adds `span` times the rates' derivative by time.
    #[inline(always)]
    pub(super) fn add_df_dt(&self, vector: &mut [Lanes<N>], span: Lanes<N>) {
        for (&row, &df_dt) in self.jacobian.time_dependent.iter().zip(&self.df_dt) {
            vector[row] = vector[row] + df_dt * span;
        }
    }

    /// Divides `vector` by `shift - J`.
    #[inline(never)]
    pub(super) fn solve(&self, vector: &mut [Lanes<N>]) {
        self.instructions.run::<N, _>(
            #[inline(always)]
            || self.jacobian.pattern.solve(&self.factors, vector),
        );
    }
}

/// A slope that is infinite, as that of `sqrt(x)` at zero, would pin its state in place. Left out,
/// it costs that one step its order, which the error estimates see.
#[inline(always)]
fn finite_or_zero<const N: usize>(value: &Lanes<N>) -> Lanes<N> {
    Lanes::from_fn(|lane| if value[lane].abs() < f64::INFINITY { value[lane] } else { 0.0 })
}
