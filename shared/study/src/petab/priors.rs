//! Scales, priors, and the terms that any density adds to the objective.

use std::f64::consts::{LN_2, LN_10, TAU};

use sinodal_config::Checked;
use sinodal_expr::{Binary, Graph, Node, Unary};
use sinodal_formats::tsv::Row;
use sinodal_method::{Density, Draw};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    Log,
    Log10,
}

impl Scale {
    pub(super) const CHOICES: &[(&str, Scale)] =
        &[("lin", Scale::Linear), ("log", Scale::Log), ("log10", Scale::Log10)];

    /// What a logarithm on this scale is multiplied by to make it natural.
    fn unit(self) -> f64 {
        if self == Scale::Log10 { LN_10 } else { 1.0 }
    }

    pub(super) fn apply(self, value: Node, graph: &mut Graph) -> Node {
        match self {
            Scale::Linear => value,
            Scale::Log => graph.unary(Unary::Ln, value),
            Scale::Log10 => graph.unary(Unary::Log10, value),
        }
    }

    /// The residual of `model` against `value`, on this scale.
    pub(super) fn residual(self, model: Node, value: Node, sigma: Node, graph: &mut Graph) -> Node {
        let [model, value] = [model, value].map(|node| self.apply(node, graph));
        let miss = graph.binary(Binary::Sub, model, value);
        graph.binary(Binary::Div, miss, sigma)
    }

    /// The logarithm of what divides the density of `value`, where that on this scale has `sigma`.
    pub(super) fn log_divisor(self, density: Density, value: Node, sigma: Node, graph: &mut Graph) -> Node {
        let area = if density == Density::Normal { 0.5 * libm::log(TAU) } else { LN_2 };
        let constant = graph.constant(area + libm::log(self.unit()));
        [sigma, value][..if self == Scale::Linear { 1 } else { 2 }].iter().fold(constant, |sum, &factor| {
            let logarithm = graph.unary(Unary::Ln, factor);
            graph.binary(Binary::Add, sum, logarithm)
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Linear,
    /// A density of the value, whose logarithm has the named distribution.
    Logarithm,
    /// A density of the value on its `parameterScale`.
    Scaled,
}

/// No density is a uniform one.
const TYPES: &[(&str, (Option<Density>, Basis))] = &[
    ("parameterScaleUniform", (None, Basis::Scaled)),
    ("parameterScaleNormal", (Some(Density::Normal), Basis::Scaled)),
    ("parameterScaleLaplace", (Some(Density::Laplace), Basis::Scaled)),
    ("uniform", (None, Basis::Linear)),
    ("normal", (Some(Density::Normal), Basis::Linear)),
    ("laplace", (Some(Density::Laplace), Basis::Linear)),
    ("logNormal", (Some(Density::Normal), Basis::Logarithm)),
    ("logLaplace", (Some(Density::Laplace), Basis::Logarithm)),
];

#[derive(Clone, Copy)]
pub(super) struct Prior {
    density: Option<Density>,
    basis: Basis,
    /// The scale of `numbers`.
    scale: Scale,
    numbers: [f64; 2],
}

/// `None` for the default, which is uniform between the bounds on the parameter's scale.
pub(super) fn read<'a>(
    row: Row<'a>,
    headings: [&'a str; 2],
    own: Scale,
    bounds: [f64; 2],
) -> Checked<Option<Prior>> {
    let [kind, cell] = headings.map(|heading| row.cell(heading));
    let (density, basis) = kind.choice(TYPES)?;
    let parts: Vec<f64> = cell.parts().iter().map(|part| part.parse().unwrap_or(f64::NAN)).collect();
    let numbers = match (&parts[..], density, basis) {
        ([], None, Basis::Scaled) => return Ok(None),
        ([], None, _) => bounds,
        (&[first, second], ..) => [first, second],
        _ => [f64::NAN; 2],
    };
    let (least, expected) = if density.is_some() {
        (0.0, "a location and a positive scale")
    } else {
        (numbers[0], "two ends in order")
    };
    if !(numbers.iter().all(|number| number.is_finite()) && numbers[1] > least) {
        return Err(cell.must_be(expected, "write two numbers with a semicolon between them, as in 0;1"));
    }
    let scale = match basis {
        Basis::Linear => Scale::Linear,
        Basis::Logarithm => Scale::Log,
        Basis::Scaled => own,
    };
    Ok(Some(Prior { density, basis, scale, numbers }))
}

impl Prior {
    pub(super) fn draw(self) -> Draw {
        let numbers = self.numbers.map(|number| number * self.scale.unit());
        Draw { density: self.density, numbers, of_logarithm: self.scale != Scale::Linear }
    }

    /// The ends of a uniform prior, in natural units.
    pub(super) fn support(self) -> Option<[f64; 2]> {
        let natural = |end| match self.scale {
            Scale::Linear => end,
            Scale::Log => libm::exp(end),
            Scale::Log10 => libm::exp10(end),
        };
        self.density.is_none().then(|| self.numbers.map(natural))
    }

    /// Its density, residual and the logarithm of its divisor. `parameterScaleUniform` counts as no prior.
    pub(super) fn terms(self, parameter: Node, graph: &mut Graph) -> Option<(Density, [Node; 2])> {
        let Some(density) = self.density else {
            let constants = [0.0, libm::log(self.numbers[1] - self.numbers[0])];
            return (self.basis == Basis::Linear)
                .then(|| (Density::Normal, constants.map(|value| graph.constant(value))));
        };
        let [location, sigma] = self.numbers.map(|number| graph.constant(number));
        let scaled = self.scale.apply(parameter, graph);
        let residual = Scale::Linear.residual(scaled, location, sigma, graph);
        let stretch = if self.basis == Basis::Logarithm { Scale::Log } else { Scale::Linear };
        Some((density, [residual, stretch.log_divisor(density, parameter, sigma, graph)]))
    }
}
