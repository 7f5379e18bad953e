//! A spatial model's maps: its fields, and the site with its zones, boundaries and wells.

use plotters::style::RGBColor;
use sinodal_config::Units;
use sinodal_model::{Feature, Legend, Raster};

use super::Document;
use crate::names;
use crate::plot::{
    Axis, COLOURS, Colour, INK, Mark, Palette, Panel, Patch, Point, Shading, clipped, ends_of,
};

/// A quantity is shaded in so many bands, whose edges are its contours.
const BANDS: f64 = 16.0;
/// Shared among the maps.
const MOST_PATCHES: usize = 18_000;
const MOST_NAMED_CLASSES: usize = 12;
const MOST_NAMED_PLACES: usize = 30;
/// Classes that need more strokes than this are a scatter, and no zones to outline.
const MOST_OUTLINE_STROKES: usize = 800;
/// So many maps of one quantity are a series, with a figure of its own.
const FEWEST_IN_SERIES: usize = 3;

const WATER: Colour = RGBColor(140, 195, 235);
/// A class whose name has one of these words gets the colour that a reader expects.
const USUAL_COLOURS: [(&str, Colour); 3] = [
    ("water lake river sea pond ocean reservoir canal agua lago laguna rio río mar eau lac wasser", WATER),
    ("forest wood woods woodland trees bosque selva forêt wald", RGBColor(140, 190, 135)),
    ("town city urban village houses ciudad pueblo urbano ville stadt", RGBColor(195, 195, 200)),
];
/// None is red, which would look like an alarm, or blue, which would look like water.
const OTHER_COLOURS: [Colour; 8] = [
    RGBColor(244, 232, 170),
    RGBColor(200, 225, 180),
    RGBColor(222, 200, 170),
    RGBColor(218, 205, 232),
    RGBColor(236, 236, 230),
    RGBColor(205, 205, 140),
    RGBColor(248, 214, 150),
    RGBColor(180, 205, 190),
];

pub(super) fn draw(document: &mut Document, maps: &[Raster], units: &Units) {
    let (sites, fields): (Vec<&Raster>, Vec<&Raster>) =
        maps.iter().partition(|map| matches!(map.legend, Legend::Classes(_)));
    let outline = sites.first().map(|site| outline(site)).filter(|all| all.len() <= MOST_OUTLINE_STROKES);
    let atlas = Atlas { maps, outline: outline.unwrap_or_default(), units };
    let is_in_series =
        |map: &&Raster| fields.iter().filter(|other| other.legend == map.legend).count() >= FEWEST_IN_SERIES;
    let (series, others): (Vec<&Raster>, Vec<&Raster>) = fields.iter().copied().partition(is_in_series);
    let remark = if atlas.outline.is_empty() { "" } else { " Thin lines divide the zones of the site." };
    let caption =
        format!("The model's results, to scale. Maps of the same quantity share their colours.{remark}");
    document.draw((names::MAPS, "Maps"), &caption, others, |map| atlas.panel(map));
    let caption = format!("Each period in turn, to scale and in the same colours.{remark}");
    document.draw((names::MAP_SERIES, "Maps over time"), &caption, series, |map| atlas.panel(map));
    document.draw((names::SITE, "The site"), "The site as the study describes it, to scale.", sites, |map| {
        atlas.panel(map)
    });
}

struct Atlas<'a> {
    maps: &'a [Raster],
    /// Between the site's classes. Empty where they are too scattered.
    outline: Vec<Vec<Point>>,
    units: &'a Units,
}

impl Atlas<'_> {
    fn panel(&self, map: &Raster) -> Panel {
        let [x, y] = [("x", 0, map.columns), ("y", 1, map.rows())].map(|(name, axis, cells)| {
            Axis::linear(&self.units.label(name))
                .including([0, cells].map(|cell| edge(map, axis, cell)))
                .tight()
        });
        let mut panel = Panel::new(x, y).titled(&map.title).shaded(self.shading(map)).drawn_to_scale();
        panel.add("", RGBColor(110, 110, 110), Mark::Outlines(self.outline.clone()));
        for Feature { kind, paths, .. } in &map.features {
            let paths = paths.iter().map(|path| path.iter().map(|&[x, y]| (x, y)).collect()).collect();
            panel.add(kind, colour_of_feature(kind), Mark::Borders(paths));
        }
        panel.add("", INK, Mark::Dots(map.places.iter().map(|(_, [x, y])| (*x, *y)).collect()));
        let middle = |feature: &Feature| feature.paths.get(feature.paths.len() / 2)?.first().copied();
        let features = map.features.iter().filter_map(|feature| Some((&feature.name, middle(feature)?)));
        let places = map.places.iter().filter(|_| map.places.len() <= MOST_NAMED_PLACES);
        for (name, [x, y]) in features.take(MOST_NAMED_PLACES).chain(places.map(|(name, at)| (name, *at))) {
            panel.add("", INK, Mark::Label((x, y), name.clone()));
        }
        if let (Legend::Classes(names), false) = (&map.legend, self.outline.is_empty()) {
            for (class, name) in names.iter().enumerate().take(MOST_NAMED_PLACES) {
                let label = heart_of(map, class).map(|at| Mark::CentredLabel(at, name.clone()));
                label.into_iter().for_each(|label| panel.add("", RGBColor(90, 90, 90), label));
            }
        }
        panel
    }

    fn shading(&self, map: &Raster) -> Shading {
        let most = MOST_PATCHES / self.maps.len();
        match &map.legend {
            Legend::Classes(names) => {
                let scale = if names.len() <= MOST_NAMED_CLASSES {
                    Axis::categories(names.iter().map(|name| clipped(name, 10)))
                } else {
                    Axis::linear("class, counted from 0").including([-0.5, names.len() as f64 - 0.5]).whole()
                };
                let palette = Palette::Classes(colours_of_classes(names));
                Shading { scale, palette, patches: patches(map, most, &|class| class) }
            }
            Legend::Quantity(name) => {
                let alike = self.maps.iter().filter(|other| other.legend == map.legend);
                let [low, high] =
                    ends_of(alike.flat_map(|other| &other.values).map(|&value| f64::from(value)));
                let width = (high - low) / BANDS;
                let banded = |value: f64| match width > 0.0 {
                    true => low + width * (((value - low) / width).floor().min(BANDS - 1.0) + 0.5),
                    false => value,
                };
                let scale = Axis::linear(&self.units.label(name)).including([low, high]);
                Shading { scale, palette: Palette::Pale, patches: patches(map, most, &banded) }
            }
        }
    }
}

fn colour_of_feature(kind: &str) -> Colour {
    match kind {
        "fixed head" => RGBColor(10, 60, 140),
        "inflow" => COLOURS[1],
        "leakage" => COLOURS[2],
        _ => RGBColor(130, 50, 150),
    }
}

fn colours_of_classes(names: &[String]) -> Vec<Colour> {
    let mut others = OTHER_COLOURS.into_iter().cycle();
    let usual = |name: &String| {
        let name = name.to_lowercase();
        let has_any = |words: &str| {
            name.split(|each: char| !each.is_alphabetic())
                .any(|word| words.split(' ').any(|known| known == word))
        };
        USUAL_COLOURS.into_iter().find(|(words, _)| has_any(words)).map(|(_, colour)| colour)
    };
    names.iter().filter_map(|name| usual(name).or_else(|| others.next())).collect()
}

/// Where a cell begins, along x for axis 0 and along y for 1.
fn edge(map: &Raster, axis: usize, cell: usize) -> f64 {
    map.origin[axis] + cell as f64 * map.cell_size
}

/// The straight stretches between cells of different classes.
fn outline(map: &Raster) -> Vec<Vec<Point>> {
    let mut strokes = Vec::new();
    for (axis, [lines, length]) in
        [[map.columns, map.rows()], [map.rows(), map.columns]].into_iter().enumerate()
    {
        let class = |line: usize, along: usize| {
            map.values[if axis == 0 { along * map.columns + line } else { line * map.columns + along }]
        };
        let corner = |line: usize, along: usize| {
            let (across, along) = (edge(map, axis, line), edge(map, 1 - axis, along));
            if axis == 0 { (across, along) } else { (along, across) }
        };
        for line in 1..lines {
            let differs = |along: &usize| (class(line, *along) - class(line - 1, *along)).abs() > 0.0;
            let cells: Vec<usize> = (0..length).filter(differs).collect();
            let runs = cells.chunk_by(|a, b| a + 1 == *b);
            strokes.extend(runs.map(|run| vec![corner(line, run[0]), corner(line, run[0] + run.len())]));
        }
    }
    strokes
}

/// The middle of the cell of a class that is furthest from any other class. Of several, the most central.
fn heart_of(map: &Raster, class: usize) -> Option<Point> {
    let (columns, rows) = (map.columns, map.rows());
    let mut depths: Vec<usize> = map.values.iter().map(|&own| usize::from(own == class as f32)).collect();
    // One pass from each corner gives every cell its distance along rows and columns.
    for cell in (0..depths.len()).filter(|&cell| map.values[cell] == class as f32) {
        let is_outermost = cell % columns == 0 || cell < columns;
        depths[cell] = if is_outermost { 1 } else { 1 + depths[cell - 1].min(depths[cell - columns]) };
    }
    for cell in (0..depths.len()).rev() {
        let is_outermost = cell % columns + 1 == columns || cell / columns + 1 == rows;
        depths[cell] =
            depths[cell].min(if is_outermost { 1 } else { 1 + depths[cell + 1].min(depths[cell + columns]) });
    }
    let deepest = depths.iter().copied().max().filter(|&depth| depth > 0)?;
    let cells: Vec<usize> = (0..depths.len()).filter(|&cell| depths[cell] == deepest).collect();
    let cell = cells[cells.len() / 2];
    Some((
        edge(map, 0, cell % columns) + map.cell_size / 2.0,
        edge(map, 1, cell / columns) + map.cell_size / 2.0,
    ))
}

/// Runs of cells that have the same shade. Past `most` of them, cells are merged until there are few enough.
fn patches(map: &Raster, most: usize, shade: &dyn Fn(f64) -> f64) -> Vec<Patch> {
    let edges = |axis: usize, cells: [usize; 2]| cells.map(|cell| edge(map, axis, cell));
    let in_blocks = |side: usize| {
        let mut patches = Vec::new();
        for (row, values) in map.values.chunks(map.columns.max(1)).enumerate().step_by(side) {
            let shaded = |&value: &f32| value.is_finite().then(|| shade(value.into()));
            let shades: Vec<Option<f64>> = values.iter().step_by(side).map(shaded).collect();
            let (mut left, y) = (0, edges(1, [row, map.rows().min(row + side)]));
            for run in shades.chunk_by(|a, b| a == b) {
                let right = map.columns.min(left + side * run.len());
                patches.extend(run[0].map(|value| Patch::rectangle(edges(0, [left, right]), y, value)));
                left = right;
            }
        }
        patches
    };
    (1..).map(in_blocks).find(|patches| patches.len() <= most).expect("one block is one patch")
}
