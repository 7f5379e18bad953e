use super::{SCHEMES, assert_close, patchy, plain, simulate, total, village};
use crate::step::Work;
use crate::{Coefficients, Land, Outbreak, Scenario, Scheme, Site, StepError};

/// One hectare with an outbreak in it.
fn hectare(scheme: Scheme, outbreak: Outbreak) -> (Site, Coefficients) {
    let (mut site, mut coefficients) = plain(1, 1, 100.0, scheme);
    (site.outbreak_cells, coefficients.outbreaks) = (vec![0], vec![outbreak]);
    (site, coefficients)
}

#[test]
fn every_compartment_stays_non_negative_and_people_are_conserved_at_the_longest_step() {
    for (scheme, harshness) in
        SCHEMES.into_iter().flat_map(|scheme| [1.0, 7.0, 40.0].map(|each| (scheme, each)))
    {
        let (mut site, mut coefficients) = village(scheme);
        coefficients.bites *= harshness;
        coefficients.disease_mortality *= harshness;
        coefficients.wind[0] *= harshness;
        coefficients.half_saturation = 0.0;
        site.steps_per_day = Some(1);
        let Err(StepError::Unstable { needed }) = Scenario::new(&site, &coefficients) else {
            panic!("stable")
        };
        site.steps_per_day = Some(needed);
        let scenario = Scenario::new(&site, &coefficients).unwrap();
        let doses = |day: usize, doses: &mut [f64]| {
            patchy(day, doses);
            doses[day % 20] = 1e3 * harshness;
        };
        let (mut state, mut work) = (scenario.first_state(), Work::new(20));
        for _ in 0..60 {
            scenario.pass_day(&mut state, &doses, &mut work, None);
            assert!(state.fields.iter().all(|&density| density >= 0.0), "{scheme:?} at {harshness}");
        }
        let course = scenario.simulate(&doses, 60);
        assert!(total(&course, "infections", 60) > 0.0 && total(&course, "dead", 60) > 0.1);
        for totals in course.totals {
            assert!(totals.iter().all(|&total| total >= 0.0));
            assert_close(totals[3..8].iter().sum(), (7.0 * 60.0 + 8.0 * 0.01) * 0.09 + 22.0 + 3.0, 1e-12);
        }
    }
}

#[test]
fn people_wait_out_their_delays_and_the_dead_do_not_recover() {
    for scheme in SCHEMES {
        let (site, mut coefficients) =
            hectare(scheme, Outbreak { exposed: 1.0, age: 2.5, ..Outbreak::default() });
        coefficients.disease_mortality = 0.1;
        let course = simulate(&site, &coefficients, 12);
        assert_eq!([4, 5].map(|day| total(&course, "exposed", day)), [1.0, 0.0]);
        assert_close(total(&course, "infectious", 11), libm::exp(-0.65), 1e-4);
        assert_eq!(total(&course, "recovered", 11), 0.0);
        assert_close(total(&course, "recovered", 12), libm::exp(-0.7), 1e-12);
        assert_close(total(&course, "dead", 12), 1.0 - libm::exp(-0.7), 1e-12);
    }
}

#[test]
fn the_first_density_of_mosquitoes_holds_steady() {
    for scheme in SCHEMES {
        let (site, mut coefficients) = plain(2, 2, 50.0, scheme);
        coefficients.lands[0] = Land { reproduction: 1.0, mosquitoes: 200.0, ..coefficients.lands[0] };
        (coefficients.mortality, coefficients.aquatic_mortality, coefficients.aquatic_days) = (0.1, 0.1, 6.3);
        for totals in simulate(&site, &coefficients, 40).totals {
            assert_close(totals[0], 200.0, 1e-11);
        }
    }
}

#[test]
fn a_dose_kills_its_share_and_is_paid_for() {
    for scheme in SCHEMES {
        let (mut site, mut coefficients) = plain(1, 1, 50.0, scheme);
        (site.mosquitoes, coefficients.kill, coefficients.dose_weight) = (vec![1.0], 0.7, 3.0);
        let course = Scenario::new(&site, &coefficients).unwrap().simulate(&|_, doses| doses.fill(2.0), 1);
        assert_close(course.mosquitoes[0], 0.3 * 0.3, 1e-12);
        assert_eq!([total(&course, "insecticide", 1), total(&course, "cost", 1)], [0.5, 1.5]);
    }
}

/// The figures are from the delay equations of docs/dengue.md, solved by the method of steps with SciPy's DOP853.
#[test]
fn each_scheme_approaches_the_delay_equations_at_its_order() {
    const EXPECTED: [(&str, f64); 4] = [
        ("infectious_mosquitoes", 12.48882827),
        ("infectious", 5.89804008),
        ("dead", 3.87644680),
        ("cost", 1017.991612),
    ];
    for (scheme, gain) in [(Scheme::Explicit, 2.0), (Scheme::CrankNicolson, 4.0)] {
        let [coarse, fine] = [8, 16].map(|steps| {
            let (mut site, _) = hectare(scheme, Outbreak::default());
            site.steps_per_day = Some(steps);
            let (_, village) = village(scheme);
            let coefficients = Coefficients {
                lands: vec![Land { capacity: Some(300.0), ..village.lands[0] }],
                outbreaks: vec![Outbreak { infectious_mosquitoes: 3.0, ..Outbreak::default() }],
                aquatic_days: 4.0,
                intrinsic_days: 3.0,
                infectious_days: 5.0,
                escape: 0.0,
                ..village
            };
            let course =
                Scenario::new(&site, &coefficients).unwrap().simulate(&|_, doses| doses.fill(0.1), 30);
            EXPECTED
                .map(|(name, value)| (total(&course, name, 30) / value - 1.0).abs())
                .into_iter()
                .fold(0.0, f64::max)
        });
        assert!((coarse / fine / gain - 1.0).abs() < 0.05, "{scheme:?} misses by {coarse}, then {fine}");
    }
}
