//! A parameter's `prior`, as written.

use sinodal_config::{Checked, Field, Table, key, keys};
use sinodal_method::Variable;
use sinodal_stats::{PriorDensity, PriorFamily, Scale};

use crate::distributions::{LEAST_SHARE_KEPT, check_shapes};

key! {
    /// What is known of the parameter before the data. It counts in a fit and in a posterior.
    pub PRIOR = "prior": Section(KEYS);
}

keys! { KEYS:
    /// A density of the parameter itself, cut at its bounds. Left out, the prior is normal on the parameter's scale.
    DISTRIBUTION = "distribution": Choice<Kind>(KINDS);
    /// The mean of a normal, gamma, beta or exponential prior.
    MEAN = "mean": Number(FINITE);
    /// The standard deviation of a normal, gamma or beta prior. Without `distribution`, it is in decades on a log scale.
    SD = "sd": Number(POSITIVE);
    /// The median of a log-normal prior.
    MEDIAN = "median": Number(POSITIVE);
    /// The geometric standard deviation of a log-normal prior.
    GSD = "gsd": Number(above(1.0));
    /// The centre of a Cauchy, Laplace or Student prior.
    LOCATION = "location": Number(FINITE) = 0;
    /// The width of a Cauchy, Laplace or Student prior.
    SCALE = "scale": Number(POSITIVE);
    /// The degrees of freedom of a Student prior.
    DEGREES = "degrees": Number(POSITIVE);
    /// The shape of a gamma prior.
    SHAPE = "shape": Number(POSITIVE);
    /// The rate of a gamma or exponential prior: one over its scale.
    RATE = "rate": Number(POSITIVE);
    /// The first shape of a beta prior.
    ALPHA = "alpha": Number(POSITIVE);
    /// The second shape of a beta prior.
    BETA = "beta": Number(POSITIVE);
    /// A name by which `prior_weights` weighs a normal or log-normal prior.
    GROUP = "group": Text;
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Normal,
    LogNormal,
    Cauchy,
    Laplace,
    Student,
    Gamma,
    Beta,
    Exponential,
}

const KINDS: &[(&str, Kind)] = &[
    ("normal", Kind::Normal),
    ("log-normal", Kind::LogNormal),
    ("cauchy", Kind::Cauchy),
    ("laplace", Kind::Laplace),
    ("student", Kind::Student),
    ("gamma", Kind::Gamma),
    ("beta", Kind::Beta),
    ("exponential", Kind::Exponential),
];

impl Kind {
    /// Its keys, as a study might write them.
    fn example(self) -> &'static str {
        match self {
            Kind::Normal => "mean = 15, sd = 2",
            Kind::LogNormal => "median = 10, gsd = 2.7",
            Kind::Cauchy | Kind::Laplace => "location = 0, scale = 2.5",
            Kind::Student => "degrees = 3, location = 0, scale = 2.5",
            Kind::Gamma => "shape = 2, rate = 0.5",
            Kind::Beta => "alpha = 2, beta = 5",
            Kind::Exponential => "rate = 0.5",
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Declared<'a> {
    pub(crate) field: Field<'a>,
    /// Before any weight, and not yet cut at the bounds.
    pub(crate) density: PriorDensity,
    pub(crate) group: Option<&'a str>,
}

/// The `prior` key of a free parameter. `read_mean` is for one without a `distribution`.
pub(crate) fn declare<'a>(
    field: Field<'a>,
    is_log: Checked<bool>,
    read_mean: impl FnOnce(Field<'a>) -> Checked<f64>,
) -> Checked<Declared<'a>> {
    let table = field.table(KEYS)?;
    let (kind, named) = (table.value(DISTRIBUTION)?, table.peek(DISTRIBUTION));
    let name = named.map_or("normal".to_owned(), Field::as_written);
    let is_weighable = matches!(kind, None | Some(Kind::Normal | Kind::LogNormal));
    let group = if is_weighable { table.value(GROUP) } else { Ok(None) };
    let density = match kind {
        Some(kind) => {
            let help = format!("write prior = {{ distribution = \"{name}\", {} }}", kind.example());
            read_density(&table, kind, &help).map(|density| PriorDensity { is_of_value: true, ..density })
        }
        None => read_on_scale(&table, is_log, read_mean),
    };
    let reason = match kind {
        Some(kind) => format!("to a prior that is `{name}`, which is written as in {}", kind.example()),
        None => "to a prior without a `distribution`, which has `mean` and `sd`".to_owned(),
    };
    table.set_aside_rest(named, &reason);
    Ok(Declared { field, density: density?, group: group? })
}

fn read_on_scale<'a>(
    table: &Table<'a>,
    is_log: Checked<bool>,
    read_mean: impl FnOnce(Field<'a>) -> Checked<f64>,
) -> Checked<PriorDensity> {
    let help = "write prior = { mean = 15, sd = 2 }, or name another `distribution`";
    let mean = table.require(MEAN, help).and_then(read_mean);
    let sd = table.required(SD, help);
    let scale = if is_log? { Scale::Log10 } else { Scale::Linear };
    Ok(PriorDensity::new(PriorFamily::Normal, [scale.apply(mean?), sd?], scale))
}

fn read_density(table: &Table, kind: Kind, help: &str) -> Checked<PriorDensity> {
    let both = |keys: [_; 2]| {
        let [first, second] = keys.map(|key| table.required(key, help));
        Ok([first?, second?])
    };
    let centred = || {
        let (location, scale) = (table.value(LOCATION), table.required(SCALE, help));
        Ok([location?, scale?])
    };
    let has_mean = table.peek(MEAN).is_some();
    let (family, numbers) = match kind {
        Kind::Normal => (PriorFamily::Normal, both([MEAN, SD])?),
        Kind::LogNormal => {
            return Ok(PriorDensity::new(
                PriorFamily::Normal,
                both([MEDIAN, GSD])?.map(libm::log),
                Scale::Log,
            ));
        }
        Kind::Cauchy => (PriorFamily::Cauchy, centred()?),
        Kind::Laplace => (PriorFamily::Laplace, centred()?),
        Kind::Student => {
            let (degrees, numbers) = (table.required(DEGREES, help), centred());
            check_shapes(table, &[degrees?], "for very many degrees, use a normal prior")?;
            (PriorFamily::Student(degrees?), numbers?)
        }
        Kind::Exponential if has_mean => (PriorFamily::Gamma, [1.0, table.require(MEAN, help)?.positive()?]),
        Kind::Exponential => (PriorFamily::Gamma, [1.0, 1.0 / table.required(RATE, help)?]),
        Kind::Gamma => {
            let [first, second] = both(if has_mean { [MEAN, SD] } else { [SHAPE, RATE] })?;
            let numbers = match has_mean {
                true => [(first / second) * (first.abs() / second), second / first * second],
                false => [first, 1.0 / second],
            };
            check_shapes(table, &numbers[..1], "the shape is the square of a positive `mean` over the `sd`")?;
            (PriorFamily::Gamma, numbers)
        }
        Kind::Beta => {
            let [first, second] = both(if has_mean { [MEAN, SD] } else { [ALPHA, BETA] })?;
            let size = first * (1.0 - first) / (second * second) - 1.0;
            let shapes = if has_mean { [first * size, (1.0 - first) * size] } else { [first, second] };
            let mend = "keep the `mean` between 0 and 1, and the `sd` below the root of mean (1 - mean)";
            check_shapes(table, &shapes, mend)?;
            (PriorFamily::Beta, shapes)
        }
    };
    Ok(PriorDensity::new(family, numbers, Scale::Linear))
}

impl Declared<'_> {
    /// The variable without the values at which this prior has no density.
    pub(crate) fn confine(&self, variable: Variable) -> Checked<Variable> {
        let (PriorDensity { family, scale, is_of_value, .. }, mut confined) = (self.density, variable);
        if !is_of_value {
            return Ok(variable);
        }
        if family == PriorFamily::Beta {
            if [variable.min, variable.max].iter().any(|end| end.is_finite() && !(0.0..=1.0).contains(end)) {
                let help = "keep the bounds between 0 and 1, and multiply the parameter in the model";
                return Err(self.field.key_error("a beta prior is not stretched to the bounds", help));
            }
            confined.max = variable.max.min(1.0);
        }
        let is_positive = matches!(family, PriorFamily::Gamma | PriorFamily::Beta) || scale == Scale::Log;
        if is_positive && !variable.log {
            confined.min = variable.min.max(0.0);
        }
        let mass = self.density.truncated(confined.ends()).mass;
        if mass.is_nan() || mass < LEAST_SHARE_KEPT {
            let help = "widen the bounds, or move the prior between them";
            return Err(self.field.key_error("the bounds leave nothing of this prior", help));
        }
        if variable.start.is_some_and(|start| !(confined.min..=confined.max).contains(&start)) {
            return Err(self.field.key_error("this prior has no density at the `start`", "move the start"));
        }
        Ok(confined)
    }
}
