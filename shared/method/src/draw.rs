//! Where starts come from, for a variable whose starts are not uniform between its bounds.

use crate::problem::between;
use crate::{Density, Stream};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Draw {
    /// `None` is uniform.
    pub density: Option<Density>,
    /// The location and the scale, or the two ends.
    pub numbers: [f64; 2],
    /// Whether it is the value's natural logarithm that has this distribution.
    pub of_logarithm: bool,
}

impl Draw {
    pub(crate) fn value(&self, stream: &mut Stream) -> f64 {
        let [first, second] = self.numbers;
        let drawn = match self.density {
            None => between(first, second, stream.uniform()),
            Some(Density::Normal) => first + second * stream.normal(),
            Some(Density::Laplace) => {
                let distance = -libm::log(1.0 - stream.uniform());
                first + second * distance.copysign(stream.uniform() - 0.5)
            }
        };
        if self.of_logarithm { libm::exp(drawn) } else { drawn }
    }
}
