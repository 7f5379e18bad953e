//! Figures as plain data, and their SVG. Whatever a figure holds, its drawing has a bounded size.

mod axis;
mod calendar;
mod draw;
mod labels;
mod layout;
mod marks;
mod shading;
mod thinning;

pub use axis::Axis;
pub use layout::MOST_PANELS;
pub(crate) use layout::{PAGE_WIDTH, PHONE_WIDTH, render, suits_phone};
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
    /// At each x, a low and a high.
    ErrorBars(Vec<(f64, [f64; 2])>),
    /// Thin paths on a map.
    Outlines(Vec<Vec<Point>>),
    /// Thick paths on a map. One of a single point is a dot.
    Borders(Vec<Vec<Point>>),
    /// Beside the point, where there is room.
    Label(Point, String),
    /// On the point or near it, where there is room.
    CentredLabel(Point, String),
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
    /// In pixels, where it is alone in its figure.
    widest: Option<i32>,
}

impl Panel {
    pub fn new(x: Axis, y: Axis) -> Panel {
        Panel {
            title: String::new(),
            x,
            y,
            shading: None,
            series: Vec::new(),
            is_to_scale: false,
            widest: None,
        }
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

    /// For one that has too little in it to fill the page's width.
    pub fn no_wider_than(self, pixels: i32) -> Panel {
        Panel { widest: Some(pixels), ..self }
    }

    /// If all that it would show is one value: what it is of, and that value where it has an axis.
    pub(crate) fn flatness(&self) -> Option<(&str, Option<f64>)> {
        let is_sideways = self.y.listed_names().is_some();
        let values: Vec<f64> = match self.heat_map() {
            Some(Shading { palette: Palette::Classes(_), .. }) => return None,
            Some(shading) => shading.patches.iter().map(|patch| patch.value).collect(),
            None => self.points().into_iter().map(|(x, y)| if is_sideways { x } else { y }).collect(),
        };
        let [low, high] = ends_of(values.into_iter());
        let axis = self.heat_map().map_or(if is_sideways { &self.x } else { &self.y }, |map| &map.scale);
        let name = if self.title.is_empty() { &axis.name } else { &self.title };
        let value = Some(low).filter(|_| self.heat_map().is_none() && axis.category_names().is_none());
        (high - low <= 1e-12 * high.abs()).then_some((name, value))
    }

    /// A shading without patches is only the key to the colours of some lines.
    fn heat_map(&self) -> Option<&Shading> {
        self.shading.as_ref().filter(|shading| !shading.patches.is_empty())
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
                Mark::Outlines(paths) | Mark::Borders(paths) => all.extend(paths.iter().flatten()),
                Mark::Ring(point) | Mark::Label(point, _) | Mark::CentredLabel(point, _) => all.push(*point),
                Mark::Band(spans) | Mark::ErrorBars(spans) => {
                    all.extend(spans.iter().flat_map(|(x, ends)| ends.map(|y| (*x, y))))
                }
                Mark::Bar(one, other) => all.extend([one, other]),
                Mark::Whisker(ends, y) => all.extend(ends.map(|x| (x, *y))),
                Mark::Level(y) => all.push((f64::NAN, *y)),
                Mark::Upright(x) => all.push((*x, f64::NAN)),
            }
        }
        all
    }
}

/// The lowest and the highest that are finite, or NaN.
pub fn ends_of(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let finite = values.filter(|value| value.is_finite());
    finite.fold([f64::NAN; 2], |[low, high], value| [low.min(value), high.max(value)])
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
