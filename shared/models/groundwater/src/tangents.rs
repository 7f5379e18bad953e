//! Exact derivatives of the heads, forwards: each direction is one more right-hand side of the same factors.

use sinodal_model::Failure;

use crate::steps::{Step, Timeline};
use crate::system::System;
use crate::{Aquifer, Rule, Weights};

/// A change in the inputs, and what it does to the coefficients. Most change one zone, so zeros are left out.
struct Direction<'a> {
    inputs: &'a [f64],
    conductance: Vec<([usize; 2], f64)>,
    leakage: Weights,
    storage: Weights,
}

/// Up to `W` directions, solved for together.
struct Block<'a, const W: usize> {
    directions: Vec<Direction<'a>>,
    /// With the time at which its schedules were read.
    load: (f64, Vec<[f64; W]>),
    heads: Vec<[f64; W]>,
    states: Vec<[f64; W]>,
}

/// The states, and then their derivative along each direction.
pub(crate) fn along(
    system: System,
    timeline: &Timeline,
    directions: &[Vec<f64>],
) -> Result<Vec<f64>, Failure> {
    const WIDEST: usize = 8;
    match directions.len().div_ceil(directions.len().div_ceil(WIDEST).max(1)) {
        0..=2 => in_blocks::<2>(system, timeline, directions),
        3..=4 => in_blocks::<4>(system, timeline, directions),
        5..=6 => in_blocks::<6>(system, timeline, directions),
        _ => in_blocks::<WIDEST>(system, timeline, directions),
    }
}

fn in_blocks<const W: usize>(
    mut system: System,
    timeline: &Timeline,
    directions: &[Vec<f64>],
) -> Result<Vec<f64>, Failure> {
    let (aquifer, nodes) = (system.aquifer, system.aquifer.ranks.len());
    let mut blocks: Vec<Block<W>> = (directions.chunks(W))
        .map(|directions| Block {
            directions: directions.iter().map(|inputs| Direction::new(aquifer, inputs)).collect(),
            load: (f64::NAN, vec![[0.0; W]; nodes]),
            heads: vec![[0.0; W]; nodes],
            states: vec![[0.0; W]; aquifer.points.len() * timeline.rows.len()],
        })
        .collect();
    let (mut weighted, mut next) = (vec![0.0; nodes], vec![[0.0; W]; nodes]);
    let mut all = system.march(timeline, |system, index, old, new| {
        let step = &timeline.steps[index];
        system.weigh_heads(step, old, new, &mut weighted);
        for block in &mut blocks {
            block.take_step(system, step, [old, &weighted, new], &mut next)?;
            std::mem::swap(&mut block.heads, &mut next);
            aquifer.observe(timeline, index, &block.heads, &mut block.states);
        }
        Ok(())
    })?;
    for block in &blocks {
        (0..block.directions.len()).for_each(|lane| all.extend(block.states.iter().map(|state| state[lane])));
    }
    Ok(all)
}

impl<'a> Direction<'a> {
    fn new(aquifer: &Aquifer, inputs: &'a [f64]) -> Direction<'a> {
        let change = aquifer.coefficients(inputs);
        let sparse = |values: Vec<f64>| values.into_iter().enumerate().filter(|(_, value)| *value != 0.0);
        Direction {
            inputs,
            conductance: sparse(change.conductance)
                .map(|(edge, value)| (aquifer.edges[edge], value))
                .collect(),
            leakage: sparse(change.leakage).collect(),
            storage: sparse(change.storage).collect(),
        }
    }

    /// The change in [`System::strength`].
    fn strength(&self, system: &System, rule: &Rule, step: &Step) -> f64 {
        let (at, change, value) = (system.inputs, self.inputs, rule.schedule().at(step.since));
        match *rule {
            Rule::Leakage { conductance, .. } => {
                change[conductance] * at[value] + at[conductance] * change[value]
            }
            _ => change[value],
        }
    }
}

impl<const W: usize> Block<'_, W> {
    /// The heads are those before the step, as it weighs them, and after it.
    fn take_step(
        &mut self,
        system: &mut System,
        step: &Step,
        [old, weighted, new]: [&[f64]; 3],
        next: &mut [[f64; W]],
    ) -> Result<(), Failure> {
        let free = system.aquifer.free;
        if self.load.0 != step.since {
            self.load.0 = step.since;
            for (lane, direction) in self.directions.iter().enumerate() {
                let load = system.aquifer.load(|rule| direction.strength(system, rule, step));
                self.load.1.iter_mut().zip(load).for_each(|(lanes, value)| lanes[lane] = value);
            }
        }
        next.copy_from_slice(&self.load.1);
        if let Some(initial) = system.given(step) {
            let of_lane = |lane| {
                self.directions.get(lane).map_or(0.0, |direction: &Direction| direction.inputs[initial])
            };
            next[..free].fill(std::array::from_fn(of_lane));
            return Ok(());
        }
        for (lane, direction) in self.directions.iter().enumerate() {
            for &([a, b], change) in &direction.conductance {
                let flow = change * (weighted[a] - weighted[b]);
                next[a][lane] -= flow;
                next[b][lane] += flow;
            }
            for &(rank, change) in &direction.leakage {
                next[rank][lane] -= change * weighted[rank];
            }
            for &(rank, change) in &direction.storage {
                next[rank][lane] -= change * (new[rank] - old[rank]) / step.length;
            }
        }
        // Fixed nodes hold heads, which those flows have just spoilt.
        next[free..].copy_from_slice(&self.load.1[free..]);
        system.advance(step, &self.heads, next)
    }
}
