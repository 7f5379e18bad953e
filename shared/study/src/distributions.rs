//! A free parameter's `distribution`.

use sinodal_config::wording::number;
use sinodal_config::{Checked, Field, Table};
use sinodal_method::{Distribution, Normal, Variable};

use crate::parameters::read_scale;

const SHAPE_KEYS: &[&str] = &["mean", "sd", "median", "gsd"];
/// Below this the bounds are surely a slip, and the tail has few digits left.
const LEAST_SHARE_KEPT: f64 = 1e-100;

#[derive(Clone, Copy)]
pub(crate) struct Family {
    pub(crate) is_log: bool,
    is_normal: bool,
}

pub(crate) const FAMILIES: &[(&str, Family)] = &[
    ("uniform", Family { is_log: false, is_normal: false }),
    ("log-uniform", Family { is_log: true, is_normal: false }),
    ("normal", Family { is_log: false, is_normal: true }),
    ("log-normal", Family { is_log: true, is_normal: true }),
];

/// `distribution` implies a `scale`, and `scale` alone a uniform distribution on it.
pub(crate) fn read_family(table: &Table) -> Checked<Family> {
    let is_log = table.read("scale", read_scale);
    let family = table.read("distribution", |field| {
        let family = field.choice(FAMILIES)?;
        if let (Ok(Some(is_log)), Some(scale)) = (is_log, table.peek("scale"))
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
    let is_log = is_log?.unwrap_or(false);
    Ok(family?.unwrap_or(Family { is_log, is_normal: false }))
}

pub(crate) fn read_normal(
    table: &Table,
    family: Checked<Family>,
    variable: Checked<Variable>,
) -> Checked<Option<Normal>> {
    let Family { is_log, is_normal } = family?;
    let normal = is_normal.then(|| if is_log { read_log_normal(table) } else { read_plain_normal(table) });
    let reason = match (is_normal, is_log) {
        (true, true) => "to a log-normal distribution, which has `median` and `gsd`",
        (true, false) => "to a normal distribution, which has `mean` and `sd`",
        (false, _) => "without distribution = \"normal\" or \"log-normal\"",
    };
    table.set_aside(SHAPE_KEYS, table.peek("distribution"), reason);
    let Some(normal) = normal.transpose()? else { return Ok(None) };
    let distribution = Distribution { variable: variable?, normal: Some(normal) };
    if distribution.share_kept() < LEAST_SHARE_KEPT {
        let help = "widen the bounds, or move the distribution between them";
        return Err(table.error("the bounds leave nothing of this distribution", help));
    }
    if ![0.0, 1.0].into_iter().all(|end| distribution.quantile(end).is_finite()) {
        return Err(table.error("this distribution is too wide to compute with", "narrow it, or add bounds"));
    }
    Ok(Some(normal))
}

fn read_plain_normal(table: &Table) -> Checked<Normal> {
    let help = "write { distribution = \"normal\", mean = 15, sd = 2 }";
    let mean = table.require("mean", help).and_then(Field::number);
    let sd = table.require("sd", help).and_then(Field::positive);
    Ok(Normal { mean: mean?, sd: sd? })
}

fn read_log_normal(table: &Table) -> Checked<Normal> {
    let help = "write { distribution = \"log-normal\", median = 0.1, gsd = 2 }, \
                where the geometric standard deviation `gsd` is exp(sd of the logarithm)";
    let median = table.require("median", help).and_then(Field::positive);
    let gsd = table.require("gsd", help).and_then(|gsd| gsd.number_where("above 1", |gsd| gsd > 1.0));
    Ok(Normal { mean: libm::log(median?), sd: libm::log(gsd?) })
}

/// For the outline.
pub(crate) fn describe(normal: Normal, is_log: bool) -> String {
    if !is_log {
        return format!("normal: mean {}, sd {}", number(normal.mean), number(normal.sd));
    }
    // Twelve digits undo the rounding of the logarithm.
    let natural = |log: f64| number(format!("{:.11e}", libm::exp(log)).parse().unwrap_or(f64::NAN));
    format!("log-normal: median {}, gsd {}", natural(normal.mean), natural(normal.sd))
}
