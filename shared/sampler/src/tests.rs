//! Densities whose moments and integrals are known in closed form.

use std::f64::consts::{PI, TAU};

use sinodal_method::Stream;
use sinodal_method::statistics::quantile;
use sinodal_order::order_numbers;

use crate::chart::{Bend, Warp};
use crate::diagnostics::Diagnoser;
use crate::{Coordinate, Halted, Outcome, Phase, Plan, Runaway, Stage, Workforce, sample};

const CHAINS: usize = 40;
const LENGTH: usize = 100;
const LINE: Coordinate =
    Coordinate { ends: [f64::NEG_INFINITY, f64::INFINITY], is_log: false, quartiles: None, has_cells: false };

fn within(low: f64, high: f64) -> Coordinate {
    Coordinate { ends: [low, high], ..LINE }
}

/// Advances so many chains at a time, and keeps each chain's states.
struct Here {
    density: fn(&[f64]) -> f64,
    size: usize,
    at_a_time: usize,
    phase: Phase,
    kept: Vec<Vec<Vec<f64>>>,
}

impl Workforce for Here {
    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        if phase == Phase::Draws {
            self.kept = vec![Vec::new(); CHAINS];
        }
    }

    fn densities(&mut self, positions: &[f64]) -> Result<Vec<f64>, Halted> {
        Ok(positions.chunks(self.size).map(self.density).collect())
    }

    fn advance(&mut self, stage: &Stage, states: &[f64]) -> Result<Vec<f64>, Halted> {
        assert!(stage.is_sound(self.size));
        let mut records = Vec::new();
        for (part, states) in states.chunks(self.at_a_time * stage.state_width()).enumerate() {
            let densities =
                &mut |positions: &[&[f64]]| Ok(positions.iter().copied().map(self.density).collect());
            records.extend(stage.advance(7, (part * self.at_a_time) as u64, states, densities)?);
        }
        for (chain, record) in self.kept.iter_mut().zip(records.chunks(stage.record_width())) {
            let states = record.chunks(stage.state_width()).take(stage.kept_count());
            chain.extend(states.filter(|_| self.phase != Phase::WarmUp).map(<[f64]>::to_vec));
        }
        Ok(records)
    }
}

struct Sampled {
    outcome: Outcome,
    draws: Vec<Vec<f64>>,
}

fn sampled_by(
    at_a_time: usize,
    coordinates: &[Coordinate],
    modes: &[Vec<f64>],
    density: fn(&[f64]) -> f64,
) -> Sampled {
    let mut here =
        Here { density, size: coordinates.len(), at_a_time, phase: Phase::WarmUp, kept: Vec::new() };
    let (chains, draws_per_chain) = (CHAINS, LENGTH);
    let plan =
        Plan { coordinates, modes, seed: 7, chains, draws_per_chain, budget: 1_000_000, is_dear: false };
    let outcome = sample(&plan, &mut here).unwrap().unwrap();
    let stride = here.kept[0].len() / LENGTH;
    Sampled { outcome, draws: here.kept.into_iter().flatten().skip(stride - 1).step_by(stride).collect() }
}

fn sampled(coordinates: &[Coordinate], modes: &[Vec<f64>], density: fn(&[f64]) -> f64) -> Sampled {
    sampled_by(1000, coordinates, modes, density)
}

impl Sampled {
    fn mean(&self, of: impl Fn(&[f64]) -> f64) -> f64 {
        self.draws.iter().map(|draw| of(draw)).sum::<f64>() / self.draws.len() as f64
    }

    fn quantile(&self, index: usize, share: f64) -> f64 {
        let mut values: Vec<f64> = self.draws.iter().map(|draw| draw[index]).collect();
        order_numbers(&mut values);
        quantile(&values, share).unwrap()
    }

    #[track_caller]
    fn assert_integral(&self, expected: f64) {
        let evidence = self.outcome.evidence.unwrap();
        assert!(evidence.standard_error < 0.02, "{evidence:?}");
        assert_near(evidence.logarithm, libm::log(expected), 4.0 * evidence.standard_error);
    }
}

/// The tolerances below are four standard errors at an effective size of 2,000.
#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() < tolerance, "{found} for {expected}");
}

fn square(value: f64) -> f64 {
    value * value
}

#[test]
fn a_thin_ridge_far_from_one_is_sampled_and_integrated() {
    // The correlation is 1 - 5e-9.
    let found = sampled(&[LINE; 2], &[vec![2e6, 2e-6]], |x| {
        -0.5 * square(x[0] / 1e6 - 3.0) - 0.5 * square((x[1] * 1e6 - x[0] / 1e6) / 1e-4)
    });
    assert_near(found.mean(|x| x[0] / 1e6), 3.0, 0.09);
    assert_near(found.mean(|x| square(x[1] * 1e6 - 3.0)), 1.0, 0.13);
    found.assert_integral(TAU * 1e-4);
    assert_eq!(found.outcome.runaways, []);
}

#[test]
fn separate_modes_get_their_own_shares_though_the_search_found_one() {
    let found = sampled(&[within(-10.0, 10.0); 2], &[vec![-4.0, -4.0]], |x| {
        let mode = |at: f64, sd: f64| {
            libm::exp(-0.5 * (square(x[0] - at) + square(x[1] - at)) / (sd * sd)) / (sd * sd)
        };
        libm::log(0.2 * mode(-4.0, 0.2) + 0.8 * mode(4.0, 0.5))
    });
    assert_near(found.mean(|x| f64::from(x[0] > 0.0)), 0.8, 0.036);
    found.assert_integral(TAU);
}

#[test]
fn twenty_five_modes_all_have_draws() {
    let found = sampled(&[within(-1.5 * PI, 3.5 * PI); 2], &[vec![0.0; 2]], |x| {
        -200.0 * (square(libm::sin(x[0])) + square(libm::sin(x[1])))
    });
    for (row, column) in
        (-1..4).flat_map(|row| (-1..4).map(move |column| (f64::from(row), f64::from(column))))
    {
        assert_near(
            found.mean(|x| f64::from((x[0] / PI).round() == row && (x[1] / PI).round() == column)),
            0.04,
            0.018,
        );
    }
}

#[test]
fn heavy_tails_and_bounds_keep_their_quantiles() {
    let found = sampled(&[LINE, within(0.0, f64::INFINITY), within(0.0, 1.0)], &[vec![0.0; 3]], |x| {
        -libm::log1p(square(x[0])) - x[1] - 0.5 * libm::log(x[2])
    });
    assert_near(found.mean(|x| f64::from(x[0].abs() > libm::tan(0.45 * PI))), 0.1, 0.027);
    assert_near(found.mean(|x| x[1]), 1.0, 0.09);
    assert_near(found.quantile(2, 0.5), 0.25, 0.045);
    found.assert_integral(TAU);
    assert_eq!(found.outcome.runaways, []);
}

#[test]
fn a_funnel_is_sampled_into_its_neck() {
    let found = sampled(&[LINE; 3], &[vec![-9.0, 0.0, 0.0]], |x| {
        -0.5 * square(x[0] / 3.0) - 0.5 * (square(x[1]) + square(x[2])) * libm::exp(-x[0]) - x[0]
    });
    assert_near(found.quantile(0, 0.05), -4.935, 0.57);
    assert_near(found.quantile(0, 0.95), 4.935, 0.57);
}

#[test]
fn a_curved_ridge_is_followed_to_its_ends() {
    let found = sampled(&[LINE; 2], &[vec![0.0; 2]], |x| {
        -0.5 * square(x[0]) - 0.5 * square((x[1] - square(x[0])) / 0.1)
    });
    assert_near(found.mean(|x| square(x[0])), 1.0, 0.13);
    found.assert_integral(TAU * 0.1);
}

#[test]
fn infinite_mass_is_found_on_a_ridge_and_on_a_low_plateau() {
    let side = |coordinate, is_upward| Runaway { coordinate, is_upward };
    let ridge = sampled(&[LINE; 2], &[vec![1.0, 2.0]], |x| -0.5 * square(x[0] + x[1] - 3.0));
    assert_eq!(ridge.outcome.runaways, [side(0, false), side(0, true), side(1, false), side(1, true)]);
    let plateau =
        sampled(&[within(0.0, f64::INFINITY)], &[vec![1.0]], |x| (-50.0 * square(x[0] - 1.0)).max(-22.0));
    assert_eq!(plateau.outcome.runaways, [side(0, true)]);
}

#[test]
fn no_draw_depends_on_which_chains_are_advanced_together() {
    let by =
        |at_a_time| sampled_by(at_a_time, &[within(0.0, 9.0); 2], &[], |x| -square(x[0] * x[1] - 4.0)).draws;
    assert!(by(1) == by(1000) && by(7) == by(1000));
}

#[test]
fn each_warp_has_its_inverse_and_its_slope() {
    let bends = [
        Bend::None,
        Bend::Above(-1.0),
        Bend::Below(4.0),
        Bend::Between(-1.0, 4.0),
        Bend::Tails { centre: 1.0, scale: 0.3 },
    ];
    for (bend, is_log) in bends.into_iter().flat_map(|bend| [(bend, false), (bend, true)]) {
        for (warp, value) in [0.5, 3.0].map(|value| (Warp { is_log, bend }, value)) {
            let (coordinate, ln_slope) = warp.forward(value);
            assert_near(warp.back(coordinate), value, 1e-14);
            assert_near(
                libm::exp(ln_slope),
                (warp.forward(value + 1e-6).0 - warp.forward(value - 1e-6).0) / 2e-6,
                1e-8,
            );
        }
    }
}

#[test]
fn diagnostics_see_correlation_a_shifted_chain_and_a_wider_one() {
    let (diagnoser, mut stream, mut last) = (Diagnoser::new(8, 2000), Stream::new(0, "chains", 0), 0.0);
    let mut next = || {
        last = 0.5 * last + stream.normal();
        last
    };
    let values: Vec<f64> = (0..16_000).map(|_| next()).collect();
    let found = diagnoser.of(&values).unwrap();
    // An autoregression with a coefficient of a half has an autocorrelation time of three.
    assert!(diagnoser.accepts(found) && (found.ess * 3.0 / 16_000.0 - 1.0).abs() < 0.1, "{found:?}");
    let with_first = |change: fn(f64) -> f64| {
        let changed =
            values.iter().enumerate().map(|(index, &own)| if index < 2000 { change(own) } else { own });
        diagnoser.of(&Vec::from_iter(changed)).unwrap().rhat
    };
    assert!(with_first(|own| own + 1.0) > 1.02 && with_first(|own| 3.0 * own) > 1.02);
    assert!(diagnoser.of(&[1.0; 16_000]).is_none());
}
