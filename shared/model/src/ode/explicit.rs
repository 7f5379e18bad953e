//! The explicit Runge-Kutta pair of order 5(4) of Tsitouras (2011), with its interpolant of order 4.

use sinodal_expr::tape::{Lanes, in_turn};

use super::block::{Block, Stepper, combine};

/// The fractions of the step at which stages 2 to 5 are taken. The last two are at its end.
pub(super) const NODES: [f64; 4] = [0.161, 0.327, 0.9, 0.9800255409045097];
/// The Butcher tableau: the weights of earlier stages in stages 2 to 7. Stage 7's state is the solution.
pub(super) const A: [&[f64]; 6] = [
    &[0.161],
    &[-0.008480655492356989, 0.335480655492357],
    &[2.8971530571054935, -6.359448489975075, 4.3622954328695815],
    &[5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
    &[5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
    &[
        0.09646076681806523,
        0.01,
        0.4798896504144996,
        1.379008574103742,
        -3.290069515436081,
        2.324710524099774,
    ],
];
pub(super) const ERROR_WEIGHTS: [f64; 7] = [
    -0.001780011052225777,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1.0 / 66.0,
];
/// The interpolant's fourth-power term. The values and slopes at both ends fix the others.
pub(super) const QUARTIC_WEIGHTS: [f64; 7] = [
    -1.0530884977290216,
    0.1017,
    2.490627285651253,
    -16.548102889244902,
    47.37952196281928,
    -34.87065786149661,
    2.5,
];
/// The method is stable while the step times the fastest rate of decay is below 3.5.
/// A step that accuracy alone limits stays far below this.
const NEAR_INSTABILITY: f64 = 2.0;

pub(super) struct Explicit;

impl<const N: usize> Stepper<N> for Explicit {
    fn attempt(&mut self, block: &mut Block<N>) {
        block.instructions.run::<N, _>(
            #[inline(always)]
            || {
                take_stage::<N, 0>(block);
                take_stage::<N, 1>(block);
                take_stage::<N, 2>(block);
                take_stage::<N, 3>(block);
                take_stage::<N, 4>(block);
                take_stage::<N, 5>(block);
                estimate_error(block);
            },
        );
    }

    fn fit_dense_output(&self, block: &mut Block<N>, states: &[usize]) {
        block.instructions.run::<N, _>(
            #[inline(always)]
            || {
                for &state in states {
                    let component = &mut block.components[state];
                    let change = component.next_value - component.value;
                    let quartic = combine(&QUARTIC_WEIGHTS, &component.stages) * block.step;
                    let leaving = component.slope * block.step - change;
                    let arriving = change - component.next_slope * block.step;
                    component.dense_output[0] = leaving;
                    component.dense_output[1] = arriving - leaving + quartic;
                    component.dense_output[2] = quartic * -1.0;
                }
            },
        );
    }
}

/// Keeps the slopes of stage `LAST`, counted from zero, and evaluates the rates at the next.
#[inline(always)]
fn take_stage<const N: usize, const LAST: usize>(block: &mut Block<N>) {
    block.set_stage_time(NODES.get(LAST));
    let (step, (inputs, slopes)) = (block.step, block.rates.ports());
    for ((component, input), slope) in in_turn(block.components.iter_mut().zip(inputs).zip(slopes)) {
        component.stages[LAST] = if LAST == 0 { component.slope } else { *slope };
        if LAST == 5 {
            // The last two stages share a time, so their difference measures stiffness.
            component.next_value = *input;
        }
        *input = component.value + combine(A[LAST], &component.stages) * step;
    }
    block.rates.run();
}

#[inline(always)]
fn estimate_error<const N: usize>(block: &mut Block<N>) {
    let (values, slopes) = block.rates.ports();
    let [mut error, mut value_gap, mut slope_gap] = [Lanes::ZERO; 3];
    for ((component, &mut value), &slope) in in_turn(block.components.iter_mut().zip(values).zip(slopes)) {
        let gaps = [value - component.next_value, slope - component.stages[5]];

        component.next_value = value;
        component.next_slope = slope;
        component.stages[6] = slope;
        component.error = combine(&ERROR_WEIGHTS, &component.stages) * block.step;
        let weight = component.weight(block.rtol);
        // Weighted, so that a small stiff state is not hidden by a large one.
        let (gaps, scaled) = ([gaps[0] * weight, gaps[1] * weight], component.error * weight);
        value_gap = value_gap + gaps[0] * gaps[0];
        slope_gap = slope_gap + gaps[1] * gaps[1];
        // A value that overflowed has a weight of zero, so it must spoil the error another way.
        error = error + scaled * scaled + value * 0.0;
    }
    block.error = error * block.error_share;
    let (reach, limit) =
        (slope_gap * block.step * block.step, value_gap * (NEAR_INSTABILITY * NEAR_INSTABILITY));
    block.near_instability = Lanes::from_fn(|lane| if reach[lane] > limit[lane] { 1.0 } else { 0.0 });
}
