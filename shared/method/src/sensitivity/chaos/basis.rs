//! Functions of one input that are orthonormal under its distribution. That of order 0 is the constant 1.

use sinodal_order::order_numbers;

use crate::statistics::normal_tail;
use crate::{Distribution, Domain, Shape};

const HIGHEST_DEGREE: usize = 24;
/// A discrete distribution with more values than this is integrated as a continuous one.
const MOST_SUMMED: u64 = 4096;
/// The quadrature is the trapezoid rule over a normal variable, out to where a double runs out of shares.
const NODES_EACH_SIDE: i32 = 400;
const NODE_SPACING: f64 = 0.02;

pub(super) enum Basis {
    /// Helmert's contrasts among so many words.
    Contrasts(usize),
    /// In the value, or its logarithm, less `centre` and over `unit`.
    Polynomials { is_log: bool, centre: f64, unit: f64, recurrence: Vec<Recurrence> },
}

/// The next polynomial is ((x - shift) this - the last norm × the one before) / norm.
pub(super) struct Recurrence {
    shift: f64,
    norm: f64,
}

impl Basis {
    /// `seen` are the input's values in the runs. A few distinct ones can show only a low degree.
    pub(super) fn of(marginal: &Distribution, seen: &[f64]) -> Basis {
        if let Domain::Words(words) = &marginal.domain {
            return Basis::Contrasts(words.len());
        }
        let mut distinct = seen.to_vec();
        order_numbers(&mut distinct);
        distinct.dedup();
        let is_log = marginal.variable.log;
        let mut nodes = quadrature(marginal);
        let all: f64 = nodes.iter().map(|(_, weight)| weight).sum();
        nodes
            .iter_mut()
            .for_each(|node| *node = (if is_log { libm::log(node.0) } else { node.0 }, node.1 / all));
        let centre: f64 = nodes.iter().map(|(value, weight)| value * weight).sum();
        let unit: f64 = nodes.iter().map(|(value, weight)| (value - centre).abs() * weight).sum();
        nodes.iter_mut().for_each(|(value, _)| *value = (*value - centre) / unit);
        Basis::Polynomials {
            is_log,
            centre,
            unit,
            recurrence: stieltjes(&nodes, HIGHEST_DEGREE.min(distinct.len() - 1)),
        }
    }

    pub(super) fn highest_order(&self) -> usize {
        match self {
            Basis::Contrasts(count) => count - 1,
            Basis::Polynomials { recurrence, .. } => recurrence.len(),
        }
    }

    /// No contrast is simpler than another.
    pub(super) fn degree(&self, order: usize) -> usize {
        if let Basis::Contrasts(_) = self { order.min(1) } else { order }
    }

    /// What [`Self::multiply`] takes for a value.
    pub(super) fn argument(&self, value: f64) -> f64 {
        match *self {
            Basis::Contrasts(_) => value,
            Basis::Polynomials { is_log, centre, unit, .. } => {
                (if is_log { libm::log(value) } else { value } - centre) / unit
            }
        }
    }

    /// Multiplies each entry of `column` by the function of this order at its argument.
    pub(super) fn multiply(&self, order: usize, arguments: &[f64], column: &mut [f64]) {
        match self {
            Basis::Contrasts(count) => {
                let word = order as f64;
                let size = (*count as f64 / (word * (word + 1.0))).sqrt();
                for (entry, &place) in column.iter_mut().zip(arguments) {
                    *entry *= if place < word {
                        size
                    } else if place == word {
                        -word * size
                    } else {
                        0.0
                    };
                }
            }
            Basis::Polynomials { recurrence, .. } => {
                // The recurrence is linear, so it may begin at the entries themselves.
                let (mut before, mut last_norm) = (vec![0.0; column.len()], 0.0);
                for &Recurrence { shift, norm } in &recurrence[..order] {
                    let scale = 1.0 / norm;
                    for ((this, before), argument) in column.iter_mut().zip(&mut before).zip(arguments) {
                        (*before, *this) =
                            (*this, ((argument - shift) * *this - last_norm * *before) * scale);
                    }
                    last_norm = norm;
                }
            }
        }
    }
}

/// Values with weights in proportion to their probability.
fn quadrature(marginal: &Distribution) -> Vec<(f64, f64)> {
    if let Shape::Table(draws) = &marginal.shape {
        return draws.ascending.iter().map(|&value| (value, 1.0)).collect();
    }
    if let Some(count) = marginal.count().filter(|&count| count <= MOST_SUMMED) {
        let values = (0..count).map(|place| marginal.domain.value_at(&marginal.variable, place));
        return values.map(|value| (value, marginal.share_within([value; 2]))).collect();
    }
    let normals = (-NODES_EACH_SIDE..=NODES_EACH_SIDE).map(|node| f64::from(node) * NODE_SPACING);
    normals
        .map(|normal| (marginal.quantile(normal_tail(-normal)), libm::exp(-0.5 * normal * normal)))
        .collect()
}

/// Stieltjes's procedure. It ends early where the nodes allow no higher degree.
fn stieltjes(nodes: &[(f64, f64)], degree: usize) -> Vec<Recurrence> {
    let (mut values, mut recurrence) = (vec![(0.0, 1.0); nodes.len()], Vec::<Recurrence>::new());
    for _ in 0..degree {
        let last_norm = recurrence.last().map_or(0.0, |last| last.norm);
        let shift: f64 =
            nodes.iter().zip(&values).map(|((at, weight), (_, this))| weight * at * this * this).sum();
        for ((at, _), (before, this)) in nodes.iter().zip(&mut values) {
            (*before, *this) = (*this, (at - shift) * *this - last_norm * *before);
        }
        let norm = nodes
            .iter()
            .zip(&values)
            .map(|((_, weight), (_, this))| weight * this * this)
            .sum::<f64>()
            .sqrt();
        if norm.is_nan() || norm < 1e-6 {
            break;
        }
        values.iter_mut().for_each(|(_, this)| *this /= norm);
        recurrence.push(Recurrence { shift, norm });
    }
    recurrence
}
