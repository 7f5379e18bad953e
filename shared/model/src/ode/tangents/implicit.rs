//! The L-stable method ESDIRK5(4)7L[2]SA2 of Kennedy and Carpenter (2019), for a linear system.
//!
//! Stage `i` solves `(1 / (GAMMA h) - J[i]) S[i] = base[i] / (GAMMA h) + F[i]`. The paper gives `base` in the earlier
//! stages' slopes. Its tableau is solved here for their values, so that no product with `J` is needed. Weights are of
//! the tangents at the start, their slope there times `h`, and each stage's tangents.

use sinodal_expr::tape::{Lanes, in_turn};

use super::linearisation::{Layout, Linearisation};
use super::{STAGES, Stages, combine};

const GAMMA: f64 = 0.184;
/// The last is no stage: it is where the interpolant is checked, near the peak of its error.
pub(super) const NODES: [f64; STAGES] =
    [0.0, 0.368, 0.6282152954766494, 0.1388101983002833, 0.6999586194045747, 0.9083769633507853, 1.0, 0.8];
const BASE_1: [f64; 2] = [1.0, GAMMA];
const BASE_2: [f64; 3] = [-0.20710678118654752, 0.0, 1.2071067811865475];
const BASE_3: [f64; 4] = [1.0571187187872846, 0.0, 0.0357663406467597, -0.09288505943404429];
const BASE_4: [f64; 5] =
    [-3.2936051207596977, 0.0, -3.538270045254766, 1.4934414361798203, 6.338433729834644];
const BASE_5: [f64; 6] =
    [5.062345490017257, 0.0, 9.066539020847086, -5.080214118617134, -11.072106415026113, 3.0234360227789043];
#[rustfmt::skip]
const BASE_6: [f64; 7] = [9.81166466120565, 0.0, 12.686346260938086, -5.641197060458577, -19.556762976205754,
                          4.581936129650698, -0.881987015130106];
#[rustfmt::skip]
const ERROR: [f64; 8] = [-1.7581722764956171, 0.0, -2.008172276495617, 0.8204870290249351, 3.369149822358821,
                         -0.5665986989055576, -0.10021261351789354, 0.2435190140309295];
/// The weights of the second to fourth powers in the one interpolant that has order 4 whether or not the system is stiff.
#[rustfmt::skip]
const DENSE: [[f64; 8]; 3] = [
    [-49.32057837505705, -7.707067638756464, 12.688112029589483, 3.3652620093588643, 40.89342329698362,
     -11.06423027910137, 4.869941407100314, -1.4319300888738555],
    [114.73222095129069, 14.552180370017238, -34.624286794433424, -3.5213022199521182, -100.40582534155055,
     36.55293580226144, -16.232222634612963, 3.4984802369969477],
    [-66.41164257623362, -7.845112731260774, 21.936174764843944, 0.1560402105932537, 59.51240204456693,
     -25.488705523160064, 11.362281227512648, -1.0665501481230923],
];

/// Sets the stages, the next tangents and their error. `is_read_inside` adds the error of the interpolant.
#[inline(always)]
pub(super) fn attempt<const W: usize>(
    linear: &mut Linearisation<W>,
    layout: Layout,
    stages: &mut Stages<W>,
    step: f64,
    is_read_inside: bool,
) {
    let shift = 1.0 / (GAMMA * step);
    linear.factorise(layout, shift);
    take_stage(linear, stages, &BASE_1, shift);
    take_stage(linear, stages, &BASE_2, shift);
    take_stage(linear, stages, &BASE_3, shift);
    take_stage(linear, stages, &BASE_4, shift);
    take_stage(linear, stages, &BASE_5, shift);
    take_stage(linear, stages, &BASE_6, shift);
    let Stages { known, next: [value, slope], error } = stages;
    for state in in_turn(0..error.len()) {
        value[state] = known[7][state];
        slope[state] = (known[7][state] - slope[state]) * (1.0 / GAMMA);
        error[state] = combine(&ERROR, known, state) * shift;
    }
    // This damps the estimate for a stiff state, which lands well after any step.
    linear.solve(6, false, error);
    if is_read_inside {
        add_interpolation_error(linear, stages, shift);
    }
}

#[inline(always)]
fn take_stage<const W: usize, const KNOWN: usize>(
    linear: &Linearisation<W>,
    stages: &mut Stages<W>,
    weights: &[f64; KNOWN],
    shift: f64,
) {
    let (known, unknown) = stages.known.split_at_mut(KNOWN);
    for (state, side) in in_turn(unknown[0].iter_mut().enumerate()) {
        let base = combine(weights, known, state);
        if KNOWN == 7 {
            stages.next[1][state] = base;
        }
        *side = base * shift;
    }
    linear.solve(KNOWN - 1, true, &mut unknown[0]);
}

/// One more stage, from the interpolant's own value and slope, lands on the interpolant only if that obeys the equations.
#[inline(always)]
fn add_interpolation_error<const W: usize>(linear: &Linearisation<W>, stages: &mut Stages<W>, shift: f64) {
    let Stages { known, next: [spare, _], error } = stages;
    let (done, at_check) = (NODES[STAGES - 1], dense_weights(NODES[STAGES - 1]));
    let base: [f64; 8] = std::array::from_fn(|index| {
        let [square, cube, fourth] = DENSE.map(|weights| weights[index]);
        let slope = f64::from(index == 1) + done * (2.0 * square + done * (3.0 * cube + done * 4.0 * fourth));
        at_check[index] - GAMMA * slope
    });
    for (state, side) in in_turn(spare.iter_mut().enumerate()) {
        *side = combine(&base, known, state) * shift;
    }
    linear.solve(STAGES - 1, true, spare);
    for state in in_turn(0..error.len()) {
        let miss = spare[state] - combine(&at_check, known, state);
        error[state] = Lanes::from_fn(|lane| error[state][lane].abs() + miss[lane].abs());
        spare[state] = known[7][state];
    }
}

/// Those that give the tangents where this fraction of the step is done.
#[inline(always)]
pub(super) fn dense_weights(done: f64) -> [f64; 8] {
    std::array::from_fn(|index| {
        let [square, cube, fourth] = DENSE.map(|weights| weights[index]);
        f64::from(index == 0)
            + done * (f64::from(index == 1) + done * (square + done * (cube + done * fourth)))
    })
}
