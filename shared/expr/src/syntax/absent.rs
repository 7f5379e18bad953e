//! What people expect of expressions and do not get. Such a call is no typo, and no missing `*`.

pub(super) const NO_DELAYS: &str =
    "equations have no delays; a chain of states, each following the one before, can stand for one";

const ADVICE: &[(&str, &str)] = &[
    ("delay lag past previous", NO_DELAYS),
    (
        "integral integrate int auc cumsum trapz",
        "write `integral(...)` under [model.derived], or add a state with this as its rate",
    ),
    ("derivative deriv diff ddt gradient", "expressions have no derivatives; write out the state's rate"),
    (
        "random rand randn rnorm runif normal uniform noise",
        "expressions are never random; give a parameter a `distribution`, or the data `noise`",
    ),
    (
        "interp interp1 interpolate approx approxfun spline lookup",
        "expressions read no tables; name a column of the data, or an entry of [model.inputs]",
    ),
    (
        "sum mean average median peak argmax",
        "an expression sees one time or one row; under [model.derived] are `peak`, `peak_time` and `integral`",
    ),
];

pub(super) fn in_place_of(name: &str) -> Option<&'static str> {
    let is_listed = |names: &str| names.split(' ').any(|known| known.eq_ignore_ascii_case(name));
    ADVICE.iter().find(|(names, _)| is_listed(names)).map(|(_, advice)| *advice)
}
