//! The polynomial through five equally spaced values, and its lowest minimum.

use sinodal_order::order_numbers;

/// In spacings. Further out the polynomial is mostly its highest coefficient's rounding error.
const REACH: f64 = 100.0;

/// Takes the values at -2, -1, 0, 1 and 2. `None` if there is no minimum within reach.
///
/// Cardano's formula loses every digit as the polynomial nears a parabola, which it does close to
/// any smooth minimum. So the slope's roots are bisected, between the points of inflection.
pub(super) fn lowest_minimum(values: [f64; 5]) -> Option<f64> {
    let [far_left, left, _, right, far_right] = values.map(|value| value - values[2]);
    let (odd, far_odd, even, far_even) =
        (right - left, far_right - far_left, right + left, far_right + far_left);
    let coefficients = [
        (8.0 * odd - far_odd) / 12.0,
        (16.0 * even - far_even) / 24.0,
        (far_odd - 2.0 * odd) / 12.0,
        (far_even - 4.0 * even) / 24.0,
    ];
    let largest = coefficients.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let [a, b, c, d] = coefficients.map(|value| value / largest);
    let height = |x: f64| x * (a + x * (b + x * (c + x * d)));
    let slope = |x: f64| a + x * (2.0 * b + x * (3.0 * c + x * 4.0 * d));

    let q = -(3.0 * c + (9.0 * c * c - 24.0 * b * d).sqrt().copysign(c)) / 2.0;
    let mut ends = vec![-REACH, REACH];
    // Roots that are complex or infinite fail the comparison.
    ends.extend([q / (6.0 * d), b / q].into_iter().filter(|x| x.abs() < REACH));
    order_numbers(&mut ends);
    let minima = ends.windows(2).filter(|pair| slope(pair[0]) < 0.0 && slope(pair[1]) >= 0.0).map(|pair| {
        let (mut low, mut high) = (pair[0], pair[1]);
        for _ in 0..70 {
            let middle = 0.5 * (low + high);
            if slope(middle) < 0.0 { low = middle } else { high = middle }
        }
        high
    });
    minima.min_by(|&x, &y| height(x).total_cmp(&height(y)))
}
