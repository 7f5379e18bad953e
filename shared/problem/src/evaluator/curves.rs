//! The model at closer steps than the data have, for drawing. No answer rests on it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_expr::Node;
use sinodal_model::Simd;
use sinodal_order::{CollectTree, order_numbers};

use super::Evaluator;
use crate::description::{At, Condition, Objective, Problem, Reading, Rows, SystemKind};
use crate::simulation::SimulationRow;
use crate::solving::Predictor;

const STEPS: usize = 400;

type Curve = Vec<(f64, f64)>;

/// Each output along time, or along a formula's only predictor. A condition is solved when first asked for.
pub struct Curves<'a> {
    problem: &'a Problem,
    point: &'a [f64],
    simd: Simd,
    /// By condition, then by output.
    solved: RefCell<BTreeMap<usize, BTreeMap<usize, Curve>>>,
}

impl Evaluator {
    pub fn curves<'a>(&'a self, point: &'a [f64]) -> Curves<'a> {
        Curves { problem: self.description(), point, simd: self.machinery.simd, solved: RefCell::default() }
    }
}

impl Curves<'_> {
    /// The curve through `row`. `None` where the model has no such curve, or fails on it.
    pub fn through(&self, row: &SimulationRow) -> Option<Curve> {
        let output = self.problem.system.outputs.iter().position(|output| *output.name == *row.output)?;
        let condition = self
            .problem
            .conditions
            .iter()
            .position(|condition| condition.name.as_ref() == row.conditioning.as_deref())?;
        let mut solved = self.solved.borrow_mut();
        solved
            .entry(condition)
            .or_insert_with(|| self.solve(condition).unwrap_or_default())
            .get(&output)
            .cloned()
    }

    fn solve(&self, index: usize) -> Option<BTreeMap<usize, Curve>> {
        let Problem { seed, parameters, system, conditions, .. } = self.problem;
        let along = self.abscissas(&conditions[index])?;
        let rows = match system.kind {
            SystemKind::Formula => Rows::Columns { count: along.len(), columns: vec![along.clone()] },
            _ => Rows::Times(along.clone()),
        };
        let first = conditions[index].after.map(|first| conditions[first].clone());
        let finer = Condition { rows, after: first.as_ref().map(|_| 1), ..conditions[index].clone() };
        let (places, nodes): (Vec<At>, _) = (finer.places(), self.nodes_in(index));
        let readings =
            nodes.values().flat_map(|&node| places.iter().map(move |&at| Reading { node, condition: 0, at }));
        let problem = Arc::new(Problem {
            seed: *seed,
            parameters: parameters.clone(),
            system: system.clone(),
            conditions: [finer].into_iter().chain(first).collect(),
            observations: Vec::new(),
            covariates: Vec::new(),
            objective: Objective::None,
            responses: Vec::new(),
        });
        let (predictor, positions) = Predictor::new(&problem, readings.collect(), self.simd);
        let values = predictor.predict_one(self.point).ok()?;
        let curve =
            |positions: &[usize]| along.iter().zip(positions).map(|(&x, &at)| (x, values[at])).collect();
        Some(nodes.into_keys().zip(positions.chunks(along.len()).map(curve)).collect())
    }

    /// By output. One whose measurements in this condition have different formulas has no single curve.
    fn nodes_in(&self, condition: usize) -> BTreeMap<usize, Node> {
        let outputs = self.problem.system.outputs.iter().enumerate();
        let mut nodes: BTreeMap<usize, Option<Node>> =
            outputs.filter_map(|(index, output)| Some((index, Some(output.value?)))).collect_tree();
        for observation in self.problem.observations.iter().filter(|each| each.condition == condition) {
            let observable = self.problem.observable_of(observation);
            nodes
                .entry(observable.output)
                .or_insert(Some(observable.value))
                .take_if(|node| *node != observable.value);
        }
        nodes.into_iter().filter_map(|(output, node)| Some((output, node?))).collect()
    }

    /// Ascending and distinct.
    fn abscissas(&self, condition: &Condition) -> Option<Vec<f64>> {
        let system = &self.problem.system;
        let start = match &system.kind {
            // A simulator may be dear, or a program that only a worker is allowed to run.
            SystemKind::Simulated { .. } => return None,
            SystemKind::Formula if system.coordinates.len() != 1 => return None,
            SystemKind::Formula => None,
            SystemKind::Map(equations) | SystemKind::Ode(equations, _) => Some(equations.start),
            SystemKind::Network(..) => Some(0.0),
        };
        let given: Vec<f64> =
            condition.places().into_iter().flat_map(|at| condition.coordinates(at)).collect();
        let (first, last) =
            (given.iter().copied().reduce(f64::min)?, given.iter().copied().reduce(f64::max)?);
        let mut along = evenly(start.filter(|_| first == last).unwrap_or(first), last);
        if first > 0.0 && last > 20.0 * first {
            // These may be drawn on a log scale.
            along.extend(evenly(libm::log(first), libm::log(last)).into_iter().map(libm::exp));
            along.retain(|x| (first..=last).contains(x));
        }
        if !condition.inputs.is_empty() {
            // An input can put a peak on any row.
            along.extend(given);
        }
        if let SystemKind::Map(equations) = &system.kind {
            along.iter_mut().for_each(|time| *time = equations.start + (*time - equations.start).round());
        }
        order_numbers(&mut along);
        along.dedup();
        Some(along)
    }
}

fn evenly(first: f64, last: f64) -> Vec<f64> {
    let at = |share: f64| (first * (1.0 - share) + last * share).clamp(first, last);
    (0..=STEPS).map(|step| at(step as f64 / STEPS as f64)).collect()
}
