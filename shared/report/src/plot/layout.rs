//! Panels in a grid under one legend, as an SVG document.

use plotters::prelude::*;

use super::draw::{self, Area, CHARACTER_WIDTH, Drawn, Frame, UNIT, fine};
use super::{Panel, Series, clipped};

pub const MOST_PANELS: usize = 12;
/// Shared among the panels of a figure.
const MOST_DOTS: usize = 3000;
const WIDTH: i32 = 720;
const LEGEND_LINE: i32 = 18;
const MOST_LEGEND_ENTRIES: usize = 16;

pub(crate) struct Drawing {
    pub(crate) svg: String,
    /// Whether points were left out where they crowd.
    pub(crate) is_thinned: bool,
}

/// Draws the first [`MOST_PANELS`], of which there is at least one.
pub(crate) fn render(panels: &[Panel]) -> Drawing {
    let panels = &panels[..panels.len().min(MOST_PANELS)];
    let grid = Grid::of(panels);
    let legend = legend(panels);
    let top = legend.last().map_or(0, |(_, (_, y), _)| y + LEGEND_LINE / 2);
    let height = top + grid.row_height * panels.len().div_ceil(grid.columns) as i32;
    let mut svg = String::new();
    let is_thinned = {
        let size = (fine(WIDTH) as u32, fine(height) as u32);
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        draw_all(&area, panels, &grid, &legend, top).expect("drawing into a string cannot fail")
    };
    // plotters has whole coordinates only, so it drew at a larger scale than the figure is shown.
    let body = svg.split_once('\n').map_or("", |(_, body)| body);
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\">\n{}",
        fine(WIDTH),
        fine(height),
        // Smoothed edges would show as seams between the patches of a heat map.
        body.replace("<polygon opacity=\"1\"", "<polygon shape-rendering=\"crispEdges\"")
            .replace(" opacity=\"1\"", "")
    );
    Drawing { svg, is_thinned }
}

struct Grid {
    columns: usize,
    row_height: i32,
    /// Characters for category names, where every panel has the same and only the first column shows them.
    shared_names: Option<usize>,
}

impl Grid {
    fn of(panels: &[Panel]) -> Grid {
        let first = &panels[0];
        let is_shared = panels.iter().all(|panel| panel.y == first.y);
        let shared_names = first.y.listed_names().filter(|_| is_shared).map(|names| {
            let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
            if panels.len() == 1 && first.shading.is_none() { longest } else { longest.min(34) }
        });
        let is_roomy = first.shading.is_some() || first.y.listed_names().is_some() && !is_shared;
        let columns = match panels.len() {
            1 => 1,
            count if count == 2 || count == 4 || is_roomy => 2,
            _ => 3,
        };
        let rows = panels.iter().filter_map(|panel| panel.y.listed_names()).map(<[String]>::len).max();
        let title = if first.title.is_empty() { 0 } else { draw::TITLE_HEIGHT };
        let row_height = match (rows, &first.shading) {
            (Some(rows), Some(_)) => (110 + 44 * rows as i32).min(560) / columns as i32,
            (Some(rows), None) => 56 + rows as i32 * if rows > 12 { 18 } else { 26 },
            (None, Some(_)) => [440, 270][columns - 1],
            (None, None) => [290, 240, 190][columns - 1],
        };
        let of_choices = panels
            .iter()
            .filter(|panel| !panel.x.name.is_empty())
            .filter_map(|panel| panel.x.category_names());
        let turned = of_choices.map(draw::turned_height).max().unwrap_or(0);
        Grid { columns, row_height: row_height + title + turned, shared_names }
    }
}

type LegendEntry<'a> = (&'a Series, (i32, i32), String);

/// The first series of each name, with its place.
fn legend(panels: &[Panel]) -> Vec<LegendEntry<'_>> {
    const LEFT: i32 = 56;
    let mut entries: Vec<LegendEntry> = Vec::new();
    let (mut x, mut y) = (LEFT, LEGEND_LINE / 2 + 2);
    for series in panels.iter().flat_map(|panel| &panel.series).filter(|series| !series.name.is_empty()) {
        if entries.len() < MOST_LEGEND_ENTRIES && entries.iter().all(|(known, ..)| known.name != series.name)
        {
            let name = clipped(&series.name, 40);
            let width = 44 + CHARACTER_WIDTH * name.chars().count() as i32;
            if x + width > WIDTH {
                (x, y) = (LEFT, y + LEGEND_LINE);
            }
            entries.push((series, (x, y), name));
            x += width;
        }
    }
    entries
}

fn draw_all(area: &Area, panels: &[Panel], grid: &Grid, legend: &[LegendEntry], top: i32) -> Drawn<bool> {
    area.fill(&WHITE)?;
    for (series, (x, y), name) in legend {
        draw::legend_entry(area, series, (x * UNIT, y * UNIT), name)?;
    }
    let names = CHARACTER_WIDTH * grid.shared_names.unwrap_or(0) as i32;
    let width = (WIDTH - names) / grid.columns as i32;
    let mut is_thinned = false;
    for (index, panel) in panels.iter().enumerate() {
        let (row, column) = ((index / grid.columns) as i32, (index % grid.columns) as i32);
        let (left, width) = if column == 0 { (0, names + width) } else { (names + column * width, width) };
        let corner = (fine(left), fine(top + row * grid.row_height));
        let frame = Frame {
            width,
            height: grid.row_height,
            longest_name: grid.shared_names.map_or(Some(22), |longest| (column == 0).then_some(longest)),
            most_dots: MOST_DOTS / panels.len(),
        };
        let area = area.clone().shrink(corner, (fine(width), fine(grid.row_height)));
        is_thinned |= draw::panel(&area, panel, &frame)?;
    }
    Ok(is_thinned)
}
