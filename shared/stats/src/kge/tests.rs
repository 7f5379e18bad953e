use super::Kge;
use crate::rows::dot;

const TERMS: [f64; 7] = [1.5, 1.8, 4.4, 3.1, -2.0, -2.5, -7.0];

fn two_series() -> Kge {
    Kge::new(vec![
        vec![(1.0, 1.0), (2.0, 3.0), (4.0, 0.5), (5.0, 1.0)],
        vec![(-3.0, 1.0), (-1.0, 1.0), (-6.0, 2.0)],
    ])
}

#[test]
fn it_is_the_distance_from_a_perfect_correlation_spread_and_mean() {
    let kge = Kge::new(vec![vec![(1.0, 1.0), (2.0, 1.0), (3.0, 1.0)]]);
    for (predicted, expected) in [
        ([2.0, 4.0, 6.0], 2f64.sqrt()),
        ([3.0, 2.0, 1.0], 2.0),
        ([1.0, 3.0, 2.0], 0.5),
        ([0.1; 3], (2.0f64 + 0.95 * 0.95).sqrt()),
    ] {
        assert!((kge.cost(&predicted) - expected).abs() < 1e-15, "{predicted:?}");
    }
}

#[test]
fn a_weight_counts_as_repeats_and_series_are_averaged() {
    let repeated = Kge::new(vec![vec![(-3.0, 1.0), (-1.0, 1.0), (-6.0, 1.0), (-6.0, 1.0)]]);
    let half = repeated.cost(&[-2.0, -2.5, -7.0, -7.0]) / 2.0;
    assert!((two_series().cost(&[1.0, 2.0, 4.0, 5.0, -2.0, -2.5, -7.0]) - half).abs() < 1e-15);
}

#[test]
fn slopes_and_gauss_newton_rows_match_differences() {
    let kge = two_series();
    let (slopes, (residuals, rows)) = (kge.slopes(&TERMS), kge.gauss_newton(&TERMS));
    for (index, slope) in slopes.iter().enumerate() {
        let unit: [f64; 7] = std::array::from_fn(|other| f64::from(other == index));
        let [ahead, behind]: [[f64; 7]; 2] =
            [1e-6, -1e-6].map(|step| std::array::from_fn(|other| TERMS[other] + step * unit[other]));
        let (expected, column) = ((kge.cost(&ahead) - kge.cost(&behind)) / 2e-6, rows.apply(&unit));
        assert!((slope - expected).abs() < 1e-9 && (2.0 * dot(&residuals, &column) - expected).abs() < 1e-9);
        let moved = kge.residuals_from(&TERMS, &ahead);
        assert!(
            (0..rows.count()).all(|row| ((moved[row] - residuals[row]) / 1e-6 - column[row]).abs() < 1e-5)
        );
    }
}
