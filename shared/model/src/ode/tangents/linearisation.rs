//! `J` and `F` at the stage times of one step, a stage in each lane.

use sinodal_expr::tape::{Frame, Lanes, in_turn};

use super::super::block::{larger, smaller};
use super::super::lu::SparsityPattern;
use super::super::trajectory::Step;
use super::{COLUMNS_IN_A_VECTOR, STAGES, Task};

/// A pattern, and the cell in it of each entry of `J`.
pub(super) type Layout<'a> = (&'a SparsityPattern, &'a [usize]);

pub(super) struct Linearisation<'a, const W: usize> {
    task: Task<'a>,
    pub(super) frame: Frame<'a, STAGES>,
    /// The entries of `J`, then of `F`.
    entries: Vec<Lanes<STAGES>>,
    /// For each argument, its derivative by each column.
    pub(super) seeds: Vec<Lanes<W>>,
    forcing: Vec<Forcing>,
    pub(super) layout: Option<Layout<'a>>,
    pub(super) factors: Vec<Lanes<STAGES>>,
    /// The states by which some rate has no finite derivative in this step. Those entries count as zero.
    pub(super) steep_states: Vec<usize>,
}

/// An entry of `F`, and the seeds of its argument in one vector of columns. Most arguments move with one column alone.
struct Forcing {
    entry: usize,
    row: usize,
    vector: usize,
    seeds: [f64; COLUMNS_IN_A_VECTOR],
}

impl<'a, const W: usize> Linearisation<'a, W> {
    pub(super) fn new(task: Task<'a>, layout: Option<Layout<'a>>) -> Self {
        let Task { equations, columns, ode, .. } = task;
        let width = columns.per_size.len();
        let in_lanes = |seed: &[f64]| Lanes::from_fn(|lane| seed.get(lane).copied().unwrap_or(0.0));
        let seeds: Vec<Lanes<W>> = columns.seeds.chunks(width).map(in_lanes).collect();
        let mut forcing = Vec::new();
        for (entry, &(row, argument)) in (equations.by_state.len()..).zip(&equations.by_argument) {
            let vectors = seeds[argument].0.as_chunks().0.iter().enumerate();
            let moving = vectors.filter(|(_, seeds)| **seeds != [0.0; COLUMNS_IN_A_VECTOR]);
            forcing.extend(moving.map(|(vector, &seeds)| Forcing { entry, row, vector, seeds }));
        }
        Linearisation {
            task,
            frame: Frame::new(&equations.tape, ode.system.instructions),
            entries: Lanes::zeros(equations.by_state.len() + equations.by_argument.len()),
            seeds,
            forcing,
            layout,
            factors: Lanes::zeros(layout.map_or(0, |(pattern, _)| pattern.cell_count())),
            steep_states: Vec::new(),
        }
    }

    /// `times` are counted from the segment's origin, and lie in the trajectory's steps `first` and after.
    #[inline(always)]
    pub(super) fn update(&mut self, first: usize, times: Lanes<STAGES>, end: f64, limit: f64) {
        self.load_states(first, times, end, limit, false);
        self.steep_states.clear();
        let mut flaws = Lanes::<STAGES>::ZERO;
        for (entry, &value) in in_turn(self.entries.iter_mut().zip(self.frame.run())) {
            *entry = value;
            flaws =
                Lanes::from_fn(|lane| f64::from_bits(flaws[lane].to_bits() | (value[lane] * 0.0).to_bits()));
        }
        if Lanes::<STAGES>::mask(|lane| flaws[lane].is_nan()) != 0 {
            self.mend(first, times, end, limit);
        }
    }

    /// An interpolant can dip below zero where its state does not, and there a power of it has no value.
    #[cold]
    #[inline(never)]
    fn mend(&mut self, first: usize, times: Lanes<STAGES>, end: f64, limit: f64) {
        self.load_states(first, times, end, limit, true);
        self.entries.copy_from_slice(self.frame.run());
        for (entry, &(_, state)) in self.entries.iter_mut().zip(&self.task.equations.by_state) {
            for value in entry.0.iter_mut().filter(|value| !value.is_finite()) {
                *value = 0.0;
                self.steep_states.push(state);
            }
        }
    }

    #[inline(always)]
    fn load_states(&mut self, first: usize, times: Lanes<STAGES>, end: f64, limit: f64, is_clamped: bool) {
        let Task { trajectory, ode, .. } = self.task;
        let (inputs, clock) = self.frame.ports().0.split_at_mut(ode.system.state_count);
        clock[0] = Lanes::from_fn(|lane| smaller(trajectory.steps[first].origin + times[lane], limit));
        for index in in_turn(first..) {
            let Step { from, to, .. } = trajectory.steps[index];
            let done = (times - from) * (1.0 / (to - from));
            let is_inside = Lanes::<STAGES>::from_fn(|lane| {
                f64::from_bits(if index == first || times[lane] > from { !0 } else { 0 })
            });
            let polynomials = &trajectory.path[index * inputs.len()..];
            for (input, &[a, b, c, d, e]) in in_turn(inputs.iter_mut().zip(polynomials)) {
                let mut value = (((done * e + d) * done + c) * done + b) * done + a;
                if is_clamped {
                    let last = larger(a + b + c + d + e, if a >= 0.0 { 0.0 } else { f64::MIN });
                    value = Lanes::from_fn(|lane| larger(value[lane], smaller(a, last)));
                }
                *input = Lanes::from_fn(|lane| {
                    let mask = is_inside[lane].to_bits();
                    f64::from_bits(value[lane].to_bits() & mask | input[lane].to_bits() & !mask)
                });
            }
            if to >= end {
                break;
            }
        }
    }

    /// Factorises `shift - J` in every lane.
    #[inline(always)]
    pub(super) fn factorise(&mut self, (pattern, cells): Layout, shift: f64) {
        self.factors.fill(Lanes::ZERO);
        for (&cell, &entry) in in_turn(cells.iter().zip(&self.entries)) {
            self.factors[cell] = entry * -1.0;
        }
        pattern.factorise(&mut self.factors, Lanes::splat(shift));
    }

    #[inline(always)]
    pub(super) fn add_forcing(&self, stage: usize, vector: &mut [Lanes<W>]) {
        for forcing in in_turn(self.forcing.iter()) {
            let sums = &mut vector[forcing.row].0.as_chunks_mut().0[forcing.vector];
            *sums = (Lanes(*sums) + Lanes(forcing.seeds) * self.entries[forcing.entry][stage % STAGES]).0;
        }
    }

    /// `step (J tangents + F)` at one stage.
    #[inline(never)]
    pub(super) fn change(&self, stage: usize, step: f64, tangents: &[Lanes<W>], change: &mut [Lanes<W>]) {
        self.task.ode.system.instructions.run::<STAGES, _>(
            #[inline(always)]
            || {
                change.fill(Lanes::ZERO);
                for (&(row, column), entry) in in_turn(self.task.equations.by_state.iter().zip(&self.entries))
                {
                    change[row] = change[row] + tangents[column] * entry[stage % STAGES];
                }
                self.add_forcing(stage, change);
                in_turn(change.iter_mut()).for_each(|slope| *slope = *slope * step);
            },
        );
    }

    /// Adds `F` at one stage to `vector`, and divides it by that stage's `shift - J`.
    #[inline(never)]
    pub(super) fn solve(&self, stage: usize, is_forced: bool, vector: &mut [Lanes<W>]) {
        let (pattern, _) = self.layout.expect("only the implicit method solves");
        self.task.ode.system.instructions.run::<STAGES, _>(
            #[inline(always)]
            || {
                if is_forced {
                    self.add_forcing(stage, vector);
                }
                pattern.solve_by(
                    #[inline(always)]
                    |cell| Lanes::splat(self.factors[cell][stage % STAGES]),
                    vector,
                );
            },
        );
    }
}
