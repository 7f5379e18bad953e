mod adjoint;
mod epidemic;
mod raster;
mod transport;

use crate::{Coefficients, Course, Grid, Land, Outbreak, Scenario, Scheme, Site, TOTALS};

const SCHEMES: [Scheme; 2] = [Scheme::Explicit, Scheme::CrankNicolson];

fn unsprayed(_: usize, doses: &mut [f64]) {
    doses.fill(0.0);
}

/// One class of land, on which nothing lives.
fn plain(columns: usize, rows: usize, cell_size: f64, scheme: Scheme) -> (Site, Coefficients) {
    let grid = Grid { columns, rows, cell_size, west: 0.0, south: 0.0 };
    let site = Site {
        grid,
        lands: vec![Some(0); grid.cells()],
        people: vec![0.0; grid.cells()],
        mosquitoes: vec![0.0; grid.cells()],
        outbreak_cells: Vec::new(),
        stages: 3,
        scheme,
        steps_per_day: None,
    };
    let coefficients = Coefficients {
        lands: vec![Land { diffusion: 900.0, openness: 1.0, ..Land::default() }],
        mosquito_scale: 1.0,
        people_scale: 1.0,
        aquatic_days: 6.0,
        extrinsic_days: 14.0,
        intrinsic_days: 7.0,
        infectious_days: 7.0,
        ..Coefficients::default()
    };
    (site, coefficients)
}

/// Town, fields, a lake and a hole in the map, with every term at work and no delay a whole number of steps.
fn village(scheme: Scheme) -> (Site, Coefficients) {
    let (mut site, _) = plain(5, 4, 30.0, scheme);
    site.lands = "00011 00-11 00122 11122"
        .bytes()
        .filter(|&mark| mark != b' ')
        .map(|mark| mark.checked_sub(b'0').map(usize::from))
        .collect();
    site.people = (0..20).map(|cell| if cell % 5 < 2 { f64::from(cell % 7) } else { 0.0 }).collect();
    site.outbreak_cells = vec![1, 10];
    let town = Land {
        diffusion: 900.0,
        openness: 0.7,
        reproduction: 1.0,
        capacity: None,
        people: 60.0,
        mosquitoes: 200.0,
    };
    let field = Land {
        diffusion: 450.0,
        openness: 1.0,
        reproduction: 0.3,
        capacity: Some(60.0),
        people: 0.01,
        mosquitoes: 40.0,
    };
    let coefficients = Coefficients {
        lands: vec![town, field, Land { openness: 1.0, ..Land::default() }],
        outbreaks: vec![
            Outbreak { infectious_mosquitoes: 3.0, ..Outbreak::default() },
            Outbreak { infectious_mosquitoes: 0.0, exposed: 1.0, infectious: 2.0, age: 1.3 },
        ],
        mosquito_scale: 1.0,
        mortality: 0.1,
        aquatic_mortality: 0.1,
        aquatic_days: 4.3,
        extrinsic_days: 5.0,
        wind: [12.0, -7.0],
        attraction: 4.0,
        escape: 3.0,
        people_scale: 1.0,
        immune: 0.2,
        intrinsic_days: 3.1,
        infectious_days: 4.4,
        disease_mortality: 0.05,
        bites: 0.5,
        half_saturation: 2.0,
        to_mosquitoes: 0.7,
        to_people: 0.6,
        to_offspring: 0.1,
        kill: 0.5,
        exposed_weight: 3.0,
        infectious_weight: 5.0,
        dose_weight: 7.0,
    };
    (site, coefficients)
}

/// Doses that differ from day to day and from cell to cell.
fn patchy(day: usize, doses: &mut [f64]) {
    doses.iter_mut().enumerate().for_each(|(cell, dose)| *dose = ((3 * day + 5 * cell) % 7) as f64 / 20.0);
}

fn simulate(site: &Site, coefficients: &Coefficients, days: usize) -> Course {
    Scenario::new(site, coefficients).unwrap().simulate(&unsprayed, days)
}

fn total(course: &Course, name: &str, day: usize) -> f64 {
    course.totals[day][TOTALS.iter().position(|known| *known == name).unwrap()]
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "{found} is not within {relative} of {expected}"
    );
}
