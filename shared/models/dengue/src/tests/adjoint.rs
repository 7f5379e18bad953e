use super::{patchy, village};
use crate::{Scenario, Scheme};

#[test]
fn the_adjoint_matches_differences_for_every_dose() {
    const DAYS: usize = 20;
    let (site, coefficients) = village(Scheme::Explicit);
    let scenario = Scenario::new(&site, &coefficients).unwrap();
    let mut gradient = vec![Vec::new(); DAYS];
    let trace = scenario.trace(&patchy, DAYS);
    assert_eq!(Some(&trace.cost), scenario.simulate(&patchy, DAYS).totals[DAYS].last());
    scenario.gradient(trace, &patchy, &mut |day, slopes| gradient[day] = slopes.to_vec());

    let cost_with = |day: usize, cell: usize, change: f64| {
        let doses = |today: usize, doses: &mut [f64]| {
            patchy(today, doses);
            doses[cell] += if today == day { change } else { 0.0 };
        };
        scenario.trace(&doses, DAYS).cost
    };
    for (day, slopes) in gradient.iter().enumerate() {
        assert_eq!(slopes.len(), 20);
        let largest = slopes.iter().fold(0.0, |most, slope| slope.abs().max(most));
        for (cell, slope) in slopes.iter().enumerate() {
            let difference = (cost_with(day, cell, 1e-4) - cost_with(day, cell, -1e-4)) / 2e-4;
            assert!(
                (slope - difference).abs() <= 1e-6 * largest,
                "day {day}, cell {cell}: {slope} and {difference}"
            );
        }
    }
}
