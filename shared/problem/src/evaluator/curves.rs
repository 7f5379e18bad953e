//! The model at closer steps than the data have, for drawing. No answer rests on it.

use sinodal_expr::Node;
use sinodal_model::{Kind, Simd};

use super::Evaluator;
use super::predictor::{Predictor, coordinates_of, row_count};
use crate::description::Description;

const STEPS: usize = 400;

/// Every output along time, or along a formula's only predictor.
pub struct Curves<'a> {
    outputs: &'a [String],
    places: &'a [f64],
    values: Vec<f64>,
}

impl Curves<'_> {
    pub fn of(&self, output: &str) -> Option<Vec<(f64, f64)>> {
        let index = self.outputs.iter().position(|name| name == output)?;
        let values = self.values.chunks(self.places.len()).nth(index)?;
        Some(self.places.iter().copied().zip(values.iter().copied()).collect())
    }
}

impl Evaluator {
    /// `None` where the model has no such course, or fails on it.
    pub fn curves(&self, point: &[f64]) -> Option<Curves<'_>> {
        let Tracer { places, predictor } = self.tracer.as_deref()?;
        Some(Curves { outputs: &self.output_names, places, values: predictor.predict_one(point).ok()? })
    }
}

pub(super) struct Tracer {
    places: Vec<f64>,
    predictor: Predictor,
}

impl Tracer {
    pub(super) fn new(description: &Description, simd: Simd) -> Option<Tracer> {
        if description.coordinates.len() != 1 || description.outputs.is_empty() {
            return None;
        }
        let given =
            || (0..row_count(&description.kind)).flat_map(|row| coordinates_of(&description.kind, row));
        let (first, last) = (given().reduce(f64::min)?, given().reduce(f64::max)?);
        let mut places = evenly(first, last);
        if first > 0.0 && last > 20.0 * first {
            // These may be drawn on a log scale.
            places.extend(evenly(libm::log(first), libm::log(last)).into_iter().map(libm::exp));
            places.retain(|place| (first..=last).contains(place));
        }
        let mut kind = description.kind.clone();
        let is_stepped = matches!(kind, Kind::Map(_));
        if let Kind::Ode(dynamics, _) | Kind::Map(dynamics) = &kind {
            if first == last {
                places = evenly(dynamics.start, last);
            }
            for place in places.iter_mut().filter(|_| is_stepped) {
                *place = dynamics.start + (*place - dynamics.start).round();
            }
        }
        places.sort_by(f64::total_cmp);
        places.dedup();
        match &mut kind {
            Kind::Ode(dynamics, _) | Kind::Map(dynamics) => dynamics.times = places.clone(),
            Kind::Formula { rows, columns } => (*rows, *columns) = (places.len(), vec![places.clone()]),
            // A simulator may be dear, or a program that only a worker is allowed to run.
            Kind::Simulated(_) => return None,
        }
        let nodes: Vec<Node> = description.outputs.iter().map(|output| output.node).collect();
        Some(Tracer { places, predictor: Predictor::new(description, nodes, kind, simd) })
    }
}

fn evenly(first: f64, last: f64) -> Vec<f64> {
    let at = |share: f64| (first * (1.0 - share) + last * share).clamp(first, last);
    (0..=STEPS).map(|step| at(step as f64 / STEPS as f64)).collect()
}
