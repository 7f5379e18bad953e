//! A parameter's `prior`, as written.

use sinodal_config::{Checked, Field, key, keys};

key! {
    /// A normal prior, for a study with data. A sum of squares gains ((value - mean) / sd)^2.
    pub PRIOR = "prior": Section(KEYS);
}

keys! { KEYS:
    /// The value that the prior favours.
    MEAN = "mean": Number(FINITE);
    /// The prior's standard deviation, which is in decades on a log scale.
    SD = "sd": Number(POSITIVE);
    /// A name by which `prior_weights` weighs this prior.
    GROUP = "group": Text;
}

#[derive(Clone, Copy)]
pub(crate) struct Declared<'a> {
    pub(crate) field: Field<'a>,
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    pub(crate) group: Option<&'a str>,
}

/// The `prior` key of a free parameter.
pub(crate) fn declare<'a>(
    field: Field<'a>,
    read_mean: impl FnOnce(Field<'a>) -> Checked<f64>,
) -> Checked<Declared<'a>> {
    let table = field.table(KEYS)?;
    let help = "write prior = { mean = 15, sd = 2 }";
    let mean = table.require(MEAN, help).and_then(read_mean);
    let sd = table.required(SD, help);
    let group = table.value(GROUP);
    Ok(Declared { field, mean: mean?, sd: sd?, group: group? })
}
