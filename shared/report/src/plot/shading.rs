//! Heat maps: polygons coloured by a value, be they the bins of a sweep or the cells of a mesh.

use super::{Axis, Colour, Point};

/// The caller bounds the number of patches, since only it knows how to merge them.
pub struct Shading {
    /// Names and scales the colour bar. The panels of a figure whose scales have one name share their colours.
    pub scale: Axis,
    pub palette: Palette,
    pub patches: Vec<Patch>,
}

/// One without a finite value stays blank.
pub struct Patch {
    pub corners: Vec<Point>,
    pub value: f64,
}

impl Patch {
    pub fn rectangle([left, right]: [f64; 2], [bottom, top]: [f64; 2], value: f64) -> Patch {
        Patch { corners: vec![(left, bottom), (right, bottom), (right, top), (left, top)], value }
    }
}

#[derive(Clone)]
pub enum Palette {
    /// Dark to light, so it also reads in grey.
    Sequential,
    /// As `Sequential`, without the yellow that is too faint for a line.
    Lines,
    /// Blue, white, red: for a scale that is symmetric about zero.
    Diverging,
    /// Light enough throughout to write on.
    Pale,
    /// In equal parts of the scale.
    Classes(Vec<Colour>),
}

impl Palette {
    pub fn at(&self, fraction: f64) -> Colour {
        let colour = match self {
            Palette::Sequential => colorous::VIRIDIS.eval_continuous(fraction),
            Palette::Lines => colorous::VIRIDIS.eval_continuous(0.87 * fraction),
            // Short of the darkest ends, so that black text stays legible.
            Palette::Diverging => colorous::RED_BLUE.eval_continuous(0.78 - 0.56 * fraction),
            Palette::Pale => colorous::YELLOW_GREEN_BLUE.eval_continuous(0.03 + 0.67 * fraction),
            Palette::Classes(colours) => return colours[crate::bins::bin(fraction, colours.len())],
        };
        plotters::style::RGBColor(colour.r, colour.g, colour.b)
    }
}
