//! Expectation and maximisation for a mixture of Student distributions.

use nalgebra::{DMatrix, DVector};

use super::Sample;
use crate::chart::{Warp, place};
use crate::mixture::{Component, Radial, into_shares};

const DEGREES: [f64; 8] = [1.5, 2.5, 4.0, 7.0, 12.0, 25.0, 60.0, 300.0];
/// Tails that are a little too heavy cost few rejections, and ones too light make a chain stick.
const MOST_DEGREES_PER_DIMENSION: f64 = 4.0;
/// Enough points to choose among the degrees.
const POINTS_FOR_TAILS: usize = 1000;
/// A component's last shape counts as so many points, which keeps its next one from being singular.
const INERTIA: f64 = 2.0;
/// A component with a smaller share of a point learns nothing from it. This is its logarithm.
const LEAST_LN_SHARE: f64 = -5.0;

/// A sample on a chart.
pub(super) struct Cloud<'a> {
    pub(super) dimension: usize,
    coordinates: Vec<f64>,
    pub(super) positions: Vec<&'a [f64]>,
    /// They add up to the effective number of points.
    pub(super) weights: Vec<f64>,
}

impl<'a> Cloud<'a> {
    /// Without the states that weigh nothing, or that the chart cannot place.
    pub(super) fn new(chart: &[Warp], sample: &Sample<'a>) -> Cloud<'a> {
        let (dimension, states) = (chart.len(), sample.states.chunks(chart.len() + 1));
        let equal = 1.0 / states.len() as f64;
        let mut cloud =
            Cloud { dimension, coordinates: Vec::new(), positions: Vec::new(), weights: Vec::new() };
        for (state, &share) in states.zip(sample.weights) {
            if share > 1e-4 * equal && place(chart, &state[..dimension], &mut cloud.coordinates).is_finite() {
                cloud.positions.push(&state[..dimension]);
                cloud.weights.push(share * sample.effective);
            }
            cloud.coordinates.truncate(cloud.len() * dimension);
        }
        cloud
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.weights.is_empty()
    }

    pub(super) fn points(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.coordinates.chunks(self.dimension).zip(self.weights.iter().copied())
    }

    /// At most so many of these points, evenly chosen. Their weights stay, but add up to no more than their number.
    pub(super) fn part(&self, indices: &[usize], most: usize) -> Cloud<'a> {
        let chosen = || indices.iter().step_by(indices.len().div_ceil(most).max(1));
        let [all, own] =
            [indices.iter().step_by(1), chosen()].map(|each| each.map(|&at| self.weights[at]).sum::<f64>());
        let factor = all.min(chosen().count() as f64) / own;
        Cloud {
            dimension: self.dimension,
            coordinates: chosen()
                .flat_map(|at| &self.coordinates[at * self.dimension..][..self.dimension])
                .copied()
                .collect(),
            positions: chosen().map(|&at| self.positions[at]).collect(),
            weights: chosen().map(|&at| factor * self.weights[at]).collect(),
        }
    }

    pub(super) fn thinned(&self, most: usize) -> Cloud<'a> {
        self.part(&Vec::from_iter(0..self.len()), most)
    }

    /// For each point, the component that has the largest share of it, and its squared distance from that one.
    pub(super) fn nearest(&self, components: &[Component], degrees: f64) -> Vec<(usize, f64)> {
        let (radial, heights) = (Radial::new(self.dimension, degrees, 1.0), ln_heights(components));
        let mut standard = vec![0.0; self.dimension];
        let nearest = |(point, _): (&[f64], f64)| {
            let mut best = (f64::NEG_INFINITY, (0, 0.0));
            for (index, component) in components.iter().enumerate() {
                let square = component.standardise(point, &mut standard);
                let density = heights[index] + radial.ln_density(square);
                if density > best.0 {
                    best = (density, (index, square));
                }
            }
            best.1
        };
        self.points().map(nearest).collect()
    }

    /// The indices of the points that are nearest to each component.
    pub(super) fn members(&self, components: &[Component], degrees: f64) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); components.len()];
        for (point, (component, _)) in self.nearest(components, degrees).into_iter().enumerate() {
            members[component].push(point);
        }
        members
    }
}

fn ln_heights(components: &[Component]) -> Vec<f64> {
    components.iter().map(|component| libm::log(component.weight) - component.ln_volume()).collect()
}

/// Weighted sums of vectors and of their outer products.
pub(super) struct Moments {
    total: f64,
    first: Vec<f64>,
    /// By column. Only the lower triangle is filled.
    second: Vec<f64>,
}

impl Moments {
    pub(super) fn new(dimension: usize) -> Moments {
        Moments { total: 0.0, first: vec![0.0; dimension], second: vec![0.0; dimension * dimension] }
    }

    #[inline]
    pub(super) fn add(&mut self, vector: &[f64], weight: f64) {
        self.total += weight;
        for (index, column) in self.second.chunks_mut(vector.len()).enumerate() {
            let factor = weight * vector[index];
            self.first[index] += factor;
            column[index..].iter_mut().zip(&vector[index..]).for_each(|(sum, entry)| *sum += factor * entry);
        }
    }

    /// The sum of the outer products.
    pub(super) fn products(&self) -> DMatrix<f64> {
        let size = self.first.len();
        DMatrix::from_fn(size, size, |row, column| self.second[row.min(column) * size + row.max(column)])
    }

    pub(super) fn mean_and_covariance(&self) -> (DVector<f64>, DMatrix<f64>) {
        let mean = DVector::from_column_slice(&self.first) / self.total;
        let covariance = self.products() / self.total - &mean * mean.transpose();
        (mean, covariance)
    }

    /// The component that has these moments, which are in the standard coordinates of `old`.
    pub(super) fn component(&self, old: &Component, weight: f64) -> Component {
        let (mean, covariance) = self.mean_and_covariance();
        Component { weight, ..between(old, &mean, covariance, INERTIA / (INERTIA + self.total)) }
    }
}

/// The component with this centre and scale matrix in the standard coordinates of `old`, moved a `share` of the way back.
fn between(old: &Component, centre: &DVector<f64>, mut scale: DMatrix<f64>, share: f64) -> Component {
    scale *= 1.0 - share;
    (0..centre.len()).for_each(|index| scale[(index, index)] += share);
    let moved = |factor: nalgebra::Cholesky<f64, _>| {
        let centre = old.coordinates_at((centre * (1.0 - share)).as_slice());
        Component::new(old.weight, centre, &(old.root() * factor.unpack()))
    };
    scale.cholesky().map(moved).filter(|new| new.is_sound(centre.len())).unwrap_or_else(|| old.clone())
}

/// One with the mean and the covariance of all the points. `like` only sets the units of the sums.
pub(super) fn enclosing(like: &Component, cloud: &Cloud) -> Component {
    let (mut moments, mut standard) = (Moments::new(cloud.dimension), vec![0.0; cloud.dimension]);
    for (point, weight) in cloud.points() {
        like.standardise(point, &mut standard);
        moments.add(&standard, weight);
    }
    moments.component(like, 1.0)
}

pub(super) struct Fit {
    /// Of the components as the last iteration found them.
    pub(super) ln_likelihood: f64,
    /// The effective number of points that each has.
    pub(super) counts: Vec<f64>,
}

/// The scale matrix is divided by the sum of the precisions, as Kent, Tyler and Vardi (1994) do, which converges sooner.
pub(super) fn iterate(components: &mut [Component], degrees: f64, cloud: &Cloud, iterations: usize) -> Fit {
    let (size, count) = (cloud.dimension, components.len());
    let radial = Radial::new(size, degrees, 1.0);
    let (mut standard, mut squares, mut shares) =
        (vec![0.0; count * size], vec![0.0; count], vec![0.0; count]);
    let mut fit = Fit { ln_likelihood: 0.0, counts: Vec::new() };
    for _ in 0..iterations {
        let (heights, mut moments) =
            (ln_heights(components), Vec::from_iter((0..count).map(|_| Moments::new(size))));
        fit = Fit { ln_likelihood: 0.0, counts: vec![0.0; count] };
        for (point, weight) in cloud.points() {
            for (index, standard) in standard.chunks_mut(size).enumerate() {
                squares[index] = components[index].standardise(point, standard);
                shares[index] = heights[index] + radial.ln_density(squares[index]);
            }
            // Most components are far from any one point, and this saves their exponentials.
            let least = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max) + LEAST_LN_SHARE;
            shares.iter_mut().filter(|own| **own < least).for_each(|own| *own = f64::NEG_INFINITY);
            fit.ln_likelihood += weight * into_shares(&mut shares);
            for (index, standard) in standard.chunks(size).enumerate().filter(|(at, _)| shares[*at] > 0.0) {
                fit.counts[index] += weight * shares[index];
                moments[index].add(standard, weight * shares[index] * radial.precision(squares[index]));
            }
        }
        let total: f64 = fit.counts.iter().sum();
        for ((component, moments), &own) in components.iter_mut().zip(&moments).zip(&fit.counts) {
            let weight = (own / total).max(1e-9);
            // Fewer points would leave it flat in some direction.
            *component = match own > (size + 2) as f64 {
                true => moments.component(component, weight),
                false => Component { weight, ..component.clone() },
            };
        }
    }
    fit
}

/// James and Stein's rule: as much of the change from `old` is taken back as the noise of so many points would explain.
/// The centre and the shape are judged apart, and the size is kept.
pub(super) fn shrunk(new: &Component, old: &Component, count: f64) -> Component {
    let (size, dimension) = (old.centre.len(), old.centre.len() as f64);
    let Some(factor) = old.root().solve_lower_triangular(&new.root()) else { return new.clone() };
    let (scale, mut shift) = (&factor * factor.transpose(), DVector::zeros(size));
    let (distance, width) = (old.standardise(&new.centre, shift.as_mut_slice()), scale.trace() / dimension);
    let noise = dimension / count;
    let change = (&scale / width - DMatrix::identity(size, size)).norm_squared();
    // With many parameters, noise that is let into the shape draws the walkers after it, and the next fit confirms it.
    let caution = 1.0 + dimension / 30.0;
    let back = if size == 1 { 0.0 } else { (caution * (dimension + 1.0) * noise / change).min(1.0) };
    let shape = scale * (1.0 - back) + DMatrix::identity(size, size) * (back * width);
    let shift = shift * (1.0 - (width * noise / distance).min(1.0));
    Component { weight: new.weight, ..between(old, &shift, shape, 0.0) }
}

/// The likeliest degrees of freedom. The components are scaled to suit them.
pub(super) fn fit_tails(components: &mut [Component], degrees: f64, cloud: &Cloud) -> f64 {
    let cloud = cloud.thinned(POINTS_FOR_TAILS);
    let nearest = cloud.nearest(components, degrees);
    let points = || nearest.iter().map(|&(_, square)| square).zip(&cloud.weights);
    let mut best = (f64::NEG_INFINITY, degrees, 1.0);
    for degrees in
        DEGREES.into_iter().filter(|&degrees| degrees <= MOST_DEGREES_PER_DIMENSION * cloud.dimension as f64)
    {
        let mut scale = 1.0;
        for _ in 0..4 {
            let (mut spread, mut total) = (0.0, 0.0);
            for (square, weight) in points() {
                let precision = weight / (degrees * scale * scale + square);
                (spread, total) = (spread + precision * square, total + precision);
            }
            scale = (spread / (total * cloud.dimension as f64)).sqrt().clamp(0.3, 3.0);
        }
        let radial = Radial::new(cloud.dimension, degrees, scale);
        let ln_likelihood: f64 = points().map(|(square, weight)| weight * radial.ln_density(square)).sum();
        if ln_likelihood > best.0 {
            best = (ln_likelihood, degrees, scale);
        }
    }
    components.iter_mut().for_each(|component| component.stretch(best.2));
    best.1
}
