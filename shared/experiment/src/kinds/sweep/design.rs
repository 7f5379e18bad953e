//! The points of a sweep.

use std::ops::Range;
use std::sync::Arc;

use sinodal_method::Design;
use sinodal_problem::Parameter;

pub(crate) enum Sweep {
    Design(Design),
    /// Row after row, a value for each parameter.
    Table(Arc<[f64]>),
}

impl Sweep {
    pub(super) fn count(&self, parameters: &[Parameter]) -> u64 {
        match self {
            Sweep::Design(design) => design.count(),
            Sweep::Table(values) => (values.len() / parameters.len().max(1)) as u64,
        }
    }

    /// The points of `items` in natural units, one after another.
    pub(super) fn values(&self, parameters: &[Parameter], items: Range<u64>) -> Vec<f64> {
        let width = parameters.len();
        let places = items.start as usize * width..items.end as usize * width;
        match self {
            Sweep::Table(values) => values[places].to_vec(),
            Sweep::Design(design) => {
                let mut values = vec![0.0; places.len()];
                design.fill(items.start, &mut values);
                for (column, parameter) in parameters.iter().enumerate() {
                    parameter.distribution().take_quantiles(values.iter_mut().skip(column).step_by(width));
                }
                values
            }
        }
    }
}
