//! The lines, dots and labels inside a panel, and their entries in the legend.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::axis::Ruler;
use super::draw::{Area, Drawn, Plot, anchored, fine};
use super::labels::Room;
use super::{Colour, Mark, Point, Series, clipped, thinning};

const MOST_LINE_POINTS: usize = 1000;
/// With more, dots are drawn small, and labels may cover them.
const FEW_DOTS: usize = 150;
const BORDER_WIDTH: u32 = 36;

fn stroke(colour: Colour) -> ShapeStyle {
    colour.stroke_width(if colour == super::GREY { 9 } else { 17 })
}

fn dashes<At>(ends: [At; 2], colour: Colour) -> DashedPathElement<std::array::IntoIter<At, 2>, i32>
where
    At: Clone,
{
    DashedPathElement::new(ends, fine(6), fine(4), colour.stroke_width(11))
}

/// Says whether it left dots out. A thinned line looks the same as the whole one.
pub(super) fn mark(
    plot: &Plot,
    series: &Series,
    [x, y]: [&Ruler; 2],
    most_dots: usize,
    room: &mut Room,
) -> Drawn<bool> {
    let place = |point: Point| (x.fraction(point.0), y.fraction(point.1));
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
        }
        Mark::Dots(points) => {
            let shown: Vec<Point> = points.iter().copied().filter(shows).collect();
            let kept = thinning::dots(&shown, most_dots, place);
            let radius = if kept.len() > FEW_DOTS { 14 } else { 26 };
            kept.iter().filter(|_| kept.len() <= FEW_DOTS).for_each(|&point| room.reserve(place(point)));
            kept.iter().try_for_each(|&point| plot.draw(&Circle::new(point, radius, colour.filled())))?;
            return Ok(kept.len() < shown.len());
        }
        Mark::Ring(point) if shows(point) => {
            room.reserve(place(*point));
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
        Mark::ErrorBars(spans) => {
            // One that reaches below a logarithmic axis ends at its foot.
            let within = |end: f64| if y.shows(end) { end } else { y.at(0.0) };
            for (at, ends) in spans.iter().filter(|(at, [_, high])| shows(&(*at, *high))) {
                plot.draw(&PathElement::new(ends.map(|end| (*at, within(end))), colour.stroke_width(9)))?;
            }
        }
        Mark::Outlines(paths) | Mark::Borders(paths) => {
            let width = if matches!(series.mark, Mark::Borders(_)) { BORDER_WIDTH } else { 7 };
            for path in paths {
                path.iter().filter(|_| width == BORDER_WIDTH).for_each(|&point| room.reserve(place(point)));
                match &path[..] {
                    [alone] => plot.draw(&Circle::new(*alone, width, colour.filled()))?,
                    path => plot.draw(&PathElement::new(path, colour.stroke_width(width)))?,
                }
            }
        }
        Mark::Label(point, text) | Mark::CentredLabel(point, text) if shows(point) => {
            let (text, is_centred) = (clipped(text, 20), matches!(series.mark, Mark::CentredLabel(..)));
            if let Some((across, down)) = room.take(place(*point), &text, is_centred) {
                let style = anchored(11, HPos::Center).color(&colour);
                plot.draw(&(EmptyElement::at(*point) + Text::new(text, (fine(across), fine(down)), style)))?;
            }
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
        Mark::Line(_) | Mark::Whisker(..) | Mark::Outlines(_) => {
            area.draw(&PathElement::new(ends, stroke(colour)))
        }
        Mark::Borders(_) => area.draw(&PathElement::new(ends, colour.stroke_width(BORDER_WIDTH))),
        Mark::ErrorBars(_) => {
            area.draw(&PathElement::new([-6, 6].map(|up| (middle.0, y + fine(up))), colour.stroke_width(9)))
        }
        Mark::Level(_) | Mark::Upright(_) => area.draw(&dashes(ends, colour)),
        Mark::Dots(_) | Mark::Label(..) | Mark::CentredLabel(..) => {
            area.draw(&Circle::new(middle, 26, colour.filled()))
        }
        Mark::Ring(_) => area.draw(&Circle::new(middle, 52, colour.stroke_width(18))),
        Mark::Band(_) => area.draw(&swatch(0.18)),
        Mark::Bar(..) => area.draw(&swatch(0.7)),
    }?;
    area.draw_text(name, &anchored(12, HPos::Left), (x + fine(24), y))
}
