use std::collections::BTreeSet;

use super::*;

fn points(sampling: &Sampling, dimensions: usize, seed: u64) -> Vec<f64> {
    let design = Design::new(sampling, dimensions, seed).unwrap();
    let mut fractions = vec![0.0; design.count() as usize * dimensions];
    design.fill(0, &mut fractions);
    fractions
}

fn sampled(samples: u64) -> [Sampling; 3] {
    [Sampling::Random { samples }, Sampling::LatinHypercube { samples }, Sampling::Sobol { samples }]
}

#[test]
fn a_grid_has_exact_ends_and_its_last_dimension_runs_fastest() {
    let expected = [[0.0, 0.0], [0.0, 0.5], [0.0, 1.0], [1.0, 0.0], [1.0, 0.5], [1.0, 1.0]];
    assert_eq!(points(&Sampling::Grid { levels: vec![2, 3] }, 2, 0), expected.as_flattened());
    assert_eq!(points(&Sampling::Grid { levels: vec![1] }, 1, 0), [0.5]);
}

#[test]
fn designs_past_a_limit_are_refused() {
    let refusal = |sampling, dimensions| Design::new(&sampling, dimensions, 0).unwrap_err();
    assert!(refusal(Sampling::Grid { levels: vec![1 << 32; 2] }, 2).contains("at most"));
    assert!(refusal(Sampling::Random { samples: 0 }, 2).contains("at least one"));
    assert!(refusal(Sampling::Sobol { samples: (1 << 32) + 1 }, 2).contains("4294967296 points"));
    assert!(refusal(Sampling::Sobol { samples: 8 }, 2000).contains("1111 dimensions"));
}

#[test]
fn a_point_depends_on_its_index_and_seed_but_not_its_batch() {
    for sampling in sampled(1 << 32) {
        let (mut batch, mut alone) = ([0.0; 300], [0.0; 3]);
        let design = Design::new(&sampling, 3, 5).unwrap();
        let first = design.count() - 100;
        design.fill(first, &mut batch);
        for (index, point) in (first..).zip(batch.chunks(3)) {
            design.fill(index, &mut alone);
            assert_eq!(point, alone, "{sampling:?}");
        }
        Design::new(&sampling, 3, 6).unwrap().fill(first, &mut alone);
        assert_ne!(batch[..3], alone);
    }
}

#[test]
fn a_latin_hypercube_has_one_point_in_each_stratum() {
    for samples in [1, 2, 7, 256, 257, 1000] {
        let fractions = points(&Sampling::LatinHypercube { samples }, 3, 1);
        for dimension in 0..3 {
            let strata: BTreeSet<u64> =
                fractions.chunks(3).map(|point| (point[dimension] * samples as f64) as u64).collect();
            assert!(strata.into_iter().eq(0..samples));
        }
    }
}

#[test]
fn scrambling_keeps_one_sobol_point_in_each_dyadic_box() {
    let fractions = points(&Sampling::Sobol { samples: 256 }, 2, 9);
    for columns in [1.0, 4.0, 16.0, 128.0] {
        let boxes: BTreeSet<_> =
            fractions.chunks(2).map(|p| ((p[0] * columns) as u32, (p[1] * 256.0 / columns) as u32)).collect();
        assert_eq!(boxes.len(), 256);
    }
}

#[test]
fn dimensions_are_independent() {
    for sampling in sampled(10_000) {
        let fractions = points(&sampling, 3, 2);
        let mean = fractions.chunks(3).map(|point| point.iter().product::<f64>()).sum::<f64>() / 1e4;
        // Four standard errors of plain Monte Carlo.
        assert!((mean - 0.125).abs() < 0.006, "{sampling:?}: {mean}");
    }
}
