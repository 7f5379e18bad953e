//! Fewer points that look the same.

use std::collections::BTreeSet;

use super::Point;

/// Each stretch keeps its ends, its lowest and highest points and a gap, so no peak is lost.
pub(super) fn line(points: &[Point], most: usize) -> Vec<Point> {
    if points.len() <= most {
        return points.to_vec();
    }
    let stretches = points.chunks(points.len().div_ceil((most / 4).max(1)));
    let outline = |stretch: &[Point]| {
        let finite = || (0..stretch.len()).filter(|&index| stretch[index].1.is_finite());
        let by_height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
        let gap = stretch.iter().position(|point| !point.1.is_finite());
        let kept = [Some(0), finite().min_by(by_height), finite().max_by(by_height), gap];
        BTreeSet::from_iter(kept.into_iter().flatten()).into_iter().map(|index| stretch[index]).collect()
    };
    stretches.flat_map::<Vec<Point>, _>(outline).chain(points.last().copied()).collect()
}

/// The first point in each square of a mesh that is just coarse enough, so no outlier is lost.
/// `place` takes a point to the unit square.
pub(super) fn dots(points: &[Point], most: usize, place: impl Fn(Point) -> Point) -> Vec<Point> {
    let mut kept = points.to_vec();
    let mut side = 256;
    while kept.len() > most && side > 0 {
        let mut taken = vec![false; side * side];
        let square = |fraction: f64| ((fraction * side as f64) as usize).min(side - 1);
        kept.retain(|&point| {
            let (x, y) = place(point);
            !std::mem::replace(&mut taken[square(x) * side + square(y)], true)
        });
        side = side * 3 / 4;
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_peak_survives() {
        let mut points: Vec<Point> =
            (0..50_000).map(|i| (f64::from(i) / 5e4, f64::from(i % 7) / 70.0)).collect();
        points[31_234].1 = 0.9;
        for kept in [line(&points, 200), dots(&points, 200, |point| point)] {
            assert!((20..=200).contains(&kept.len()), "{}", kept.len());
            assert!(kept.contains(&points[31_234]));
        }
    }
}
