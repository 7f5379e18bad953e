//! The tables and maps of one simulation.

use std::ops::Range;

use sinodal_model::{Cells, DetailTable, Details, Legend, Raster};

use crate::Course;
use crate::simulator::{Dengue, Values};

/// The maps that show how spraying moves.
const MOST_PERIODS: usize = 6;

pub(crate) fn of(dengue: &Dengue, values: &Values, course: &Course) -> Details {
    let (grid, days) = (dengue.site.grid, course.totals.len() - 1);
    let sprayed = |days: Range<usize>| {
        let (mut sums, mut doses) = (vec![0.0; grid.cells()], vec![0.0; grid.cells()]);
        for day in days {
            dengue.doses(values, day, &mut doses);
            sums.iter_mut().zip(&doses).for_each(|(sum, dose)| *sum += dose * grid.hectares());
        }
        sums
    };
    let insecticide = sprayed(0..days);
    let quantity = |title: &str, unit: &str, counts: &[f64]| {
        map(dengue, title, Legend::Quantity(unit.into()), |cell| counts[cell] / grid.hectares())
    };
    let land = |cell: usize| dengue.site.lands[cell].map_or(f64::NAN, |land| land as f64);
    let outbreaks = dengue.site.outbreak_cells.iter().map(|&cell| ("outbreak".to_owned(), grid.centre(cell)));
    let mut maps = vec![
        Raster {
            places: outbreaks.collect(),
            ..map(dengue, "Land", Legend::Classes(dengue.land_names.clone()), land)
        },
        quantity("People infected", "people / ha", &course.infections),
        quantity("Mosquitoes at the end", "mosquitoes / ha", &course.mosquitoes),
    ];
    let mut tables = vec![by_cell(dengue, course, &insecticide)];
    let is_sprayed = |day: &usize| sprayed(*day..*day + 1).iter().any(|&amount| amount > 0.0);
    if let (Some(first), Some(last)) = ((0..days).find(is_sprayed), (0..days).rfind(is_sprayed)) {
        let length = (last + 1 - first).div_ceil(MOST_PERIODS);
        for from in (first..=last).step_by(length) {
            let to = last.min(from + length - 1);
            let title = if from == to {
                format!("Spraying on day {from}")
            } else {
                format!("Spraying on days {from} to {to}")
            };
            maps.push(quantity(&title, "insecticide / ha", &sprayed(from..to + 1)));
        }
        tables.push(plan(dengue, values, days));
    }
    Details { tables, maps, ..Details::default() }
}

fn map(dengue: &Dengue, title: &str, legend: Legend, value: impl Fn(usize) -> f64) -> Raster {
    let grid = dengue.site.grid;
    let cells = (0..grid.rows).rev().flat_map(|row| row * grid.columns..(row + 1) * grid.columns);
    Raster {
        title: title.to_owned(),
        origin: [grid.west, grid.south],
        cell_size: grid.cell_size,
        columns: grid.columns,
        values: cells.map(|cell| dengue.site.lands[cell].map_or(f32::NAN, |_| value(cell) as f32)).collect(),
        legend,
        places: Vec::new(),
        features: Vec::new(),
    }
}

fn table<const N: usize>(file: &str, columns: [(&str, Cells); N]) -> DetailTable {
    let columns = columns.map(|(name, cells)| (name.to_owned(), cells)).into();
    DetailTable { file: file.to_owned(), excerpt: None, columns }
}

fn centres(dengue: &Dengue, cells: &[usize]) -> [Cells; 2] {
    [0, 1].map(|axis| Cells::Numbers(cells.iter().map(|&cell| dengue.site.grid.centre(cell)[axis]).collect()))
}

fn by_cell(dengue: &Dengue, course: &Course, insecticide: &[f64]) -> DetailTable {
    let lands = &dengue.site.lands;
    let cells: Vec<usize> = (0..lands.len()).filter(|&cell| lands[cell].is_some()).collect();
    let [x, y] = centres(dengue, &cells);
    let column = |values: &[f64]| Cells::Numbers(cells.iter().map(|&cell| values[cell]).collect());
    let land = Cells::Texts(lands.iter().flatten().map(|&land| dengue.land_names[land].clone()).collect());
    table(
        "site.csv",
        [
            ("x", x),
            ("y", y),
            ("land", land),
            ("infections", column(&course.infections)),
            ("mosquitoes", column(&course.mosquitoes)),
            ("insecticide", column(insecticide)),
        ],
    )
}

/// As `[model.spraying] plan` reads it.
fn plan(dengue: &Dengue, values: &Values, days: usize) -> DetailTable {
    let (mut when, mut cells, mut amounts) = (Vec::new(), Vec::new(), Vec::new());
    let mut doses = vec![0.0; dengue.site.grid.cells()];
    for day in 0..days {
        dengue.doses(values, day, &mut doses);
        for (cell, &dose) in doses.iter().enumerate().filter(|&(_, &dose)| dose > 0.0) {
            when.push(day as u64);
            cells.push(cell);
            amounts.push(dose);
        }
    }
    let [x, y] = centres(dengue, &cells);
    table("plan.csv", [("day", Cells::Counts(when)), ("x", x), ("y", y), ("dose", Cells::Numbers(amounts))])
}
