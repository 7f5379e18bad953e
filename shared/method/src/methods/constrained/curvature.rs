//! A limited-memory BFGS estimate of a Lagrangian's Hessian, in the form that a quadratic program takes.

use std::collections::VecDeque;

use super::vectors::{add_multiple, dot};
use crate::{Affine, Quadratic};

const MEMORY: usize = 20;
/// Powell's damping: one step leaves at least this share of the curvature along it.
const LEAST_KEPT: f64 = 0.2;

#[derive(Default)]
pub(super) struct Curvature {
    /// Steps, and the changes of the gradient over them.
    pairs: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Curvature {
    /// Whether there was anything to forget.
    pub(super) fn forget(&mut self) -> bool {
        !std::mem::take(&mut self.pairs).is_empty()
    }

    /// `expected` is the change that the estimate foretold. A Lagrangian need not be convex, so the true
    /// change is blended with it.
    pub(super) fn learn(&mut self, step: Vec<f64>, change: &[f64], expected: &[f64]) {
        let (found, foretold) = (dot(&step, change), dot(&step, expected));
        let share = if found < LEAST_KEPT * foretold {
            (1.0 - LEAST_KEPT) * foretold / (foretold - found)
        } else {
            1.0
        };
        let change: Vec<f64> = change
            .iter()
            .zip(expected)
            .map(|(seen, expected)| share * seen + (1.0 - share) * expected)
            .collect();
        if foretold > 0.0 && dot(&step, &change).is_normal() {
            if self.pairs.len() == MEMORY {
                self.pairs.pop_front();
            }
            self.pairs.push_back((step, change));
        }
    }

    /// Half the Hessian's form in a move, counted in `units`. `first` is its size before any step.
    pub(super) fn model(&self, units: &[f64], first: f64) -> Quadratic {
        let in_units = |(step, change): &(Vec<f64>, Vec<f64>)| -> (Vec<f64>, Vec<f64>) {
            (0..units.len()).map(|index| (step[index] / units[index], change[index] * units[index])).unzip()
        };
        let pairs: Vec<_> = self.pairs.iter().map(in_units).collect();
        let base = pairs.last().map_or(first, |(step, change)| dot(step, change) / dot(step, step));
        let mut squares: Vec<(f64, Vec<f64>)> = Vec::new();
        for (step, change) in pairs {
            let mut image: Vec<f64> = step.iter().map(|entry| base * entry).collect();
            for (weight, factor) in &squares {
                add_multiple(&mut image, weight * dot(factor, &step), factor);
            }
            let (old, new) = (dot(&step, &image), dot(&step, &change));
            if old > 0.0 && new > 0.0 {
                squares.extend([(-1.0 / old, image), (1.0 / new, change)]);
            }
        }
        let mut model = Quadratic::default();
        for index in 0..units.len() {
            model.add_square(base, Affine { constant: 0.0, weights: vec![(index, 1.0)] });
        }
        for (weight, factor) in squares {
            model.add_square(weight, Affine::dense(0.0, factor));
        }
        model
    }
}
