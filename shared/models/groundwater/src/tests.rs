use std::f64::consts::PI;

use sinodal_model::{Failure, Simulator};

use crate::steps::Timeline;
use crate::system::System;
use crate::*;

fn boundary(weights: Result<Weights, Point>, rule: Rule) -> Exchange {
    Exchange { name: String::new(), purpose: Purpose::Boundary, weights: weights.unwrap(), rule }
}

fn zone<T>(triangles: Vec<usize>, value: T) -> Zone<T> {
    Zone { name: String::new(), triangles, value }
}

/// A closed square around the origin, from a level head. Its inputs are Txx, Tyy, Txy, storage and that head.
fn uniform(cells: usize, step: f64, theta: f64, points: &[Point]) -> Site {
    let mesh = Mesh::rectangle([-6.0, 6.0], [-6.0, 6.0], [cells, cells]).unwrap();
    let all = Vec::from_iter(0..mesh.triangles.len());
    Site {
        mesh,
        transmissivity: vec![zone(all.clone(), Tensor { xx: 0, yy: 1, xy: Some(2) })],
        storage: vec![zone(all, 3)],
        exchanges: Vec::new(),
        points: points.iter().map(|&point| (String::new(), point)).collect(),
        transient: Some(Transient { start: 0.0, step, max_step: step, theta, initial: Some(4) }),
    }
}

/// The orders at which heads near a source of 4π approach `expected`, as cells halve and steps quarter.
fn orders_near_a_well([xx, yy, xy]: [f64; 3], point: Point, expected: f64) -> [f64; 2] {
    let errors = [24, 48, 96].map(|cells| {
        let mut site = uniform(cells, 36.0 / (cells * cells) as f64, 1.0, &[point]);
        site.exchanges
            .push(boundary(site.mesh.weights_at_each(&[[0.0; 2]]), Rule::Inflow(Schedule::constant(5))));
        Aquifer::new(site).unwrap().run(&[xx, yy, xy, 1.0, 0.0, 4.0 * PI], &[1.0]).unwrap()[0] - expected
    });
    assert!(errors[2].abs() < 0.005 * expected, "{errors:?}");
    [0, 1].map(|level| libm::log2(errors[level] / errors[level + 1]))
}

#[test]
fn theis_is_approached_at_second_order() {
    // The well function at u = 1/2, from SciPy's exp1.
    let orders = orders_near_a_well([1.0, 1.0, 0.0], [1.0, 1.0], 0.5597735947761608);
    assert!(orders.iter().all(|order| (1.8..2.3).contains(order)), "{orders:?}");
}

#[test]
fn a_slanted_tensor_approaches_papadopulos_at_second_order() {
    // Its determinant is 1, so u = (Txx y² + Tyy x² − 2 Txy x y) / 4 = 1/4.
    let orders = orders_near_a_well([1.25, 1.25, 0.75], [1.0, 1.0], 1.0442826344437381);
    // Across the tensor the cone is narrower, so the coarsest mesh has not yet reached the full order.
    assert!(orders[0] < orders[1] && (1.8..2.3).contains(&orders[1]), "{orders:?}");
}

#[test]
fn backward_euler_is_of_first_order_and_crank_nicolson_of_second() {
    for (theta, expected) in [(1.0, 1.0), (0.5, 2.0)] {
        let errors = [0.02, 0.01].map(|step| {
            let mut site = uniform(3, step, theta, &[[0.5, 1.0]]);
            let leakage = Rule::Leakage { conductance: 5, head: Schedule::constant(2) };
            site.exchanges.push(boundary(Ok(site.mesh.weights_over(&site.storage[0].triangles)), leakage));
            let head = Aquifer::new(site).unwrap().run(&[1.0, 1.0, 0.0, 0.5, 3.0, 1.0], &[1.0]).unwrap()[0];
            head - 3.0 * libm::exp(-2.0)
        });
        assert!((libm::log2(errors[0] / errors[1]) - expected).abs() < 0.02, "{errors:?}");
    }
}

const INPUTS: [f64; 15] = [2.0, 0.7, 0.4, 0.3, 1.5, 5.0, 0.08, 2.0, 2.6, 0.5, 1.0, 0.2, 0.03, -1.5, 0.01];
const TIMES: [f64; 5] = [0.0, 0.13, 0.45, 0.47, 2.9];

/// Every kind of coefficient, with schedules that change within a step, and a point beside the fixed heads.
fn busy(theta: f64, initial: Option<usize>) -> Aquifer {
    let mut site = uniform(7, 0.05, theta, &[[-5.5, 1.0], [0.3, -2.0], [5.0, 5.0]]);
    site.transient = Some(Transient { start: 0.0, step: 0.05, max_step: 0.2, theta, initial });
    let mesh = &site.mesh;
    let (west, east): (Vec<_>, Vec<_>) =
        (0..mesh.triangles.len()).partition(|&index| mesh.centroid(index)[0] < 1.0);
    let schedule = |first, time, next| Schedule { first, changes: vec![(time, next)] };
    site.exchanges = vec![
        boundary(mesh.weights_along(&[[-6.0, -6.0], [-6.0, 6.0]]), Rule::Head(schedule(7, 0.33, 8))),
        boundary(mesh.weights_along(&[[-6.0, -6.0], [6.0, -6.0]]), Rule::Head(Schedule::constant(10))),
        boundary(
            mesh.weights_along(&[[-6.0, 2.0], [4.0, 5.0]]),
            Rule::Leakage { conductance: 9, head: schedule(10, 1.0, 11) },
        ),
        boundary(mesh.weights_at_each(&[[1.0, -1.0]]), Rule::Inflow(schedule(12, 0.0, 13))),
        boundary(Ok(mesh.weights_over(&west)), Rule::Inflow(Schedule::constant(14))),
    ];
    site.transmissivity = vec![
        zone(west.clone(), Tensor { xx: 0, yy: 1, xy: Some(2) }),
        zone(east.clone(), Tensor { xx: 5, yy: 5, xy: None }),
    ];
    site.storage = vec![zone(west, 3), zone(east, 6)];
    Aquifer::new(site).unwrap()
}

fn busy_aquifers() -> [Aquifer; 3] {
    [busy(1.0, None), busy(0.5, None), busy(0.7, Some(4))]
}

fn central_differences(aquifer: &Aquifer, input: usize) -> Vec<f64> {
    let step = 1e-4 * INPUTS[input];
    let [above, below] = [step, -step].map(|step| {
        let mut inputs = INPUTS;
        inputs[input] += step;
        aquifer.run(&inputs, &TIMES).unwrap()
    });
    above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * step)).collect()
}

#[test]
fn tangents_match_differences_in_blocks_of_every_width() {
    for aquifer in busy_aquifers() {
        let states = aquifer.run(&INPUTS, &TIMES).unwrap();
        for count in [1, 3, 6, INPUTS.len()] {
            let unit = |input| (0..INPUTS.len()).map(|other| f64::from(other == input)).collect();
            let all = aquifer
                .tangents(&INPUTS, &TIMES, &Vec::from_iter((0..count).map(unit)), sinodal_model::Simd::Auto)
                .unwrap();
            assert_eq!((&all[..states.len()], all.len()), (&states[..], (count + 1) * states.len()));
            for (input, exact) in all.chunks(states.len()).skip(1).enumerate() {
                let expected = central_differences(&aquifer, input);
                let size = expected.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
                assert!(
                    exact.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-6 * size),
                    "input {input}"
                );
            }
        }
    }
}

#[test]
fn the_adjoint_matches_differences_and_checkpoints_change_no_bit() {
    let weights: Vec<f64> = (0..15).map(|state| 1.0 + libm::sin(f64::from(state))).collect();
    for aquifer in busy_aquifers() {
        let gradients = aquifer.gradients(&INPUTS, &TIMES, &mut |_| vec![weights.clone()]).unwrap();
        for (input, exact) in gradients[0].iter().enumerate() {
            let expected: f64 =
                central_differences(&aquifer, input).iter().zip(&weights).map(|(a, b)| a * b).sum();
            assert!(
                (exact - expected).abs() <= 1e-6 * expected.abs(),
                "input {input}: {exact} and {expected}"
            );
        }
        let (system, timeline) =
            (System::new(&aquifer, &INPUTS).unwrap(), Timeline::new(&aquifer.site, &TIMES).unwrap());
        assert_eq!(
            adjoint::gradients(system, &timeline, &mut |_| vec![weights.clone()], 0).unwrap(),
            gradients
        );
    }
}

#[test]
fn the_balance_closes_with_every_kind_of_flow() {
    for aquifer in busy_aquifers() {
        let details = aquifer.details(&INPUTS, &TIMES).unwrap();
        assert!(details.figures[0].1 < 1e-12 && details.warnings.is_empty(), "{:?}", details.figures);
    }
}

#[test]
fn a_head_does_not_depend_on_which_other_times_are_asked_for() {
    let aquifer = busy(0.5, None);
    let all = aquifer.run(&INPUTS, &TIMES).unwrap();
    for (row, time) in TIMES.into_iter().enumerate() {
        assert_eq!(
            aquifer.run(&INPUTS, &[time]).unwrap(),
            [0, 1, 2].map(|point| all[point * TIMES.len() + row])
        );
    }
}

#[test]
fn steps_double_meet_each_change_and_begin_again() {
    let timeline = Timeline::new(&busy(1.0, None).site, &[2.9]).unwrap();
    let hundredths: Vec<f64> = timeline.steps[1..].iter().map(|step| (100.0 * step.length).round()).collect();
    let expected = [&[5.0; 6][..], &[3.0], &[5.0; 10], &[10.0, 7.0], &[5.0; 10], &[10.0; 10], &[20.0; 2]];
    assert_eq!(hundredths, expected.concat());
}

#[test]
fn coefficients_that_make_no_aquifer_fail_by_name() {
    let aquifer = Aquifer::new(uniform(3, 0.1, 1.0, &[[0.0; 2]])).unwrap();
    for (inputs, time, code) in [
        ([-1.0, 1.0, 0.0, 1.0, 0.0], 1.0, "unphysical-aquifer"),
        ([1.0, 4.0, 2.0, 1.0, 0.0], 1.0, "unphysical-aquifer"),
        ([1.0, 1.0, 0.0, -1.0, 0.0], 1.0, "unphysical-aquifer"),
        ([1.0, 1.0, 0.0, 0.0, 0.0], 1.0, "singular-aquifer"),
        ([1.0, 1.0, 0.0, 1.0, 0.0], 1e9, "too-many-time-steps"),
    ] {
        assert_eq!(aquifer.run(&inputs, &[time]), Err(Failure::Other(code)));
    }
}

#[test]
fn a_line_across_the_triangles_keeps_its_length_and_its_centre() {
    let mesh = Mesh::rectangle([0.0, 10.0], [0.0, 10.0], [7, 9]).unwrap();
    let weights = mesh.weights_along(&[[1.0, 1.0], [4.0, 5.0], [4.0, 10.0]]).unwrap();
    let moment = |of: &dyn Fn(Point) -> f64| {
        weights.iter().map(|&(node, weight)| weight * of(mesh.nodes[node])).sum::<f64>()
    };
    for (found, expected) in
        [(moment(&|_| 1.0), 10.0), (moment(&|[x, _]| x), 32.5), (moment(&|[_, y]| y), 52.5)]
    {
        assert!((found - expected).abs() < 1e-9, "{found}");
    }
}

#[test]
fn the_band_is_as_narrow_as_the_short_side_however_nodes_are_numbered() {
    let mut site = uniform(1, 1.0, 1.0, &[]);
    site.mesh = Mesh::rectangle([0.0, 200.0], [0.0, 5.0], [200, 5]).unwrap();
    let nodes = site.mesh.nodes.len();
    assert!(Aquifer::new(site).unwrap().envelope.numbers() <= nodes * (2 * 7 + 1));
}

#[test]
fn a_mangled_mesh_never_panics_and_a_cut_one_is_refused() {
    for text in [
        include_str!("../../../../tests/meshes/strip-2.2.msh"),
        include_str!("../../../../tests/meshes/strip-4.1.msh"),
    ] {
        assert_eq!(read_gmsh(text).unwrap().triangles.len(), 12);
        assert!((0..text.trim_end().len()).all(|end| read_gmsh(&text[..end]).is_err()));
        let words: Vec<&str> = text.split_inclusive([' ', '\n']).collect();
        for index in 0..words.len() {
            for other in ["", "0 ", "-1 ", "3 ", "nan ", "1e308 ", "18446744073709551615 ", "é "] {
                let _ = read_gmsh(&[&words[..index], &[other], &words[index + 1..]].concat().concat());
            }
        }
    }
}
