//! A free parameter's `distribution`.

use sinodal_config::wording::number;
use sinodal_config::{Checked, Table, key, keys};
use sinodal_method::{Distribution, Normal, Variable};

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
    /// The mean of a normal distribution.
    MEAN = "mean": Number(FINITE);
    /// The standard deviation of a normal distribution.
    SD = "sd": Number(POSITIVE);
    /// The median of a log-normal distribution.
    MEDIAN = "median": Number(POSITIVE);
    /// The geometric standard deviation of a log-normal distribution.
    GSD = "gsd": Number(above(1.0));
}

/// Below this the bounds are surely a slip, and the tail has few digits left.
const LEAST_SHARE_KEPT: f64 = 1e-100;

#[derive(Clone, Copy)]
pub struct Family {
    pub(crate) is_log: bool,
    is_normal: bool,
}

const FAMILIES: &[(&str, Family)] = &[
    ("uniform", Family { is_log: false, is_normal: false }),
    ("log-uniform", Family { is_log: true, is_normal: false }),
    ("normal", Family { is_log: false, is_normal: true }),
    ("log-normal", Family { is_log: true, is_normal: true }),
];

/// `distribution` implies a `scale`, and `scale` alone a uniform distribution on it.
pub(crate) fn read_family(table: &Table) -> Checked<Family> {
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
    table.set_aside(SHAPE_KEYS, table.peek(DISTRIBUTION), reason);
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

/// For the outline.
pub(crate) fn describe(normal: Normal, is_log: bool) -> String {
    if !is_log {
        return format!("normal: mean {}, sd {}", number(normal.mean), number(normal.sd));
    }
    // Twelve digits undo the rounding of the logarithm.
    let natural = |log: f64| number(format!("{:.11e}", libm::exp(log)).parse().unwrap_or(f64::NAN));
    format!("log-normal: median {}, gsd {}", natural(normal.mean), natural(normal.sd))
}
