//! The Rosenbrock method Rodas5P of Steinebach (2023): order 5(4), L-stable, with an interpolant of order 4.
//!
//! Stage `i` solves
//! `(1 / (GAMMA h) - J) k[i] = f(t + NODES[i] h, y + A[i] k) + C[i] k / h + GAMMA_SUMS[i] h df/dt`.

use sinodal_expr::Input;
use sinodal_expr::tape::{Lanes, in_turn};

use super::block::{Block, Stepper, combine, larger};
use super::jacobian::{Jacobian, Linearisation};
use crate::system::System;

const GAMMA: f64 = 0.21193756319429014;
/// The stages after these are at the end of the step, and have no term in df/dt.
const NODES: [f64; 5] = [0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664];
const GAMMA_SUMS: [f64; 5] =
    [GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069];
/// Each later stage, and then the solution, adds the stage before it to that stage's state.
const A: [&[f64]; 6] = [
    &[],
    &[3.0],
    &[2.849394379747939, 0.45842242204463923],
    &[-6.954028509809101, 2.489845061869568, -10.358996098473584],
    &[2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    &[-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946],
];
#[rustfmt::skip]
const C: [&[f64]; 8] = [
    &[],
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
      -19.097331116725623, -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
      -40.06618937091002, -54.66780262877968, -9.48861652309627],
];
/// The weights of the stages in each coefficient of the dense output.
#[rustfmt::skip]
const DENSE_WEIGHTS: [[f64; 8]; 3] = [
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
];
/// The estimate at mid-step falls short for a state that is not stiff, and misses the error's peak.
const MIDWAY_MARGIN: f64 = 3.0;

pub(super) struct Stiff<'a, const N: usize> {
    linear: Linearisation<'a, N>,
    /// The right-hand side of a linear system, then its solution.
    vector: Vec<Lanes<N>>,
    per_step: Lanes<N>,
}

impl<'a, const N: usize> Stiff<'a, N> {
    pub(super) fn new(jacobian: &'a Jacobian, system: &System) -> Self {
        Stiff {
            linear: Linearisation::new(jacobian, system.instructions),
            vector: Lanes::zeros(system.state_count),
            per_step: Lanes::ZERO,
        }
    }

    /// Solves for stage `STAGE`, then evaluates the rates at the state of the next, or at the solution.
    #[inline(always)]
    fn take_stage<const STAGE: usize>(&mut self, block: &mut Block<N>) {
        let slopes = block.rates.ports().1;
        for ((side, component), &slope) in in_turn(self.vector.iter_mut().zip(&block.components).zip(slopes))
        {
            *side = match STAGE {
                0 => component.slope,
                _ => slope + combine(C[STAGE], &component.stages) * self.per_step,
            };
        }
        if let Some(&weight) = GAMMA_SUMS.get(STAGE) {
            self.linear.add_df_dt(&mut self.vector, block.step * weight);
        }
        self.linear.solve(&mut self.vector);
        block.set_stage_time(NODES.get(STAGE + 1));
        let inputs = block.rates.ports().0;
        for ((component, input), &stage) in in_turn(block.components.iter_mut().zip(inputs).zip(&self.vector))
        {
            component.stages[STAGE] = stage;
            *input = match A.get(STAGE + 1) {
                Some(weights) => component.value + combine(weights, &component.stages),
                None => *input + stage,
            };
        }
        block.rates.run();
    }

    /// Leaves in `vector` an estimate of the interpolant's error at mid-step, from how far it is from
    /// obeying the equations. A stiff state lands well after any step, so the error at the end
    /// says nothing of the way there.
    #[inline(always)]
    fn check_midpoint(&mut self, block: &mut Block<N>) {
        block.set_stage_time(Some(&0.5));
        let (inputs, slopes) = block.rates.ports();
        for ((component, input), &slope) in in_turn(block.components.iter_mut().zip(inputs).zip(slopes)) {
            component.next_value = *input;
            component.next_slope = slope;
            component.dense_output[0] = combine(&DENSE_WEIGHTS[0], &component.stages);
            component.dense_output[1] = combine(&DENSE_WEIGHTS[1], &component.stages);
            component.dense_output[2] = combine(&DENSE_WEIGHTS[2], &component.stages);
            *input = (component.value + component.next_value) * 0.5
                + combine(&[0.25, 0.125, 0.0625], &component.dense_output);
        }
        for ((defect, component), &slope) in
            in_turn(self.vector.iter_mut().zip(&block.components).zip(block.rates.run()))
        {
            let change = component.next_value - component.value
                + (component.dense_output[1] + component.dense_output[2]) * 0.25;
            *defect = slope - change * self.per_step;
        }
        self.linear.solve(&mut self.vector);
    }

    #[inline(always)]
    fn estimate_error(&self, block: &mut Block<N>) {
        let mut error = Lanes::ZERO;
        for (component, &midway) in in_turn(block.components.iter_mut().zip(&self.vector)) {
            let at_end = &component.stages[7];
            let worse = Lanes::from_fn(|lane| larger(at_end[lane].abs(), MIDWAY_MARGIN * midway[lane].abs()));
            component.error = worse;
            let scaled = worse * component.weight(block.rtol);
            // The next step could not start from a value or a slope that is not finite.
            error = error + scaled * scaled + (component.next_value + component.next_slope) * 0.0;
        }
        block.error = error * block.error_share;
    }
}

impl<const N: usize> Stepper<N> for Stiff<'_, N> {
    fn bind(&mut self, lane: usize, value: &dyn Fn(Input) -> f64) {
        self.linear.frame.bind(lane, value);
    }

    fn prepare(&mut self) {
        self.linear.frame.prepare();
    }

    fn over_last_step(&self, _block: &Block<N>, changes: &mut [Lanes<N>]) {
        self.linear.solve(changes);
    }

    fn attempt(&mut self, block: &mut Block<N>) {
        block.instructions.run::<N, _>(
            #[inline(always)]
            || {
                self.per_step = Lanes::splat(1.0) / block.step;
                self.linear.update(block, self.per_step * (1.0 / GAMMA));
                self.take_stage::<0>(block);
                self.take_stage::<1>(block);
                self.take_stage::<2>(block);
                self.take_stage::<3>(block);
                self.take_stage::<4>(block);
                self.take_stage::<5>(block);
                self.take_stage::<6>(block);
                self.take_stage::<7>(block);
                self.check_midpoint(block);
                self.estimate_error(block);
            },
        );
    }
}
