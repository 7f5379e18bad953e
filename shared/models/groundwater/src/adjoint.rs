//! Exact derivatives of the heads, backwards: one sweep gives a weighted sum's derivative by every input.

use sinodal_model::{Failure, Weigh};

use crate::Rule;
use crate::steps::{Step, Timeline};
use crate::system::System;

/// The sweep needs every step's heads. Past this many numbers, it keeps some and computes the others again.
pub(crate) const MOST_KEPT_HEADS: usize = 1 << 23;

struct Sweep {
    /// Of the states.
    weights: Vec<f64>,
    /// What the later steps make of the heads at the end of the one in hand.
    pull: Vec<f64>,
    /// The derivatives so far, by each of the coefficients and directly by each input.
    by_conductance: Vec<f64>,
    by_storage: Vec<f64>,
    by_input: Vec<f64>,
}

pub(crate) fn gradients(
    mut system: System,
    timeline: &Timeline,
    weigh: Weigh,
    most_kept: usize,
) -> Result<Vec<Vec<f64>>, Failure> {
    let (aquifer, steps, nodes) = (system.aquifer, &timeline.steps, system.aquifer.ranks.len());
    let stretch = (most_kept / nodes).max(steps.len().isqrt());
    // The heads before each stretch of steps, and all those of the last.
    let (mut checkpoints, mut heads) =
        (Vec::new(), Vec::with_capacity((stretch.min(steps.len()) + 1) * nodes));
    let states = system.march(timeline, |_, index, old, new| {
        if index % stretch == 0 {
            checkpoints.push(old.to_vec());
            old.clone_into(&mut heads);
        }
        heads.extend_from_slice(new);
        Ok(())
    })?;

    let begin = |weights| Sweep {
        weights,
        pull: vec![0.0; nodes],
        by_conductance: vec![0.0; aquifer.edges.len()],
        by_storage: vec![0.0; nodes],
        by_input: vec![0.0; system.inputs.len()],
    };
    let mut sweeps: Vec<Sweep> = weigh(&states).into_iter().map(begin).collect();
    let (mut weighted, mut multipliers) = (vec![0.0; nodes], vec![0.0; nodes]);
    for (number, checkpoint) in checkpoints.iter().enumerate().rev() {
        let indices = number * stretch..steps.len().min((number + 1) * stretch);
        if indices.end < steps.len() {
            heads.clone_from(checkpoint);
            heads.resize((stretch + 1) * nodes, 0.0);
            for (offset, step) in steps[indices.clone()].iter().enumerate() {
                let (old, new) = heads[offset * nodes..][..2 * nodes].split_at_mut(nodes);
                system.take_step(step, old, new)?;
            }
        }
        for (offset, index) in indices.enumerate().rev() {
            let (old, new) = heads[offset * nodes..][..2 * nodes].split_at(nodes);
            system.weigh_heads(&steps[index], old, new, &mut weighted);
            for sweep in &mut sweeps {
                sweep.observe(&system, timeline, index);
                sweep.take_step(&mut system, &steps[index], [old, &weighted, new], &mut multipliers)?;
            }
        }
    }
    Ok(sweeps.into_iter().map(|sweep| sweep.finish(&system)).collect())
}

impl Sweep {
    fn observe(&mut self, system: &System, timeline: &Timeline, step: usize) {
        for (row, share) in timeline.readers(step) {
            for (series, point) in self.weights.chunks(timeline.rows.len()).zip(&system.aquifer.points) {
                point.iter().for_each(|&(rank, weight)| self.pull[rank] += share * weight * series[row]);
            }
        }
    }

    /// The heads are those before the step, as it weighs them, and after it.
    fn take_step(
        &mut self,
        system: &mut System,
        step: &Step,
        [old, weighted, new]: [&[f64]; 3],
        multipliers: &mut [f64],
    ) -> Result<(), Failure> {
        let (aquifer, inputs, free) = (system.aquifer, system.inputs, system.aquifer.free);
        multipliers.fill(0.0);
        if let Some(initial) = system.given(step) {
            self.by_input[initial] += self.pull[..free].iter().sum::<f64>();
        } else {
            multipliers[..free].copy_from_slice(&self.pull[..free]);
            system.solve(step, multipliers.as_chunks_mut::<1>().0)?;
        }
        for ([rank, fixed], conductance) in system.couplings() {
            self.pull[fixed] += conductance * multipliers[rank];
        }
        for exchange in &aquifer.site.exchanges {
            let (weights, value) = (exchange.weights.iter(), exchange.rule.schedule().at(step.since));
            match exchange.rule {
                Rule::Head(_) => {
                    self.by_input[value] += weights.map(|&(rank, _)| self.pull[rank]).sum::<f64>()
                }
                Rule::Inflow(_) => {
                    self.by_input[value] +=
                        weights.map(|&(rank, weight)| weight * multipliers[rank]).sum::<f64>();
                }
                Rule::Leakage { conductance, .. } => {
                    for &(rank, weight) in weights {
                        self.by_input[value] += weight * multipliers[rank] * inputs[conductance];
                        self.by_input[conductance] +=
                            weight * multipliers[rank] * (inputs[value] - weighted[rank]);
                    }
                }
            }
        }
        for (sum, &[a, b]) in self.by_conductance.iter_mut().zip(&aquifer.edges) {
            *sum -= (multipliers[a] - multipliers[b]) * (weighted[a] - weighted[b]);
        }
        let rate = 1.0 / step.length;
        for ((sum, multiplier), (new, old)) in
            self.by_storage.iter_mut().zip(&*multipliers).zip(new.iter().zip(old))
        {
            *sum -= multiplier * (new - old) * rate;
        }
        self.pull.fill(0.0);
        system.carry(step, multipliers.as_chunks::<1>().0, self.pull.as_chunks_mut().0);
        Ok(())
    }

    fn finish(mut self, system: &System) -> Vec<f64> {
        let aquifer = system.aquifer;
        for (terms, sums) in
            [(&aquifer.conductance_terms, &self.by_conductance), (&aquifer.storage_terms, &self.by_storage)]
        {
            for (input, weights) in terms {
                self.by_input[*input] +=
                    weights.iter().map(|&(index, weight)| weight * sums[index]).sum::<f64>();
            }
        }
        self.by_input
    }
}
