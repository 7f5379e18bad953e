//! Panels in a grid under one legend, as an SVG document.

use plotters::prelude::*;

use super::draw::{self, Area, BAR_WIDTH, CHARACTER_WIDTH, Drawn, Frame, THINNEST_MAP, UNIT, fine};
use super::marks::legend_entry;
use super::{Panel, Series, clipped, ends_of};

pub const MOST_PANELS: usize = 12;
/// Shared among the panels of a figure.
const MOST_DOTS: usize = 3000;
pub(crate) const PAGE_WIDTH: i32 = 720;
pub(crate) const PHONE_WIDTH: i32 = 340;
const LONGEST_NAME_ON_PHONE: usize = 26;
const MOST_DOTS_ON_PHONE: usize = 600;
const LEGEND_LINE: i32 = 18;
const MOST_LEGEND_ENTRIES: usize = 16;

pub(crate) struct Drawing {
    pub(crate) svg: String,
    /// Whether points were left out where they crowd.
    pub(crate) is_thinned: bool,
}

/// Whether a narrow drawing would have room for the names down its side.
pub(crate) fn suits_phone(panels: &[Panel]) -> bool {
    let mut names = panels.iter().filter_map(|panel| panel.y.listed_names()).flatten();
    names.all(|name| name.chars().count() <= LONGEST_NAME_ON_PHONE)
}

/// Draws the first [`MOST_PANELS`], of which there is at least one.
pub(crate) fn render(panels: &[Panel], widest: i32) -> Drawing {
    let panels = &panels[..panels.len().min(MOST_PANELS)];
    let grid = Grid::of(panels, widest);
    let (width, legend) = (grid.width, legend(panels, grid.width));
    let top = legend.last().map_or(0, |(_, (_, y), _)| y + LEGEND_LINE / 2);
    let height = top + grid.row_height * panels.len().div_ceil(grid.columns) as i32;
    let mut svg = String::new();
    let is_thinned = {
        let size = (fine(width) as u32, fine(height) as u32);
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        draw_all(&area, panels, &grid, &legend, top).expect("drawing into a string cannot fail")
    };
    // plotters has whole coordinates only, so it drew at a larger scale than the figure is shown.
    let body = svg.split_once('\n').map_or("", |(_, body)| body);
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\">\n{}",
        fine(width),
        fine(height),
        // Smoothed edges would show as seams between the patches of a heat map.
        body.replace("<polygon opacity=\"1\"", "<polygon shape-rendering=\"crispEdges\"")
            .replace(" opacity=\"1\"", "")
    );
    Drawing { svg, is_thinned }
}

struct Grid {
    width: i32,
    columns: usize,
    row_height: i32,
    /// In one panel.
    most_dots: usize,
    /// Characters for category names, where every panel has the same and only the first column shows them.
    shared_names: Option<usize>,
    /// Whether the panels of each row share their colours, so that one bar at its end serves them.
    shares_bars: bool,
}

fn share_colours(one: &Panel, other: &Panel) -> bool {
    one.shading
        .as_ref()
        .zip(other.shading.as_ref())
        .is_some_and(|(one, other)| one.scale.name == other.scale.name)
}

impl Grid {
    fn of(panels: &[Panel], widest: i32) -> Grid {
        let (first, is_for_phone) = (&panels[0], widest < PAGE_WIDTH);
        let width = first.widest.filter(|_| panels.len() == 1).map_or(widest, |own| own.min(widest));
        let is_shared = panels.iter().all(|panel| panel.y == first.y);
        let shared_names = first.y.listed_names().filter(|_| is_shared).map(|names| {
            let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
            longest.min(match (is_for_phone, first.heat_map()) {
                (true, Some(_)) => 10,
                (true, None) => LONGEST_NAME_ON_PHONE,
                (false, None) if panels.len() == 1 => longest,
                (false, _) => 44,
            })
        });
        let shares_bars_in = |columns: usize| {
            panels.chunks(columns).all(|row| row.iter().all(|panel| share_colours(panel, &row[0])))
        };
        let is_roomy = first.shading.is_some() && !shares_bars_in(3)
            || first.y.listed_names().is_some() && shared_names.is_none_or(|longest| longest > 20);
        let columns = match panels.len() {
            count if count == 1 || is_for_phone => 1,
            count if count == 2 || count == 4 || is_roomy => 2,
            _ => 3,
        };
        let most_dots = if is_for_phone { MOST_DOTS_ON_PHONE } else { MOST_DOTS };
        let mut grid = Grid {
            width,
            columns,
            row_height: 0,
            most_dots,
            shared_names,
            shares_bars: shares_bars_in(columns),
        };
        let rows = panels.iter().filter_map(|panel| panel.y.listed_names()).map(<[String]>::len).max();
        let height = match (rows, first.heat_map()) {
            (Some(rows), Some(_)) if is_for_phone => (110 + 30 * rows as i32).min(480),
            (Some(rows), Some(_)) => (80 + 40 * rows as i32).min(560),
            (Some(rows), None) => 56 + rows as i32 * if rows > 12 { 18 } else { 26 },
            (None, Some(_)) if first.is_to_scale => grid.map_height(first),
            (None, Some(_)) if is_for_phone => 230,
            (None, Some(_)) => [380, 270, 200][columns - 1],
            (None, None) if is_for_phone => 190,
            (None, None) => [290, 240, 190][columns - 1],
        };
        let title = if panels.iter().all(|panel| panel.title.is_empty()) { 0 } else { draw::TITLE_HEIGHT };
        let of_choices = panels
            .iter()
            .filter(|panel| !panel.x.name.is_empty())
            .filter_map(|panel| panel.x.category_names());
        grid.row_height = height + title + of_choices.map(draw::turned_height).max().unwrap_or(0);
        grid
    }

    fn names_width(&self) -> i32 {
        CHARACTER_WIDTH * self.shared_names.unwrap_or(0) as i32
    }

    /// Without what its row shares.
    fn panel_width(&self) -> i32 {
        (self.width - self.names_width() - if self.shares_bars { BAR_WIDTH } else { 0 }) / self.columns as i32
    }

    /// So that the map fills its panel's width, unless it would then be too tall.
    fn map_height(&self, map: &Panel) -> i32 {
        const AXES: (i32, i32) = (72, 52);
        let across = self.panel_width() - AXES.0 - if self.shares_bars { 0 } else { BAR_WIDTH };
        let up = f64::from(across) * map.y.included_span() / map.x.included_span();
        AXES.1 + (up as i32).clamp(2 * THINNEST_MAP, 360)
    }
}

type LegendEntry<'a> = (&'a Series, (i32, i32), String);

/// The first series of each name, with its place.
fn legend(panels: &[Panel], figure_width: i32) -> Vec<LegendEntry<'_>> {
    let left = if figure_width < PAGE_WIDTH { 8 } else { 56 };
    let mut entries: Vec<LegendEntry> = Vec::new();
    let (mut x, mut y) = (left, LEGEND_LINE / 2 + 2);
    for series in panels.iter().flat_map(|panel| &panel.series).filter(|series| !series.name.is_empty()) {
        if entries.len() < MOST_LEGEND_ENTRIES && entries.iter().all(|(known, ..)| known.name != series.name)
        {
            let name = clipped(&series.name, 40);
            let width = 44 + CHARACTER_WIDTH * name.chars().count() as i32;
            if x + width > figure_width && x > left {
                (x, y) = (left, y + LEGEND_LINE);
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
        legend_entry(area, series, (x * UNIT, y * UNIT), name)?;
    }
    let (names, width) = (grid.names_width(), grid.panel_width());
    let mut is_thinned = false;
    for (index, panel) in panels.iter().enumerate() {
        let (row, column) = ((index / grid.columns) as i32, (index % grid.columns) as i32);
        let (left, width) = if column == 0 { (0, names + width) } else { (names + column * width, width) };
        let alike =
            panels.iter().filter(|other| share_colours(panel, other)).flat_map(|other| &other.shading);
        let ends_row = index + 1 == panels.len() || column + 1 == grid.columns as i32;
        let is_as_above = index >= grid.columns && share_colours(panel, &panels[index - grid.columns]);
        let has_bar = if grid.shares_bars { ends_row && !is_as_above } else { panel.shading.is_some() };
        let width = width + if has_bar && grid.shares_bars { BAR_WIDTH } else { 0 };
        let corner = (fine(left), fine(top + row * grid.row_height));
        let frame = Frame {
            width,
            height: grid.row_height,
            longest_name: grid.shared_names.map_or(Some(22), |longest| (column == 0).then_some(longest)),
            most_dots: (MOST_DOTS / panels.len()).min(grid.most_dots),
            shaded_ends: ends_of(alike.flat_map(|shading| &shading.patches).map(|patch| patch.value)),
            has_bar,
        };
        let area = area.clone().shrink(corner, (fine(width), fine(grid.row_height)));
        is_thinned |= draw::panel(&area, panel, &frame)?;
    }
    Ok(is_thinned)
}
