//! A free parameter's `distribution`.

use std::sync::Arc;

use sinodal_config::wording::{counted, listed, number, quoted};
use sinodal_config::{Bundle, Checked, Files, Table, key, keys};
use sinodal_formats::sheet::{Rivals, Sheet};
use sinodal_method::{Distribution, Domain, Draws, Normal, Shape, Variable};

use crate::point_table::{PointColumn, leave_out_failures, read_points};
use crate::times;

key! {
    /// On a log scale, methods and designs move in decades.
    pub SCALE = "scale": Choice<bool>(times::SCALES) = "linear";
}

key! {
    /// What sweeps and sensitivity analyses draw the parameter from; without it, uniformly on its scale.
    pub DISTRIBUTION = "distribution": Choice<Family>(FAMILIES);
}

keys! { pub SHAPE_KEYS:
    /// The mean of a normal, beta or gamma distribution.
    MEAN = "mean": Number(FINITE);
    /// The standard deviation of a normal, beta or gamma distribution.
    SD = "sd": Number(POSITIVE);
    /// The median of a log-normal distribution.
    MEDIAN = "median": Number(POSITIVE);
    /// The geometric standard deviation of a log-normal distribution.
    GSD = "gsd": Number(above(1.0));
    /// The peak of a triangular distribution.
    MODE = "mode": Number(FINITE);
    /// The first shape of a beta distribution.
    ALPHA = "alpha": Number(POSITIVE);
    /// The second shape of a beta distribution.
    BETA = "beta": Number(POSITIVE);
    /// The shape of a gamma distribution.
    SHAPE = "shape": Number(POSITIVE);
    /// The rate of a gamma distribution: one over its scale.
    RATE = "rate": Number(POSITIVE);
    /// The table whose rows are the draws.
    FILE = "file": Path;
    /// Its column in that table, where the heading is not the parameter's name.
    COLUMN = "column": Text;
}

/// Below this the bounds are surely a slip, and the tail has few digits left.
pub(crate) const LEAST_SHARE_KEPT: f64 = 1e-100;

/// Beyond these, a beta or gamma distribution is all at one value, as far as a double can tell.
const SHAPES: std::ops::RangeInclusive<f64> = 1e-3..=1e9;

#[derive(Clone, Copy)]
pub struct Family {
    pub(crate) is_log: bool,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Uniform,
    Normal,
    Triangular,
    Beta,
    Gamma,
    Table,
}

const FAMILIES: &[(&str, Family)] = &[
    ("uniform", Family { is_log: false, kind: Kind::Uniform }),
    ("log-uniform", Family { is_log: true, kind: Kind::Uniform }),
    ("normal", Family { is_log: false, kind: Kind::Normal }),
    ("log-normal", Family { is_log: true, kind: Kind::Normal }),
    ("triangular", Family { is_log: false, kind: Kind::Triangular }),
    ("beta", Family { is_log: false, kind: Kind::Beta }),
    ("gamma", Family { is_log: false, kind: Kind::Gamma }),
    ("table", Family { is_log: false, kind: Kind::Table }),
];

impl Family {
    /// For those that the study leaves out.
    pub(crate) fn usual_bounds(self) -> [Option<f64>; 2] {
        match self.kind {
            Kind::Beta => [Some(0.0), Some(1.0)],
            Kind::Gamma => [Some(0.0), None],
            _ => [None; 2],
        }
    }
}

/// `distribution` implies a `scale`, and `scale` alone a uniform distribution on it.
pub(crate) fn read_family(table: &Table) -> Checked<Family> {
    if let Some(scale) = table.peek(SCALE).filter(|scale| scale.as_written().parse::<f64>().is_ok()) {
        table.pass_over(SCALE);
        return Err(scale.error(
            "`scale` is \"linear\" or \"log\"",
            "a gamma distribution takes `rate`, which is one over its scale",
        ));
    }
    let is_log = table.value(SCALE);
    let family = table.read(DISTRIBUTION, |field| {
        let family = DISTRIBUTION.read(field)?;
        if let (Ok(is_log), Some(scale)) = (is_log, table.peek(SCALE))
            && is_log != family.is_log
        {
            let message =
                format!("a {} distribution is not on a {} scale", field.as_written(), scale.as_written());
            return Err(
                scale.error(message, "remove `scale`: `log-uniform` and `log-normal` are on a log scale")
            );
        }
        Ok(family)
    });
    let is_log = is_log?;
    Ok(family?.unwrap_or(Family { is_log, kind: Kind::Uniform }))
}

/// `name` is the parameter's.
pub(crate) fn read_shape(
    table: &Table,
    name: &str,
    family: Checked<Family>,
    (variable, domain): (Checked<Variable>, &Domain),
    files: &mut Files,
) -> Checked<Shape> {
    let Family { is_log, kind } = family?;
    let (shape, reason) = match kind {
        Kind::Uniform => (Ok(Shape::Uniform), "without a `distribution` that has it, such as \"normal\""),
        Kind::Normal if is_log => (
            read_log_normal(table).map(Shape::Normal),
            "to a log-normal distribution, which has `median` and `gsd`",
        ),
        Kind::Normal => (
            read_plain_normal(table).map(Shape::Normal),
            "to a normal distribution, which has `mean` and `sd`",
        ),
        Kind::Triangular => (
            read_triangular(table, variable),
            "to a triangular distribution, which has `min`, `mode` and `max`",
        ),
        Kind::Beta => (
            read_beta(table, variable),
            "to a beta distribution, which has `alpha` and `beta`, or `mean` and `sd`",
        ),
        Kind::Gamma => {
            (read_gamma(table), "to a gamma distribution, which has `shape` and `rate`, or `mean` and `sd`")
        }
        Kind::Table => (
            read_draws(table, name, variable, domain, files),
            "to draws from a table, which have `file` and `column`",
        ),
    };
    table.set_aside(SHAPE_KEYS, table.peek(DISTRIBUTION), reason);
    let distribution = Distribution { shape: shape?, variable: variable?, domain: domain.clone() };
    if distribution.share_kept() < LEAST_SHARE_KEPT {
        let help = "widen the bounds, or move the distribution between them";
        return Err(table.error("the bounds leave nothing of this distribution", help));
    }
    if kind != Kind::Uniform && ![0.0, 1.0].into_iter().all(|end| distribution.quantile(end).is_finite()) {
        return Err(table.error("this distribution is too wide to compute with", "narrow it, or add bounds"));
    }
    Ok(distribution.shape)
}

fn read_triangular(table: &Table, variable: Checked<Variable>) -> Checked<Shape> {
    let help = "write { distribution = \"triangular\", min = 1, mode = 2, max = 5 }";
    let (field, variable) = (table.require(MODE, help)?, variable?);
    if !variable.is_bounded() {
        return Err(table.error("a triangular distribution needs both `min` and `max`", help));
    }
    let mode =
        field.number_where("from `min` to `max`", |mode| (variable.min..=variable.max).contains(&mode))?;
    Ok(Shape::Triangular { mode })
}

/// `None` where the study gives neither.
fn read_moments(table: &Table, help: &str) -> Checked<Option<[f64; 2]>> {
    if table.peek(MEAN).or(table.peek(SD)).is_none() {
        return Ok(None);
    }
    let [mean, sd] = [MEAN, SD].map(|key| table.required(key, help));
    Ok(Some([mean?, sd?]))
}

pub(crate) fn check_shapes(table: &Table, shapes: &[f64], help: &str) -> Checked<()> {
    match shapes.iter().find(|shape| !SHAPES.contains(shape)) {
        Some(&shape) => Err(table.error(
            format!("this makes a shape of {}, and it must be from 0.001 to 1e9", number(shape)),
            help,
        )),
        None => Ok(()),
    }
}

fn read_beta(table: &Table, variable: Checked<Variable>) -> Checked<Shape> {
    let help = "write { distribution = \"beta\", alpha = 2, beta = 5 }, or give `mean` and `sd`";
    let shapes = match read_moments(table, help)? {
        Some([mean, sd]) => {
            let Variable { min, max, .. } = variable?;
            let (mean, sd) = ((mean - min) / (max - min), sd / (max - min));
            let size = mean * (1.0 - mean) / (sd * sd) - 1.0;
            [mean * size, (1.0 - mean) * size]
        }
        None => {
            let [alpha, beta] = [ALPHA, BETA].map(|key| table.required(key, help));
            [alpha?, beta?]
        }
    };
    check_shapes(
        table,
        &shapes,
        "keep the `mean` between the bounds, and the `sd` below the root of (mean - min) (max - mean)",
    )?;
    Ok(Shape::Beta(shapes))
}

fn read_gamma(table: &Table) -> Checked<Shape> {
    let help = "write { distribution = \"gamma\", shape = 2, rate = 0.5 }, or give `mean` and `sd`";
    let [shape, rate] = match read_moments(table, help)? {
        Some([mean, sd]) => [(mean / sd) * (mean.abs() / sd), mean / sd / sd],
        None => {
            let [shape, rate] = [SHAPE, RATE].map(|key| table.required(key, help));
            [shape?, rate?]
        }
    };
    check_shapes(table, &[shape], "the shape is the square of a positive `mean` over the `sd`")?;
    Ok(Shape::Gamma { shape, rate })
}

fn read_draws(
    table: &Table,
    name: &str,
    variable: Checked<Variable>,
    domain: &Domain,
    files: &mut Files,
) -> Checked<Shape> {
    let heading = table.value(COLUMN);
    let field = table.require(FILE, "write { distribution = \"table\", file = \"bootstrap.csv\" }")?;
    let (heading, mut sheet) = (heading?.unwrap_or(name), Sheet::open(field, files)?);
    let failed = leave_out_failures(&mut sheet)?;
    let column = sheet.require(heading, &Rivals::of([heading]), table.peek(COLUMN).unwrap_or(field))?;
    let values = read_points(&sheet, &[PointColumn { column, variable: variable?, domain }], &[])?
        .parameters
        .remove(0);
    if values.is_empty() {
        return Err(field.error(format!("{} has no rows", quoted(sheet.name())), "add a row for each draw"));
    }
    let without = if failed > 0 { format!(", without {failed} that failed") } else { String::new() };
    table.notes.describe("draws", format!("{} of {}{without}", counted(values.len(), "row"), sheet.name()));
    // Two spellings of one path name one table.
    let path = field.item.span.source.resolve(field.text()?);
    Ok(Shape::Table(Arc::new(Draws::new(Bundle::name_for(&path), values))))
}

fn read_plain_normal(table: &Table) -> Checked<Normal> {
    let help = "write { distribution = \"normal\", mean = 15, sd = 2 }";
    let mean = table.required(MEAN, help);
    let sd = table.required(SD, help);
    Ok(Normal { mean: mean?, sd: sd? })
}

fn read_log_normal(table: &Table) -> Checked<Normal> {
    let help = "write { distribution = \"log-normal\", median = 0.1, gsd = 2 }, \
                where the geometric standard deviation `gsd` is exp(sd of the logarithm)";
    let median = table.required(MEDIAN, help);
    let gsd = table.required(GSD, help);
    Ok(Normal { mean: libm::log(median?), sd: libm::log(gsd?) })
}

/// In a few words, without its bounds.
pub fn describe(Distribution { variable, shape, domain }: &Distribution) -> String {
    // Twelve digits undo the rounding of a logarithm or a quotient.
    let short = |value: f64| number(format!("{value:.11e}").parse().unwrap_or(f64::NAN));
    let of_reals = match shape {
        _ if domain.is_choice() => return crate::domains::describe(domain),
        Shape::Uniform => if variable.log { "log-uniform" } else { "uniform" }.to_owned(),
        Shape::Normal(Normal { mean, sd }) if variable.log => {
            format!("log-normal: median {}, gsd {}", short(libm::exp(*mean)), short(libm::exp(*sd)))
        }
        Shape::Normal(Normal { mean, sd }) => format!("normal: mean {}, sd {}", number(*mean), number(*sd)),
        Shape::Triangular { mode } => format!("triangular: mode {}", number(*mode)),
        Shape::Beta([alpha, beta]) => format!("beta: alpha {}, beta {}", short(*alpha), short(*beta)),
        Shape::Gamma { shape, rate } => format!("gamma: shape {}, rate {}", short(*shape), short(*rate)),
        Shape::Table(_) => "drawn from a table".to_owned(),
    };
    listed((*domain == Domain::Whole).then_some("whole").into_iter().chain([of_reals.as_str()]))
}
