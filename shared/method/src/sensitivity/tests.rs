use std::f64::consts::PI;

use super::*;
use crate::{Distribution, Variable};

fn uniform(min: f64, max: f64) -> Distribution {
    Distribution::uniform(Variable { min, max, log: false, start: None })
}

fn ishigami_inputs() -> Arc<Inputs> {
    Arc::new(Inputs::new(vec![uniform(-PI, PI); 3]))
}

fn ishigami(x: &[f64]) -> f64 {
    let (sine, other) = (libm::sin(x[0]), libm::sin(x[1]));
    sine + 7.0 * other * other + 0.1 * libm::pow(x[2], 4.0) * sine
}

#[test]
fn a_point_is_the_same_however_the_design_is_cut() {
    let distributions = [uniform(0.0, 1.0), uniform(2.0, 5.0), uniform(-1.0, 0.0)];
    let inputs = Arc::new(Inputs::new(distributions.to_vec()));
    for analysis in [
        Analysis::Sobol(Sobol::new(5, inputs.clone(), false, 1).unwrap()),
        Analysis::Sobol(Sobol::new(5, inputs.clone(), true, 1).unwrap()),
        Analysis::Morris(Morris { trajectories: 5, levels: 6, inputs: inputs.clone(), seed: 1 }),
        Analysis::Local(Local::new(&distributions, vec![0.0, 3.0, 0.0])),
    ] {
        let count = analysis.point_count();
        let whole = analysis.points(0..count);
        assert_eq!(whole.len() as u64, 3 * count);
        for (first, end) in (0..count).flat_map(|first| (first..=count).map(move |end| (first, end))) {
            assert_eq!(analysis.points(first..end), whole[3 * first as usize..3 * end as usize]);
        }
    }
}

#[test]
fn sobol_intervals_hold_the_exact_indices() {
    let exact = [0.313905, 0.442411, 0.0, 0.557589, 0.442411, 0.243684];
    let seeds = 40;
    let (mut hits, mut widths) = (0, 0.0);
    for seed in 0..seeds {
        // Not a power of two, so the last block is short.
        let sobol = Sobol::new(601, ishigami_inputs(), false, seed).unwrap();
        let points = Analysis::Sobol(sobol.clone()).points(0..601 * 5);
        let responses: Vec<f64> = points.chunks(3).map(ishigami).collect();
        let group = Group { columns: 0..1, records_convergence: false };
        let mut reduction = Reduction::of_sobol(&sobol, &[[-11.0, 18.0]], vec![group], seed);
        (0..).zip(responses.chunks(5)).for_each(|(index, rows)| reduction.add(index, rows));
        let Some(Indices::Sobol(found)) = reduction.finish().remove(0).indices else { panic!("no indices") };
        for (Estimate { interval: [low, high], .. }, exact) in
            found.first.iter().chain(&found.total).zip(exact)
        {
            widths += high - low;
            hits += u64::from((*low..=*high).contains(&exact));
        }
    }
    assert!(hits as f64 >= 0.95 * (6 * seeds) as f64, "{hits}");
    // SALib's intervals on such designs average 0.143.
    assert!(widths / ((6 * seeds) as f64) < 0.143, "{widths}");
}

#[test]
fn blocks_stay_few_and_lose_nothing() {
    let mut blocks = blocks::Blocks::new(1);
    for value in 1..=100_000 {
        blocks.next_sample()[0] += f64::from(value);
    }
    assert_eq!(blocks.totals(0..1), (vec![5_000_050_000.0], 100_000.0));
}
