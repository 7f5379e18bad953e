//! The priors of the parameter table, in version 1.

use std::f64::consts::LN_10;

use sinodal_config::Checked;

use sinodal_formats::tsv::Row;
use sinodal_method::{Draw, PriorDensity};
use sinodal_stats::{Family, PriorFamily, Scale};

pub(super) const SCALES: &[(&str, Scale)] =
    &[("lin", Scale::Linear), ("log", Scale::Log), ("log10", Scale::Log10)];

#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Linear,
    /// A density of the value, whose logarithm has the named distribution.
    Logarithm,
    /// A density of the value on its `parameterScale`.
    Scaled,
}

/// No density is a uniform one.
const TYPES: &[(&str, (Option<Family>, Basis))] = &[
    ("parameterScaleUniform", (None, Basis::Scaled)),
    ("parameterScaleNormal", (Some(Family::Normal), Basis::Scaled)),
    ("parameterScaleLaplace", (Some(Family::Laplace), Basis::Scaled)),
    ("uniform", (None, Basis::Linear)),
    ("normal", (Some(Family::Normal), Basis::Linear)),
    ("laplace", (Some(Family::Laplace), Basis::Linear)),
    ("logNormal", (Some(Family::Normal), Basis::Logarithm)),
    ("logLaplace", (Some(Family::Laplace), Basis::Logarithm)),
];

#[derive(Clone, Copy)]
pub(super) struct Prior {
    density: Option<Family>,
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
        let to_natural = if self.scale == Scale::Log10 { LN_10 } else { 1.0 };
        let numbers = self.numbers.map(|number| number * to_natural);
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

    /// `parameterScaleUniform` counts as no prior.
    pub(super) fn density(self) -> Option<PriorDensity> {
        let Prior { density: family, basis, scale, numbers } = self;
        let own = match family {
            None => PriorFamily::Uniform,
            Some(Family::Laplace) => PriorFamily::Laplace,
            Some(_) => PriorFamily::Normal,
        };
        let density =
            PriorDensity { is_of_value: basis == Basis::Logarithm, ..PriorDensity::new(own, numbers, scale) };
        (family.is_some() || basis == Basis::Linear).then_some(density)
    }
}
