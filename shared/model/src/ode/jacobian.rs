//! The exact Jacobian of the rates, and linear systems in it.
//!
//! With sensitivities it is block triangular, with the model's own Jacobian in every diagonal
//! block. So one small factorisation serves them all.

use sinodal_expr::tape::{Frame, InstructionSet, Lanes, Tape};
use sinodal_expr::{Graph, Input, Node};

use super::block::{Block, in_turn, load_states};
use super::lu::SparsityPattern;
use crate::system::compile_over_states;

/// Only what is not zero by structure is computed.
pub(super) struct Jacobian {
    /// Gives the values for `own_cells`, then `couplings`, then `time_dependent`.
    tape: Tape,
    pattern: SparsityPattern,
    own_cells: Vec<usize>,
    /// The row and column of each derivative of a sensitivity's rate by one of the model's states.
    couplings: Vec<(usize, usize)>,
    /// The rates that depend on time itself.
    time_dependent: Vec<usize>,
}

impl Jacobian {
    pub(super) fn new(mut graph: Graph, rates: &[Node], own_states: usize) -> Jacobian {
        let mut derivatives_by = |input| {
            let derivatives = graph.derivatives(rates, input).into_iter().enumerate();
            derivatives.filter(|&(_, node)| graph.as_constant(node) != Some(0.0)).collect::<Vec<_>>()
        };
        let (time_dependent, df_dt): (_, Vec<_>) = derivatives_by(Input::Time).into_iter().unzip();
        let mut rows = vec![Vec::new(); rates.len()];
        for column in 0..own_states {
            for (row, node) in derivatives_by(Input::State(column as u32)) {
                rows[row].push(((row, column), node));
            }
        }
        let (mut places, mut roots): (Vec<_>, Vec<_>) = rows.concat().into_iter().unzip();
        roots.extend(df_dt);
        let couplings = places.split_off(places.partition_point(|&(row, _)| row < own_states));
        let pattern = SparsityPattern::new(own_states, places.iter().copied());
        Jacobian {
            tape: compile_over_states(&graph, 0..rates.len(), &[], &roots).with_quick_powers(),
            own_cells: places.iter().map(|&(row, column)| pattern.cell(row, column)).collect(),
            pattern,
            couplings,
            time_dependent,
        }
    }
}

/// A Jacobian's values at the start of a step.
pub(super) struct Linearisation<'a, const N: usize> {
    jacobian: &'a Jacobian,
    instructions: InstructionSet,
    pub(super) frame: Frame<'a, N>,
    factors: Vec<Lanes<N>>,
    /// The values for the Jacobian's couplings, then for its time-dependent rates.
    others: Vec<Lanes<N>>,
}

impl<'a, const N: usize> Linearisation<'a, N> {
    pub(super) fn new(jacobian: &'a Jacobian, instructions: InstructionSet) -> Self {
        Linearisation {
            jacobian,
            instructions,
            frame: Frame::new(&jacobian.tape, instructions),
            factors: Lanes::zeros(jacobian.pattern.cell_count()),
            others: Lanes::zeros(jacobian.couplings.len() + jacobian.time_dependent.len()),
        }
    }

    /// Factorises `shift - J`.
    #[inline(always)]
    pub(super) fn update(&mut self, block: &Block<N>, shift: Lanes<N>) {
        load_states(&mut self.frame, &block.components, block.model_time(block.time));
        let (own, others) = self.frame.run().split_at(self.jacobian.own_cells.len());
        self.factors.fill(Lanes::ZERO);
        for (&cell, value) in self.jacobian.own_cells.iter().zip(own) {
            self.factors[cell] = finite_or_zero(value) * -1.0;
        }
        for (kept, value) in in_turn(self.others.iter_mut().zip(others)) {
            *kept = finite_or_zero(value);
        }
        self.jacobian.pattern.factorise(&mut self.factors, shift);
    }

    /// Adds `span` times the rates' derivative by time.
    #[inline(always)]
    pub(super) fn add_df_dt(&self, vector: &mut [Lanes<N>], span: Lanes<N>) {
        for (&row, &df_dt) in
            self.jacobian.time_dependent.iter().zip(&self.others[self.jacobian.couplings.len()..])
        {
            vector[row] = vector[row] + df_dt * span;
        }
    }

    /// Divides `vector` by `shift - J`.
    #[inline(never)]
    pub(super) fn solve(&self, vector: &mut [Lanes<N>]) {
        let Jacobian { pattern, couplings, .. } = self.jacobian;
        self.instructions.run::<N, _>(
            #[inline(always)]
            || {
                let (states, sensitivities) = vector.split_at_mut(pattern.size());
                pattern.solve(&self.factors, states);
                if !sensitivities.is_empty() {
                    for (&(row, column), &coupling) in couplings.iter().zip(&self.others) {
                        let sum = &mut sensitivities[row - states.len()];
                        *sum = *sum + coupling * states[column];
                    }
                    pattern.solve(&self.factors, sensitivities);
                }
            },
        );
    }
}

/// A slope that is infinite, as that of `sqrt(x)` at zero, would pin its state in place. Left out,
/// it costs that one step its order, which the error estimates see.
#[inline(always)]
fn finite_or_zero<const N: usize>(value: &Lanes<N>) -> Lanes<N> {
    Lanes::from_fn(|lane| if value[lane].abs() < f64::INFINITY { value[lane] } else { 0.0 })
}
