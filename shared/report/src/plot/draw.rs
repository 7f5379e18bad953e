//! One panel, drawn with plotters. Lengths are in pixels of the page until [`fine`] scales them.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Ruler;
use super::labels::Room;
use super::marks::mark;
use super::{INK, Panel, Shading, clipped};

/// Drawing units to a pixel.
pub(super) const UNIT: i32 = 10;
/// A generous mean, since the viewer chooses the font.
pub(super) const CHARACTER_WIDTH: i32 = 7;
pub(super) const TITLE_HEIGHT: i32 = 16;
const TOP: i32 = 10;
const TICK: i32 = 3;
const LONGEST_TURNED: usize = 14;
/// A map is not drawn thinner than this. Its axis is widened instead.
pub(super) const THINNEST_MAP: i32 = 50;
/// What a colour bar takes, with its ticks and its name.
pub(super) const BAR_WIDTH: i32 = 84;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
pub(super) type Plot<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<Ruler, Ruler>>;

pub(super) struct Frame {
    pub(super) width: i32,
    pub(super) height: i32,
    /// Of the categories down its side. `None` where a neighbour shows them.
    pub(super) longest_name: Option<usize>,
    pub(super) most_dots: usize,
    /// The lowest and highest value of all the panels that share its colours.
    pub(super) shaded_ends: [f64; 2],
    /// False where another panel has the bar for these colours.
    pub(super) has_bar: bool,
}

pub(super) fn fine(pixels: i32) -> i32 {
    pixels * UNIT
}

fn lettering(pixels: i32) -> TextStyle<'static> {
    // The SVG backend divides by this.
    const LEADING: f64 = 1.24;
    ("Helvetica, Arial, sans-serif", f64::from(fine(pixels)) * LEADING).into_font().color(&INK)
}

pub(super) fn anchored(pixels: i32, across: HPos) -> TextStyle<'static> {
    lettering(pixels).pos(Pos::new(across, VPos::Center))
}

pub(super) fn text_width(characters: usize) -> i32 {
    CHARACTER_WIDTH * characters as i32
}

/// Of names that stand on end under an axis.
pub(super) fn turned_height(names: &[String]) -> i32 {
    text_width(names.iter().map(|name| name.chars().count().min(LONGEST_TURNED)).max().unwrap_or(0))
}

fn fitted(text: &str, pixels: i32) -> String {
    clipped(text, (pixels / (CHARACTER_WIDTH - 1)).max(3) as usize)
}

/// Says whether it left points out.
pub(super) fn panel(area: &Area, panel: &Panel, frame: &Frame) -> Drawn<bool> {
    let points = panel.points();
    let top = TOP + if panel.title.is_empty() { 0 } else { TITLE_HEIGHT };
    let columns = panel.x.category_names();
    let longest_column = columns.into_iter().flatten().map(|name| name.chars().count()).max().unwrap_or(0);
    let right = 16 + if frame.has_bar { BAR_WIDTH } else { 0 };
    let is_turned = columns.is_some_and(|names| {
        let beside = panel.y.category_names().map_or(56, |_| 14 + text_width(longest_column));
        (text_width(longest_column) + 6) * names.len() as i32 > frame.width - right - beside
    });
    let name_height = if panel.x.name.is_empty() { 0 } else { 18 };
    let bottom = columns.filter(|_| is_turned).map_or(42, |names| 12 + turned_height(names) + name_height);
    let mut height = frame.height - top - bottom;

    let mut y = panel.y.ruler(points.iter().map(|point| point.1), &|_| (height / 22) as usize);
    let mut left = if panel.y.category_names().is_some() {
        y.ends.reverse();
        y.ticks.retain(|_| frame.longest_name.is_some());
        y.ticks.iter_mut().for_each(|(_, label)| *label = clipped(label, frame.longest_name.unwrap_or(0)));
        (if panel.y.name.is_empty() { 14 } else { 28 }) + text_width(y.longest_label())
    } else {
        28 + text_width(y.longest_label().max(4))
    };
    let (mut width, mut indent) = ((frame.width - left - right).max(20), 0);
    let room_in = |width: i32| move |characters| (width / (text_width(characters) + 16)) as usize;
    let mut x = panel.x.ruler(points.iter().map(|point| point.0), &room_in(width));
    if panel.is_to_scale {
        let span = |ruler: &Ruler| ruler.ends[1] - ruler.ends[0];
        let per_pixel = (span(&x) / f64::from(width)).max(span(&y) / f64::from(height));
        let fitted = |ruler: &Ruler, most: i32| {
            let pixels = ((span(ruler) / per_pixel).round() as i32).max(THINNEST_MAP).min(most);
            let spare = (per_pixel * f64::from(pixels) - span(ruler)).max(0.0) / 2.0;
            (pixels, [ruler.ends[0] - spare, ruler.ends[1] + spare].into_iter())
        };
        let ((across, x_ends), (up, y_ends)) = (fitted(&x, width), fitted(&y, height));
        indent = (width - across) / 2;
        (left, width, height) = (left + indent, across, up);
        x = panel.x.ruler(x_ends, &room_in(width));
        y = panel.y.ruler(y_ends, &|_| (height / 22) as usize);
    }
    let turned_labels = if is_turned { std::mem::take(&mut x.ticks) } else { Vec::new() };

    let mut chart = ChartBuilder::on(area)
        .margin_top(fine(top))
        .margin_bottom(fine(frame.height - top - height - bottom))
        .margin_right(fine(frame.width - left - width))
        .x_label_area_size(fine(bottom))
        .y_label_area_size(fine(left))
        .build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = chart.configure_mesh();
    mesh.bold_line_style(RGBColor(232, 234, 238).stroke_width(8))
        .axis_style(INK.stroke_width(8))
        .set_all_tick_mark_size(fine(TICK))
        .label_style(lettering(11));
    if panel.y.category_names().is_some() {
        mesh.disable_y_mesh();
    }
    if panel.heat_map().is_some() {
        mesh.disable_mesh();
    }
    mesh.draw()?;

    let middle = (fine(left + width / 2), fine(top + height / 2));
    let write = |text: &str, style: TextStyle, at| match text {
        "" => Ok(()),
        _ => area.draw_text(text, &style, at),
    };
    let centred = anchored(12, HPos::Center);
    write(&fitted(&x.name, width + 20), centred.clone(), (middle.0, fine(top + height + bottom - 13)))?;
    let upward = centred.transform(FontTransform::Rotate270);
    write(&fitted(&panel.y.name, height + 20), upward.clone(), (fine(indent + 10), middle.1))?;
    let bold = TextStyle { font: centred.font.style(FontStyle::Bold), ..centred };
    write(&fitted(&panel.title, width + 2 * indent + 16), bold, (middle.0, fine(TOP + 4)))?;
    for (at, label) in turned_labels {
        let across = fine(left) + (x.fraction(at) * f64::from(fine(width))) as i32;
        let style = anchored(11, HPos::Right).transform(FontTransform::Rotate270);
        write(&clipped(&label, LONGEST_TURNED), style, (across, fine(top + height + 6)))?;
    }
    if let Some(shading) = &panel.shading {
        let scale =
            shading.scale.clone().tight().ruler(frame.shaded_ends.into_iter(), &|_| (height / 30) as usize);
        shade(chart.plotting_area(), shading, &scale)?;
        if frame.has_bar {
            colour_bar(area, shading, &scale, (left + width + 10, top), height)?;
            let beyond = (left + width + 38 + text_width(scale.longest_label())).min(frame.width - 8);
            write(&fitted(&scale.name, height + 20), upward, (fine(beyond), middle.1))?;
        }
    }
    let (mut is_thinned, mut room) = (false, Room::new((width, height)));
    for series in &panel.series {
        is_thinned |= mark(chart.plotting_area(), series, [&x, &y], frame.most_dots, &mut room)?;
    }
    Ok(is_thinned)
}

fn shade(plot: &Plot, shading: &Shading, scale: &Ruler) -> Drawn {
    shading.patches.iter().filter(|patch| scale.shows(patch.value)).try_for_each(|patch| {
        plot.draw(&Polygon::new(patch.corners.clone(), shading.palette.at(scale.fraction(patch.value))))
    })
}

fn colour_bar(area: &Area, shading: &Shading, scale: &Ruler, (left, top): (i32, i32), height: i32) -> Drawn {
    const STEPS: i32 = 64;
    let level = |fraction: f64| fine(top) + ((1.0 - fraction) * f64::from(fine(height))) as i32;
    let (left, right) = (fine(left), fine(left + 11));
    for step in 0..STEPS {
        let [low, middle, high] = [0.0, 0.5, 1.0].map(|part| (f64::from(step) + part) / f64::from(STEPS));
        let corners = [(left, level(low)), (right, level(low)), (right, level(high)), (left, level(high))];
        area.draw(&Polygon::new(corners, shading.palette.at(middle)))?;
    }
    scale.ticks.iter().try_for_each(|(value, label)| {
        let y = level(scale.fraction(*value));
        area.draw(&PathElement::new([(right, y), (right + fine(TICK), y)], INK.stroke_width(8)))?;
        area.draw_text(label, &anchored(11, HPos::Left), (right + fine(TICK + 2), y))
    })
}
