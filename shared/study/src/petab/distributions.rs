//! The priors of the parameter table, in version 2. Each is a density of the value, truncated at its bounds.

use sinodal_config::Checked;
use sinodal_formats::tsv::Row;
use sinodal_stats::{PriorDensity, PriorFamily, Scale};

const ALL: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
const POSITIVE: [f64; 2] = [0.0, f64::INFINITY];

/// What `priorParameters` holds.
#[derive(Clone, Copy)]
enum Numbers {
    Ends,
    LocationAndScale,
    ShapeAndScale,
    /// The first of the density's numbers is this.
    Scale(f64),
    Degrees,
}

const DISTRIBUTIONS: &[(&str, (PriorFamily, Scale, Numbers))] = &[
    ("uniform", (PriorFamily::Uniform, Scale::Linear, Numbers::Ends)),
    ("log-uniform", (PriorFamily::Uniform, Scale::Log, Numbers::Ends)),
    ("normal", (PriorFamily::Normal, Scale::Linear, Numbers::LocationAndScale)),
    ("log-normal", (PriorFamily::Normal, Scale::Log, Numbers::LocationAndScale)),
    ("laplace", (PriorFamily::Laplace, Scale::Linear, Numbers::LocationAndScale)),
    ("log-laplace", (PriorFamily::Laplace, Scale::Log, Numbers::LocationAndScale)),
    ("cauchy", (PriorFamily::Cauchy, Scale::Linear, Numbers::LocationAndScale)),
    ("gamma", (PriorFamily::Gamma, Scale::Linear, Numbers::ShapeAndScale)),
    ("exponential", (PriorFamily::Gamma, Scale::Linear, Numbers::Scale(1.0))),
    ("chisquare", (PriorFamily::Gamma, Scale::Linear, Numbers::Degrees)),
    ("rayleigh", (PriorFamily::Rayleigh, Scale::Linear, Numbers::Scale(0.0))),
];

pub(super) fn is_given(row: Row) -> bool {
    !row.cell("priorDistribution").is_blank()
}

/// The prior, and the values where it has density. A row that gives none has a uniform one between its bounds.
pub(super) fn read(row: Row, bounds: [f64; 2]) -> Checked<(PriorDensity, [f64; 2])> {
    let (kind, cell) = (row.cell("priorDistribution"), row.cell("priorParameters"));
    let (family, scale, expected) = kind.choice(DISTRIBUTIONS)?;
    let parts: Vec<f64> = match (kind.is_blank(), cell.is_blank()) {
        (true, true) if bounds.iter().all(|bound| bound.is_finite()) => bounds.to_vec(),
        (true, true) => {
            let message = "where any parameter has a prior, one with an infinite bound needs its own";
            return Err(row
                .cell("parameterId")
                .error(message, "give it a `priorDistribution`, or finite bounds"));
        }
        (true, false) => return Err(cell.error("these numbers have no `priorDistribution`", "name one")),
        (false, _) => cell.parts().iter().map(|part| part.parse().unwrap_or(f64::NAN)).collect(),
    };
    let (numbers, support) = match (expected, &parts[..]) {
        (Numbers::Ends, &[low, high]) if low < high => ([low, high].map(|end| scale.apply(end)), [low, high]),
        (Numbers::LocationAndScale, &[location, spread]) if spread > 0.0 => {
            ([location, spread], if scale == Scale::Linear { ALL } else { POSITIVE })
        }
        (Numbers::ShapeAndScale, &[shape, spread]) if shape > 0.0 && spread > 0.0 => {
            ([shape, spread], POSITIVE)
        }
        (Numbers::Scale(first), &[spread]) if spread > 0.0 => ([first, spread], POSITIVE),
        (Numbers::Degrees, &[degrees]) if degrees > 0.0 => ([degrees / 2.0, 2.0], POSITIVE),
        _ => ([f64::NAN; 2], ALL),
    };
    if !numbers.iter().all(|number| number.is_finite()) {
        let (what, example) = match expected {
            Numbers::Ends if scale == Scale::Linear => ("two ends in order", "0;1"),
            Numbers::Ends => ("two positive ends in order", "0.1;10"),
            Numbers::LocationAndScale => ("a location and a positive scale", "0;1"),
            Numbers::ShapeAndScale => ("a positive shape and scale", "2;1"),
            Numbers::Scale(_) | Numbers::Degrees => ("one positive number", "3"),
        };
        return Err(cell.must_be(what, format!("write it as in {example}")));
    }
    let density =
        PriorDensity { is_of_value: true, ..PriorDensity::new(family, numbers, scale) }.truncated(bounds);
    if density.mass > 0.0 {
        Ok((density, support))
    } else {
        Err(cell.error("this prior lies outside the bounds", "widen the bounds or the prior"))
    }
}
