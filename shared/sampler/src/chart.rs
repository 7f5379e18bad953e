//! The coordinates in which a posterior is nearest to normal. A chart has one warp for each parameter.

use serde::{Deserialize, Serialize};

/// A rising function of a parameter's value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warp {
    /// Whether `bend` applies to the logarithm of the value.
    pub(crate) is_log: bool,
    pub(crate) bend: Bend,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Bend {
    None,
    /// The logarithm of the distance from this bound, as for the next.
    Above(f64),
    Below(f64),
    /// The logit of the place between two bounds.
    Between(f64, f64),
    /// An inverse hyperbolic sine: straight within `scale` of the centre, and logarithmic beyond.
    Tails {
        centre: f64,
        scale: f64,
    },
}

impl Warp {
    pub(crate) const PLAIN: Warp = Warp { is_log: false, bend: Bend::None };
    pub(crate) const LOG: Warp = Warp { is_log: true, bend: Bend::None };

    /// The coordinate of a value, and the logarithm of its derivative by the value.
    #[inline]
    pub(crate) fn forward(self, value: f64) -> (f64, f64) {
        let scaled = if self.is_log { libm::log(value) } else { value };
        let (coordinate, ln_slope) = match self.bend {
            Bend::None => (scaled, 0.0),
            Bend::Above(low) => {
                let ln_distance = libm::log(scaled - low);
                (ln_distance, -ln_distance)
            }
            Bend::Below(high) => {
                let ln_distance = libm::log(high - scaled);
                (-ln_distance, -ln_distance)
            }
            Bend::Between(low, high) => {
                let (above, below) = (scaled - low, high - scaled);
                (libm::log(above / below), libm::log(1.0 / above + 1.0 / below))
            }
            Bend::Tails { centre, scale } => {
                (libm::asinh((scaled - centre) / scale), -libm::log(libm::hypot(scaled - centre, scale)))
            }
        };
        (coordinate, if self.is_log { ln_slope - scaled } else { ln_slope })
    }

    #[inline]
    pub(crate) fn back(self, coordinate: f64) -> f64 {
        let scaled = match self.bend {
            Bend::None => coordinate,
            Bend::Above(low) => low + libm::exp(coordinate),
            Bend::Below(high) => high - libm::exp(-coordinate),
            // From the nearer bound, which keeps the digits of the distance.
            Bend::Between(low, high) if coordinate < 0.0 => {
                low + (high - low) / (1.0 + libm::exp(-coordinate))
            }
            Bend::Between(low, high) => high - (high - low) / (1.0 + libm::exp(coordinate)),
            Bend::Tails { centre, scale } => centre + scale * libm::sinh(coordinate),
        };
        if self.is_log { libm::exp(scaled) } else { scaled }
    }
}

/// Appends the coordinates of a position, and gives the logarithm of the Jacobian determinant.
pub(crate) fn place(chart: &[Warp], position: &[f64], coordinates: &mut Vec<f64>) -> f64 {
    let mut ln_jacobian = 0.0;
    coordinates.extend(chart.iter().zip(position).map(|(warp, &value)| {
        let (coordinate, ln_slope) = warp.forward(value);
        ln_jacobian += ln_slope;
        coordinate
    }));
    ln_jacobian
}

pub(crate) fn position_at(chart: &[Warp], mut coordinates: Vec<f64>) -> Vec<f64> {
    chart.iter().zip(&mut coordinates).for_each(|(warp, coordinate)| *coordinate = warp.back(*coordinate));
    coordinates
}
