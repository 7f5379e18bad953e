//! The points of a sweep.

use std::ops::Range;
use std::sync::Arc;

use sinodal_method::{Design, Inputs};
use sinodal_problem::Parameter;

pub(crate) struct Sweep {
    pub(super) layout: Layout,
    pub(super) repeats: Option<u64>,
    pub(super) correlations: Vec<([usize; 2], f64)>,
}

pub(super) enum Layout {
    Grid(Design),
    Drawn(Design, Arc<Inputs>),
    /// Row after row, a value for each parameter.
    Table(Arc<[f64]>),
}

impl Sweep {
    pub(super) fn row_count(&self, parameters: &[Parameter]) -> u64 {
        let points = match &self.layout {
            Layout::Grid(design) | Layout::Drawn(design, _) => design.count(),
            Layout::Table(values) => (values.len() / parameters.len().max(1)) as u64,
        };
        points * self.repeats.unwrap_or(1)
    }
}

impl Layout {
    /// The points of `items` in natural units, one after another.
    pub(super) fn values(&self, parameters: &[Parameter], items: Range<u64>) -> Vec<f64> {
        let width = parameters.len();
        let places = items.start as usize * width..items.end as usize * width;
        match self {
            Layout::Table(values) => values[places].to_vec(),
            Layout::Drawn(design, inputs) => inputs.at(design, items),
            Layout::Grid(design) => {
                let mut values = vec![0.0; places.len()];
                design.fill(items.start, &mut values);
                for (column, (parameter, &levels)) in
                    parameters.iter().zip(design.grid_levels().unwrap_or_default()).enumerate()
                {
                    let (distribution, fractions) =
                        (parameter.distribution(), values.iter_mut().skip(column).step_by(width));
                    if parameter.domain.is_discrete() {
                        fractions.for_each(|own| {
                            *own = distribution.level((*own * (levels - 1) as f64).round() as u64, levels)
                        });
                    } else {
                        distribution.take_quantiles(fractions);
                    }
                }
                values
            }
        }
    }
}
