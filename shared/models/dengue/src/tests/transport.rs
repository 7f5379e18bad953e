use std::f64::consts::PI;

use super::{SCHEMES, assert_close, plain, simulate, total, village};
use crate::{Coefficients, Land, Scenario, Scheme, Site, StepError};

/// One mosquito in the middle of a square 1,230 m wide.
fn release(side: usize, scheme: Scheme) -> (Site, Coefficients) {
    let (mut site, coefficients) = plain(side, side, 1230.0 / side as f64, scheme);
    site.mosquitoes[side * side / 2] = 1.0;
    site.stages = 1;
    (site, coefficients)
}

/// How far the mosquitoes' mean position is from the middle.
fn drift(site: &Site, counts: &[f64]) -> [f64; 2] {
    let moment = |axis: usize| {
        (0..).zip(counts).map(|(cell, count)| count * (site.grid.centre(cell)[axis] - 615.0)).sum()
    };
    [moment(0), moment(1)]
}

#[test]
fn a_point_release_approaches_the_heat_kernel_at_second_order() {
    for scheme in SCHEMES {
        let [coarse, fine] = [(41, 8), (123, 72)].map(|(side, steps)| {
            let (mut site, coefficients) = release(side, scheme);
            site.steps_per_day = Some(if scheme == Scheme::Explicit { steps } else { steps / 3 + 1 });
            let spread = 4.0 * 900.0 * 5.0;
            let miss = |(cell, count): (usize, &f64)| {
                let [x, y] = site.grid.centre(cell).map(|place| place - 615.0);
                let density = count / (site.grid.cell_size * site.grid.cell_size);
                (density * PI * spread - libm::exp(-(x * x + y * y) / spread)).abs()
            };
            simulate(&site, &coefficients, 5).mosquitoes.iter().enumerate().map(miss).fold(0.0, f64::max)
        });
        assert!(fine < 4e-3 && coarse / fine > 8.0, "{scheme:?} misses the peak by {coarse}, then {fine}");
    }
}

#[test]
fn the_wind_carries_a_release_its_way_at_its_speed() {
    for scheme in SCHEMES {
        let (site, mut coefficients) = release(41, scheme);
        (coefficients.wind, coefficients.lands[0].openness) = ([-20.0, 50.0], 0.5);
        let [east, north] = drift(&site, &simulate(&site, &coefficients, 3).mosquitoes);
        assert_close(east, -30.0, 1e-6);
        assert_close(north, 75.0, 1e-6);
    }
}

#[test]
fn mosquitoes_climb_towards_people() {
    let (mut site, mut coefficients) = release(41, Scheme::Explicit);
    // The density rises by 0.1 for each metre to the north.
    site.people = (0..41 * 41).map(|cell| 0.1 * site.grid.centre(cell)[1] * 0.09).collect();
    coefficients.attraction = 100.0;
    let [east, north] = drift(&site, &simulate(&site, &coefficients, 2).mosquitoes);
    assert!(east.abs() < 1e-9);
    assert_close(north, 20.0, 1e-9);
}

#[test]
fn transport_alone_conserves_mosquitoes() {
    for scheme in SCHEMES {
        let (site, mut coefficients) = village(scheme);
        (coefficients.mortality, coefficients.escape) = (0.0, 0.0);
        coefficients.lands.iter_mut().for_each(|land| land.reproduction = 0.0);
        let course = simulate(&site, &coefficients, 100);
        assert!(total(&course, "exposed_mosquitoes", 10) > 1.0);
        for totals in course.totals {
            assert_close(totals[..3].iter().sum(), (7.0 * 200.0 + 8.0 * 40.0) * 0.09 + 3.0, 1e-12);
        }
    }
}

#[test]
fn nothing_diffuses_into_water_or_off_the_map_and_the_edge_only_loses() {
    let (mut site, mut coefficients) = plain(3, 1, 30.0, Scheme::CrankNicolson);
    (site.lands, site.mosquitoes) = (vec![Some(1), Some(0), None], vec![0.0, 1.0, 0.0]);
    coefficients.lands.push(Land::default());
    coefficients.escape = 1.0;
    let counts = simulate(&site, &coefficients, 10).mosquitoes;
    assert_eq!([counts[0], counts[2]], [0.0; 2]);
    // Three faces of 30 m lead out.
    assert_close(counts[1], libm::exp(-1.0), 2e-5);
}

#[test]
fn a_step_is_chosen_or_checked_for_stability() {
    let steps = |scheme, diffusion, given| {
        let (mut site, mut coefficients) = plain(3, 3, 30.0, scheme);
        (site.steps_per_day, coefficients.lands[0].diffusion) = (given, diffusion);
        Scenario::new(&site, &coefficients).map(|scenario| scenario.steps_per_day())
    };
    assert_eq!(steps(Scheme::Explicit, 900.0, None), Ok(8));
    assert_eq!(steps(Scheme::Explicit, 9000.0, None), Ok(64));
    assert_eq!(steps(Scheme::Explicit, 900.0, Some(4)), Ok(4));
    assert_eq!(steps(Scheme::Explicit, 900.0, Some(3)), Err(StepError::Unstable { needed: 4 }));
    assert_eq!(steps(Scheme::CrankNicolson, 900.0, Some(1)), Err(StepError::Unstable { needed: 2 }));
    assert_eq!(steps(Scheme::Explicit, 1e300, None), Err(StepError::TooMany));
}
