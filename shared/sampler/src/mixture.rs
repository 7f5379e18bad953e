//! A mixture of multivariate Student distributions on a chart: its density, and the moves that leave it unchanged.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use sinodal_method::{Stream, sum_of_squares};

use crate::chart::{Warp, place, position_at};

/// So much of each component is wider and has heavier tails, so that no chain sticks where the fit is too thin.
const WIDE_SHARE: f64 = 0.1;
const WIDE_SCALE: f64 = 1.8;
const WIDE_DEGREES: f64 = 4.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mixture {
    pub(crate) chart: Vec<Warp>,
    /// Their weights add up to one.
    pub(crate) components: Vec<Component>,
    pub(crate) degrees: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Component {
    pub(crate) weight: f64,
    pub(crate) centre: Vec<f64>,
    /// The Cholesky factor of its scale matrix: each column from the diagonal down.
    pub(crate) root: Vec<f64>,
}

impl Component {
    /// `root` is lower triangular, with a positive diagonal.
    pub(crate) fn new(weight: f64, centre: Vec<f64>, root: &DMatrix<f64>) -> Component {
        let columns = root.as_slice().chunks(centre.len()).enumerate();
        Component {
            weight,
            centre,
            root: columns.flat_map(|(index, column)| &column[index..]).copied().collect(),
        }
    }

    pub(crate) fn diagonal(centre: Vec<f64>, scales: &[f64]) -> Component {
        let entry = |row: usize, column| if row == column { scales[row] } else { 0.0 };
        Component::new(1.0, centre, &DMatrix::from_fn(scales.len(), scales.len(), entry))
    }

    fn columns(&self) -> impl Iterator<Item = (usize, &[f64])> {
        let (dimension, mut rest) = (self.centre.len(), &self.root[..]);
        (0..dimension).map(move |index| (index, rest.split_off(..dimension - index).unwrap_or_default()))
    }

    pub(crate) fn root(&self) -> DMatrix<f64> {
        let dimension = self.centre.len();
        let padded = self
            .columns()
            .flat_map(|(index, column)| std::iter::repeat_n(0.0, index).chain(column.iter().copied()));
        DMatrix::from_iterator(dimension, dimension, padded)
    }

    /// The log of the determinant of its root.
    pub(crate) fn ln_volume(&self) -> f64 {
        self.columns().map(|(_, column)| libm::log(column[0])).sum()
    }

    pub(crate) fn stretch(&mut self, factor: f64) {
        self.root.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Fills `standard` with the coordinates in which this component is round, and gives their sum of squares.
    #[inline]
    pub(crate) fn standardise(&self, coordinates: &[f64], standard: &mut [f64]) -> f64 {
        for ((own, coordinate), centre) in standard.iter_mut().zip(coordinates).zip(&self.centre) {
            *own = coordinate - centre;
        }
        for (index, column) in self.columns() {
            let solved = standard[index] / column[0];
            standard[index] = solved;
            standard[index + 1..]
                .iter_mut()
                .zip(&column[1..])
                .for_each(|(own, entry)| *own -= solved * entry);
        }
        sum_of_squares(standard)
    }

    pub(crate) fn coordinates_at(&self, standard: &[f64]) -> Vec<f64> {
        let mut coordinates = self.centre.clone();
        for (index, column) in self.columns() {
            coordinates[index..]
                .iter_mut()
                .zip(column)
                .for_each(|(own, entry)| *own += standard[index] * entry);
        }
        coordinates
    }

    /// The same distribution on another chart, to first order about its centre.
    fn moved(&self, from: &[Warp], to: &[Warp]) -> Component {
        let (mut root, mut centre) = (self.root(), self.centre.clone());
        for (index, (from, to)) in from.iter().zip(to).enumerate().filter(|(_, (from, to))| from != to) {
            let value = from.back(centre[index]);
            let (coordinate, ln_slope) = to.forward(value);
            centre[index] = coordinate;
            root.row_mut(index).scale_mut(libm::exp(ln_slope - from.forward(value).1));
        }
        Component::new(self.weight, centre, &root)
    }

    pub(crate) fn is_sound(&self, dimension: usize) -> bool {
        self.centre.len() == dimension
            && self.weight > 0.0
            && self.root.len() == dimension * (dimension + 1) / 2
            && self.centre.iter().chain(&self.root).all(|number| number.is_finite())
            && self.columns().all(|(_, column)| column[0] > 0.0)
    }
}

/// A standard Student distribution, as a function of the squared distance from its centre.
#[derive(Clone, Copy)]
pub(crate) struct Radial {
    degrees: f64,
    /// The degrees times the square of the scale.
    spread: f64,
    /// Half of the degrees and the dimension together.
    power: f64,
    ln_peak: f64,
}

impl Radial {
    pub(crate) fn new(dimension: usize, degrees: f64, scale: f64) -> Radial {
        let (half, spread) = (0.5 * dimension as f64, degrees * scale * scale);
        let power = 0.5 * degrees + half;
        let ln_peak = libm::lgamma(power) - libm::lgamma(0.5 * degrees) - half * libm::log(PI * spread);
        Radial { degrees, spread, power, ln_peak }
    }

    #[inline]
    pub(crate) fn ln_density(&self, square: f64) -> f64 {
        self.ln_peak - self.power * libm::log(1.0 + square / self.spread)
    }

    /// A Student variable is a normal one with a random precision. This is the mean of that, given the distance.
    #[inline]
    pub(crate) fn precision(&self, square: f64) -> f64 {
        2.0 * self.power / (self.spread + square)
    }
}

impl Mixture {
    /// Nearly normal. The weights need not add up to one.
    pub(crate) fn new(chart: Vec<Warp>, components: Vec<Component>) -> Mixture {
        let mut mixture = Mixture { degrees: 10.0 + 2.0 * chart.len() as f64, chart, components };
        mixture.normalise();
        mixture
    }

    pub(crate) fn normalise(&mut self) {
        let total: f64 = self.components.iter().map(|component| component.weight).sum();
        self.components.iter_mut().for_each(|component| component.weight /= total);
    }

    /// Leaves it as it is where a centre has no place on the other chart.
    pub(crate) fn move_to(&mut self, chart: &[Warp]) {
        let moved: Vec<Component> =
            self.components.iter().map(|each| each.moved(&self.chart, chart)).collect();
        if moved.iter().all(|component| component.is_sound(chart.len())) {
            (self.components, self.chart) = (moved, chart.to_vec());
        }
    }

    pub(crate) fn is_sound(&self, dimension: usize) -> bool {
        let is_sound = |component: &Component| component.is_sound(dimension);
        self.chart.len() == dimension
            && self.degrees > 0.0
            && !self.components.is_empty()
            && self.components.iter().all(is_sound)
    }

    pub(crate) fn proposer(&self) -> Proposer<'_> {
        let dimension = self.chart.len();
        let layers = [
            Radial::new(dimension, self.degrees, 1.0),
            Radial::new(dimension, self.degrees.min(WIDE_DEGREES), WIDE_SCALE),
        ];
        let of_layers = |own: &Component| [1.0 - WIDE_SHARE, WIDE_SHARE].map(|share| share * own.weight);
        let weights: Vec<f64> = self.components.iter().flat_map(of_layers).collect();
        let ln_volumes = self.components.iter().flat_map(|component| [component.ln_volume(); 2]);
        let ln_heights = weights.iter().zip(ln_volumes).map(|(&weight, volume)| libm::log(weight) - volume);
        Proposer { mixture: self, layers, ln_heights: ln_heights.collect(), weights }
    }
}

/// A mixture with its wide layer. A part is one layer of one component, and they are numbered by component.
pub(crate) struct Proposer<'a> {
    mixture: &'a Mixture,
    layers: [Radial; 2],
    weights: Vec<f64>,
    /// The log of each part's weight over its volume.
    ln_heights: Vec<f64>,
}

/// A position as a proposer sees it.
pub(crate) struct Located {
    /// Of the position itself, and not of its coordinates.
    pub(crate) ln_density: f64,
    coordinates: Vec<f64>,
    /// Each part's share of the density.
    shares: Vec<f64>,
}

impl Proposer<'_> {
    pub(crate) fn locate(&self, position: &[f64]) -> Located {
        let (mut coordinates, mut standard) = (Vec::with_capacity(position.len()), vec![0.0; position.len()]);
        let ln_jacobian = place(&self.mixture.chart, position, &mut coordinates);
        let mut shares = self.ln_heights.clone();
        for (component, parts) in self.mixture.components.iter().zip(shares.chunks_mut(2)) {
            let square = component.standardise(&coordinates, &mut standard);
            parts.iter_mut().zip(&self.layers).for_each(|(part, layer)| *part += layer.ln_density(square));
        }
        Located { ln_density: into_shares(&mut shares) + ln_jacobian, coordinates, shares }
    }

    pub(crate) fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let part = choose(&self.weights, stream);
        let layer = &self.layers[part % 2];
        let scale = (0.5 * layer.spread / stream.gamma(0.5 * layer.degrees)).sqrt();
        let standard: Vec<f64> = self.mixture.chart.iter().map(|_| scale * stream.normal()).collect();
        self.position(part, &standard)
    }

    /// A preconditioned Crank-Nicolson step within one part, which is chosen by its share of the density there.
    /// It is reversible for the mixture, so it is accepted by the same ratio as a fresh draw. `length` is at most 1.
    pub(crate) fn step(&self, from: &Located, length: f64, stream: &mut Stream) -> Vec<f64> {
        let (part, mut standard) = (choose(&from.shares, stream), vec![0.0; from.coordinates.len()]);
        let (layer, component) = (&self.layers[part % 2], &self.mixture.components[part / 2]);
        let square = component.standardise(&from.coordinates, &mut standard);
        let scale = length * (0.5 * (layer.spread + square) / stream.gamma(layer.power)).sqrt();
        let kept = (1.0 - length * length).sqrt();
        standard.iter_mut().for_each(|own| *own = kept * *own + scale * stream.normal());
        self.position(part, &standard)
    }

    fn position(&self, part: usize, standard: &[f64]) -> Vec<f64> {
        let coordinates = self.mixture.components[part / 2].coordinates_at(standard);
        position_at(&self.mixture.chart, coordinates)
    }
}

/// Turns the logarithms of some numbers into their shares, and gives the logarithm of their sum.
#[inline]
pub(crate) fn into_shares(logarithms: &mut [f64]) -> f64 {
    /// Anything so far below the largest is lost in the sum.
    const NEGLIGIBLE: f64 = -40.0;
    let (largest, mut sum) = (logarithms.iter().copied().fold(f64::NEG_INFINITY, f64::max), 0.0);
    for own in logarithms.iter_mut() {
        *own = match *own - largest {
            0.0 => 1.0,
            ..NEGLIGIBLE => 0.0,
            excess => libm::exp(excess),
        };
        sum += *own;
    }
    logarithms.iter_mut().for_each(|own| *own /= sum);
    if sum == 1.0 { largest } else { largest + libm::log(sum) }
}

fn choose(shares: &[f64], stream: &mut Stream) -> usize {
    let mut rest = stream.uniform();
    let is_reached = |share: &f64| {
        rest -= share;
        rest < 0.0
    };
    shares.iter().position(is_reached).unwrap_or(0)
}
