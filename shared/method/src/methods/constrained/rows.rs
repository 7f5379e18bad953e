//! Linear constraints and bounds, in search coordinates.

use crate::{Affine, Minimization, Refusal};

/// Holds where `excess` is zero, or for an inequality at most zero.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) excess: Affine,
    pub(super) is_equality: bool,
}

/// An inequality can only push.
pub(super) fn admissible(multiplier: f64, is_equality: bool) -> f64 {
    if is_equality { multiplier } else { multiplier.max(0.0) }
}

/// The constraints in search coordinates, for a method that needs them linear.
pub(super) fn linear_rows(problem: &Minimization, method: &str) -> Result<Vec<Row>, Refusal> {
    let row = |(index, &is_equality): (usize, &bool)| {
        let number = index + 1;
        let known = problem.quadratics.get(number).and_then(|term| term.as_ref()?.as_affine());
        let excess = known.ok_or_else(|| {
            let needs = "needs constraints that are linear in the parameters";
            (format!("`{method}` {needs}, and constraint {number} is not"), use_the_general_method())
        })?;
        if excess.weights.iter().any(|&(variable, _)| problem.variables[variable].log) {
            let message =
                format!("`{method}` cannot keep constraint {number}, which has a log-scale parameter");
            return Err((message, format!("remove its `scale`, or {}", use_the_general_method())));
        }
        Ok(Row { excess: excess.clone(), is_equality })
    };
    problem.form.equalities().iter().enumerate().map(row).collect()
}

pub(super) fn use_the_general_method() -> String {
    "use `augmented-lagrangian`".to_owned()
}

pub(super) fn bound_rows(bounds: impl Iterator<Item = (f64, f64)>) -> impl Iterator<Item = Row> {
    let sides = bounds.enumerate().flat_map(|(index, (low, high))| [(low, index, -1.0), (-high, index, 1.0)]);
    sides.filter(|side| side.0.is_finite()).map(|(constant, index, weight)| Row {
        excess: Affine { constant, weights: vec![(index, weight)] },
        is_equality: false,
    })
}
