//! What every kind of model offers.

use std::ops::Range;

use crate::details::Details;

/// As few consecutive groups of nearly one size as hold `count` columns, with at most `most` in each.
pub(crate) fn even_groups(count: usize, most: usize) -> Vec<Range<usize>> {
    let groups = count.div_ceil(most);
    (0..groups).map(|group| group * count / groups..(group + 1) * count / groups).collect()
}

/// Why one evaluation gave no predictions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// An initial value, a rate or a state is NaN or infinite.
    NotFinite,
    /// The step shrank to nothing, as it does where a solution runs off to infinity.
    StepTooSmall,
    StepBudget,
    /// A simulator's own cause, by its code in `results.csv`.
    Other(&'static str),
}

/// Receives the index of a point and its result, once for each point and in any order.
pub type Sink<'a> = &'a mut dyn FnMut(usize, Result<&[f64], Failure>);

/// From some values, the weights of each sum of them that is to be differentiated.
pub type Weigh<'a> = &'a mut dyn FnMut(&[f64]) -> Vec<Vec<f64>>;

/// A formula, a map or an ODE: a compiled model has one for its values, and more for derivatives.
pub(crate) trait Evaluator: Send + Sync {
    fn evaluate(&self, points: &[&[f64]], sink: Sink);
}

/// A point's result depends on that point alone, never on the others in the call.
/// An output that is not finite is passed on: the caller knows which cells matter.
pub trait Model: Send + Sync {
    /// Gives `values[output * rows + row]` for each point.
    fn predict(&self, points: &[&[f64]], sink: Sink);

    /// Up to so many points of one call of [`Self::predict`] reach a simulator together.
    fn most_points_at_once(&self) -> usize {
        usize::MAX
    }

    /// Where it has none, or they fail at a point, the caller takes differences.
    fn has_exact_derivatives(&self) -> bool {
        true
    }

    /// The parameters, split into the groups that are differentiated together.
    /// Groups are independent, so workers can share one Jacobian.
    fn column_groups(&self) -> &[Range<usize>];

    /// Gives `derivatives[(column * outputs + output) * rows + row]` for each point,
    /// with `column` counted from the start of the group.
    fn differentiate(&self, group: usize, points: &[&[f64]], sink: Sink);

    /// Whether one gradient costs less than a Jacobian.
    fn has_cheap_gradient(&self) -> bool {
        false
    }

    /// The derivatives by the parameters of each weighted sum of the predictions.
    fn gradients(&self, _point: &[f64], _weigh: Weigh) -> Result<Vec<Vec<f64>>, Failure> {
        unreachable!("only a model with a cheap gradient is asked for one")
    }

    fn details(&self, _point: &[f64]) -> Result<Details, Failure> {
        Ok(Details::default())
    }
}
