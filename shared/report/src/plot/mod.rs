//! Figures as plain data, and their SVG. Whatever a figure holds, its drawing has a bounded size.

mod axis;
mod draw;
mod layout;
mod shading;
mod thinning;

pub use axis::Axis;
pub use layout::MOST_PANELS;
pub(crate) use layout::render;
pub use shading::{Palette, Patch, Shading};

pub type Point = (f64, f64);
pub type Colour = plotters::style::RGBColor;

/// Okabe and Ito's, which the colour-blind can tell apart.
pub const COLOURS: [Colour; 7] = {
    use plotters::style::RGBColor;
    [
        RGBColor(0, 114, 178),
        RGBColor(230, 159, 0),
        RGBColor(0, 158, 115),
        RGBColor(213, 94, 0),
        RGBColor(204, 121, 167),
        RGBColor(86, 180, 233),
        RGBColor(40, 40, 40),
    ]
};
pub const BLUE: Colour = COLOURS[0];
pub const ORANGE: Colour = COLOURS[1];
pub const RED: Colour = COLOURS[3];
pub const INK: Colour = COLOURS[6];
pub const GREY: Colour = plotters::style::RGBColor(165, 170, 178);

/// A point that its axes cannot show is left out, and breaks a line.
pub enum Mark {
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// One point that stands out.
    Ring(Point),
    /// At each x, a low and a high.
    Band(Vec<(f64, [f64; 2])>),
    /// Opposite corners.
    Bar(Point, Point),
    /// An interval of x at one y.
    Whisker([f64; 2], f64),
    /// Dashed, across the panel at this y.
    Level(f64),
    /// Dashed, up the panel at this x.
    Upright(f64),
    Label(Point, String),
}

pub struct Series {
    mark: Mark,
    colour: Colour,
    /// Its entry in the legend, unless empty.
    name: String,
}

pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    shading: Option<Shading>,
    series: Vec<Series>,
    is_to_scale: bool,
}

impl Panel {
    pub fn new(x: Axis, y: Axis) -> Panel {
        Panel { title: String::new(), x, y, shading: None, series: Vec::new(), is_to_scale: false }
    }

    pub fn titled(self, title: &str) -> Panel {
        Panel { title: title.to_owned(), ..self }
    }

    pub fn shaded(self, shading: Shading) -> Panel {
        Panel { shading: Some(shading), ..self }
    }

    /// A unit is as long on one axis as on the other. Both are linear and tight.
    pub fn drawn_to_scale(self) -> Panel {
        Panel { is_to_scale: true, ..self }
    }

    /// Later marks lie over earlier ones.
    pub fn add(&mut self, name: &str, colour: Colour, mark: Mark) {
        self.series.push(Series { mark, colour, name: name.to_owned() });
    }

    /// All that the axes must reach. A rule has NaN for the coordinate that it lacks.
    fn points(&self) -> Vec<Point> {
        let patches = self.shading.iter().flat_map(|shading| &shading.patches);
        let mut all: Vec<Point> = patches.flat_map(|patch| patch.corners.iter().copied()).collect();
        for series in &self.series {
            match &series.mark {
                Mark::Line(points) | Mark::Dots(points) => all.extend(points),
                Mark::Ring(point) | Mark::Label(point, _) => all.push(*point),
                Mark::Band(spans) => all.extend(spans.iter().flat_map(|(x, ends)| ends.map(|y| (*x, y)))),
                Mark::Bar(one, other) => all.extend([one, other]),
                Mark::Whisker(ends, y) => all.extend(ends.map(|x| (x, *y))),
                Mark::Level(y) => all.push((f64::NAN, *y)),
                Mark::Upright(x) => all.push((*x, f64::NAN)),
            }
        }
        all
    }
}

/// At most `most` characters, and none that XML forbids.
pub fn clipped(text: &str, most: usize) -> String {
    let legal = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    match text.chars().count() {
        count if count <= most => text.chars().map(legal).collect(),
        // Names that are alike tend to differ at the end.
        count => {
            let (head, tail) = (most / 2, most.saturating_sub(most / 2 + 1));
            text.chars().take(head).chain(['…']).chain(text.chars().skip(count - tail)).map(legal).collect()
        }
    }
}
