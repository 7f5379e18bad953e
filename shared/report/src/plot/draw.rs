//! One panel, drawn with plotters. Lengths are in pixels of the page until [`fine`] scales them.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Ruler;
use super::{Colour, INK, Mark, Panel, Point, Series, Shading, clipped, thinning};

/// Drawing units to a pixel.
pub(super) const UNIT: i32 = 10;
/// A generous mean, since the viewer chooses the font.
pub(super) const CHARACTER_WIDTH: i32 = 7;
pub(super) const TITLE_HEIGHT: i32 = 16;
const TOP: i32 = 10;
const TICK: i32 = 3;
const LONGEST_TURNED: usize = 14;
const MOST_LINE_POINTS: usize = 1000;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Plot<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<Ruler, Ruler>>;

pub(super) struct Frame {
    pub(super) width: i32,
    pub(super) height: i32,
    /// Of the categories down its side. `None` where a neighbour shows them.
    pub(super) longest_name: Option<usize>,
    pub(super) most_dots: usize,
}

pub(super) fn fine(pixels: i32) -> i32 {
    pixels * UNIT
}

fn lettering(pixels: i32) -> TextStyle<'static> {
    // The SVG backend divides by this.
    const LEADING: f64 = 1.24;
    ("Helvetica, Arial, sans-serif", f64::from(fine(pixels)) * LEADING).into_font().color(&INK)
}

fn anchored(pixels: i32, across: HPos) -> TextStyle<'static> {
    lettering(pixels).pos(Pos::new(across, VPos::Center))
}

fn text_width(characters: usize) -> i32 {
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
    let is_turned = columns.is_some_and(|names| {
        (text_width(longest_column) + 6) * names.len() as i32 > frame.width - 100 - text_width(longest_column)
    });
    let name_height = if panel.x.name.is_empty() { 0 } else { 18 };
    let bottom = columns.filter(|_| is_turned).map_or(42, |names| 12 + turned_height(names) + name_height);
    let height = frame.height - top - bottom;

    let mut y = panel.y.ruler(points.iter().map(|point| point.1), &|_| (height / 22) as usize);
    let left = if panel.y.category_names().is_some() {
        y.ends.reverse();
        y.ticks.retain(|_| frame.longest_name.is_some());
        y.ticks.iter_mut().for_each(|(_, label)| *label = clipped(label, frame.longest_name.unwrap_or(0)));
        (if panel.y.name.is_empty() { 14 } else { 28 }) + text_width(y.longest_label())
    } else {
        28 + text_width(y.longest_label().max(4))
    };
    let bar = panel.shading.as_ref().map(|shading| {
        let values = shading.patches.iter().map(|patch| patch.value);
        (shading, shading.scale.clone().tight().ruler(values, &|_| (height / 30) as usize))
    });
    let right = bar.as_ref().map_or(16, |(_, scale)| 56 + text_width(scale.longest_label()));
    let width = (frame.width - left - right).max(20);
    let room = |characters| (width / (text_width(characters) + 16)) as usize;
    let mut x = panel.x.ruler(points.iter().map(|point| point.0), &room);
    if panel.is_to_scale {
        let per_pixel = |ruler: &Ruler, pixels: i32| (ruler.ends[1] - ruler.ends[0]) / f64::from(pixels);
        let scale = per_pixel(&x, width).max(per_pixel(&y, height));
        let widened = |ruler: &Ruler, pixels: i32| {
            let spare = (scale - per_pixel(ruler, pixels)) * f64::from(pixels) / 2.0;
            [ruler.ends[0] - spare, ruler.ends[1] + spare].into_iter()
        };
        x = panel.x.ruler(widened(&x, width), &room);
        y = panel.y.ruler(widened(&y, height), &|_| (height / 22) as usize);
    }
    let turned_labels = if is_turned { std::mem::take(&mut x.ticks) } else { Vec::new() };

    let mut chart = ChartBuilder::on(area)
        .margin_top(fine(top))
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
    if bar.is_some() {
        mesh.disable_mesh();
    }
    mesh.draw()?;

    let middle = (fine(left + width / 2), fine(top + height / 2));
    let write = |text: &str, style: TextStyle, at| match text {
        "" => Ok(()),
        _ => area.draw_text(text, &style, at),
    };
    let centred = anchored(12, HPos::Center);
    write(&fitted(&panel.x.name, width + 20), centred.clone(), (middle.0, fine(top + height + bottom - 13)))?;
    let upward = centred.transform(FontTransform::Rotate270);
    write(&fitted(&panel.y.name, height + 20), upward.clone(), (fine(10), middle.1))?;
    let bold = TextStyle { font: centred.font.style(FontStyle::Bold), ..centred };
    write(&fitted(&panel.title, width), bold, (middle.0, fine(TOP + 4)))?;
    for (at, label) in turned_labels {
        let across = fine(left) + (x.fraction(at) * f64::from(fine(width))) as i32;
        let style = anchored(11, HPos::Right).transform(FontTransform::Rotate270);
        write(&clipped(&label, LONGEST_TURNED), style, (across, fine(top + height + 6)))?;
    }
    if let Some((shading, scale)) = &bar {
        shade(chart.plotting_area(), shading, scale)?;
        colour_bar(area, shading, scale, (left + width + 12, top), height)?;
        write(&fitted(&shading.scale.name, height + 20), upward, (fine(frame.width - 16), middle.1))?;
    }
    let mut is_thinned = false;
    for series in &panel.series {
        is_thinned |= mark(chart.plotting_area(), series, [&x, &y], frame.most_dots)?;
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

fn stroke(colour: Colour) -> ShapeStyle {
    colour.stroke_width(if colour == super::GREY { 9 } else { 17 })
}

fn dashes<At>(ends: [At; 2], colour: Colour) -> DashedPathElement<std::array::IntoIter<At, 2>, i32>
where
    At: Clone,
{
    DashedPathElement::new(ends, fine(6), fine(4), colour.stroke_width(11))
}

/// Says whether it left points out.
fn mark(plot: &Plot, series: &Series, [x, y]: [&Ruler; 2], most_dots: usize) -> Drawn<bool> {
    let shows = |point: &Point| x.shows(point.0) && y.shows(point.1);
    let colour = series.colour;
    match &series.mark {
        Mark::Line(points) => {
            let kept = thinning::line(points, MOST_LINE_POINTS);
            for stretch in kept.split(|point| !shows(point)) {
                match stretch {
                    [] => {}
                    [alone] => plot.draw(&Circle::new(*alone, 15, colour.filled()))?,
                    _ => plot.draw(&PathElement::new(stretch, stroke(colour)))?,
                }
            }
            return Ok(kept.len() < points.len());
        }
        Mark::Dots(points) => {
            let shown: Vec<Point> = points.iter().copied().filter(shows).collect();
            let kept = thinning::dots(&shown, most_dots, |point| (x.fraction(point.0), y.fraction(point.1)));
            let radius = if kept.len() > 150 { 14 } else { 26 };
            kept.iter().try_for_each(|&point| plot.draw(&Circle::new(point, radius, colour.filled())))?;
            return Ok(kept.len() < shown.len());
        }
        Mark::Ring(point) if shows(point) => {
            plot.draw(&Circle::new(*point, 52, WHITE.stroke_width(36)))?;
            plot.draw(&Circle::new(*point, 52, colour.stroke_width(18)))?;
        }
        Mark::Band(spans) => {
            let stretches = spans.split(|(at, ends)| !ends.iter().all(|&end| shows(&(*at, end))));
            for stretch in stretches.filter(|stretch| stretch.len() > 1) {
                let side = |side: usize| stretch.iter().map(move |(at, ends)| (*at, ends[side]));
                plot.draw(&Polygon::new(Vec::from_iter(side(0).chain(side(1).rev())), colour.mix(0.18)))?;
            }
        }
        Mark::Bar(one, other) if shows(one) && shows(other) => {
            plot.draw(&Rectangle::new([*one, *other], colour.mix(0.7).filled()))?;
        }
        Mark::Whisker(ends, at) if ends.iter().all(|&end| shows(&(end, *at))) => {
            let style = colour.stroke_width(11);
            plot.draw(&PathElement::new(ends.map(|end| (end, *at)), style))?;
            for end in ends {
                plot.draw(&(EmptyElement::at((*end, *at)) + PathElement::new([(0, -28), (0, 28)], style)))?;
            }
        }
        Mark::Level(at) if y.shows(*at) => {
            plot.draw(&dashes([(x.at(0.0), *at), (x.at(1.0), *at)], colour))?
        }
        Mark::Upright(at) if x.shows(*at) => {
            plot.draw(&dashes([(*at, y.at(0.0)), (*at, y.at(1.0))], colour))?
        }
        Mark::Label(point, text) if shows(point) => {
            let is_in_a_cell = y.ends[0] > y.ends[1];
            let (across, offset) = match x.fraction(point.0) {
                _ if is_in_a_cell => (HPos::Center, (0, 0)),
                0.7.. => (HPos::Right, (-fine(5), -fine(5))),
                _ => (HPos::Left, (fine(5), -fine(5))),
            };
            let label = Text::new(clipped(text, 20), offset, anchored(11, across));
            plot.draw(&(EmptyElement::at(*point) + label))?;
        }
        _ => {}
    }
    Ok(false)
}

pub(super) fn legend_entry(area: &Area, series: &Series, (x, y): (i32, i32), name: &str) -> Drawn {
    let (colour, ends, middle) = (series.colour, [(x, y), (x + fine(18), y)], (x + fine(9), y));
    let swatch = |opacity| {
        Rectangle::new([(x, y - fine(5)), (x + fine(18), y + fine(5))], colour.mix(opacity).filled())
    };
    match series.mark {
        Mark::Line(_) | Mark::Whisker(..) => area.draw(&PathElement::new(ends, stroke(colour))),
        Mark::Level(_) | Mark::Upright(_) => area.draw(&dashes(ends, colour)),
        Mark::Dots(_) | Mark::Label(..) => area.draw(&Circle::new(middle, 26, colour.filled())),
        Mark::Ring(_) => area.draw(&Circle::new(middle, 52, colour.stroke_width(18))),
        Mark::Band(_) => area.draw(&swatch(0.18)),
        Mark::Bar(..) => area.draw(&swatch(0.7)),
    }?;
    area.draw_text(name, &anchored(12, HPos::Left), (x + fine(24), y))
}
