use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Graph, Node};

const VALUES: [f64; 11] = [0.0, -0.0, 1.0, -1.5, 0.3, 2.0, 7.25, 1e-200, 1e200, f64::INFINITY, f64::NAN];
const VARYING: [Input; 2] = [Input::State(0), Input::State(1)];

/// Each choice adds a node over earlier ones, mostly recent ones so that fused forms arise.
fn random_nodes(graph: &mut Graph, choices: &[(usize, [usize; 3])]) -> Vec<Node> {
    use Binary::*;
    use Unary::*;
    let binaries = [Add, Sub, Mul, MulOrZero, Div, Pow, Min, Max, Mod, Less, LessEqual, Equal];
    let unaries = [Neg, Abs, Floor, Sqrt, Exp, Ln, Sin, LnGamma];
    let inputs = [VARYING[0], VARYING[1], Input::Parameter(0), Input::Parameter(1)];
    let mut nodes = inputs.map(|input| graph.input(input)).to_vec();
    nodes.push(graph.constant(0.7));
    for &(choice, picks) in choices {
        let [a, b, c] = picks.map(|pick| nodes[if pick < 5 { pick } else { nodes.len() + 4 - pick }]);
        nodes.push(match choice {
            0..12 => graph.binary(binaries[choice], a, b),
            12..20 => graph.unary(unaries[choice - 12], a),
            20 => graph.select(a, b, c),
            _ => graph.binary(binaries[choice % 4], a, b),
        });
    }
    nodes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_tape_gives_the_bits_of_the_graph(
        choices in prop::collection::vec((0..70_usize, prop::array::uniform3(0..8_usize)), 1..40),
        picks in prop::collection::vec(0..1000_usize, 1..6),
        values in prop::collection::vec(prop_oneof![1 => prop::sample::select(&VALUES[..]), 3 => 0.1..3.0], 24),
    ) {
        let mut graph = Graph::default();
        let nodes = random_nodes(&mut graph, &choices);
        let roots: Vec<Node> = picks.iter().map(|pick| nodes[pick % nodes.len()]).collect();
        let tape = Tape::compile(&graph, &VARYING, &roots);
        let value = |round: usize, lane: usize, input| match input {
            Input::Parameter(index) => values[2 * lane + index as usize],
            Input::State(index) => values[8 * (round + 1) + 2 * lane + index as usize],
            _ => unreachable!(),
        };
        for instructions in InstructionSet::available() {
            let mut frame = Frame::<4>::new(&tape, instructions);
            (0..4).for_each(|lane| frame.bind(lane, |input| value(0, lane, input)));
            frame.prepare();
            // The second round shows whether the first overwrote hoisted work.
            for round in 0..2 {
                for (port, input) in frame.ports().0.iter_mut().zip(VARYING) {
                    *port = Lanes::from_fn(|lane| value(round, lane, input));
                }
                for (output, &root) in frame.run().iter().zip(&roots) {
                    for (lane, found) in output.0.into_iter().enumerate() {
                        let expected = graph.evaluate(root, &|input| value(round, lane, input));
                        prop_assert!(found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan());
                    }
                }
            }
        }
    }
}

#[test]
fn fixed_work_is_hoisted_and_the_rest_is_fused() {
    let mut graph = Graph::default();
    let [x, y, rate] = [VARYING[0], VARYING[1], Input::Parameter(0)].map(|input| graph.input(input));
    let factor = graph.unary(Unary::Exp, rate);
    let product = graph.binary(Binary::Mul, factor, x);
    let root = graph.binary(Binary::Sub, product, y);
    let tape = Tape::compile(&graph, &VARYING, &[root]);
    let codes = |section: &[Instruction]| section.iter().map(|step| step.code).collect::<Vec<_>>();
    assert_eq!(codes(&tape.setup), [Code::Unary(Unary::Exp)]);
    assert_eq!(codes(&tape.body), [Code::ProductMinus]);
}

#[test]
fn quick_powers_keep_the_special_cases_and_all_but_the_last_bits() {
    let mut graph = Graph::default();
    let [base, exponent] = VARYING.map(|input| graph.input(input));
    let root = graph.binary(Binary::Pow, base, exponent);
    let growth = graph.unary(Unary::Exp, base);
    let tape = Tape::compile(&graph, &VARYING, &[root, growth]).with_quick_powers();
    let values = [&VALUES[..], &[5e-324, 0.999, 3.0, -3.0, 41.7, 1100.0]].concat();
    for instructions in InstructionSet::available() {
        let mut frame = Frame::<4>::new(&tape, instructions);
        for (&x, &y) in values.iter().flat_map(|x| values.iter().map(move |y| (x, y))) {
            frame.ports().0.copy_from_slice(&[Lanes([2.0, x, -1.0, x]), Lanes::splat(y)]);
            let (found, expected) =
                (frame.run()[0][1], if (x + y).is_nan() { f64::NAN } else { libm::pow(x, y) });
            let (ours, theirs) = (frame.run()[1][1], libm::exp(x));
            assert!(
                ours.to_bits().abs_diff(theirs.to_bits()) <= 2 || ours.is_nan() && x.is_nan(),
                "exp({x})"
            );
            let allowed = (2.0 + 2.0 * libm::log(expected.abs()).abs()) * f64::EPSILON;
            let is_close = expected.is_normal() && (found / expected - 1.0).abs() <= allowed;
            assert!(
                is_close || found == expected || found.is_nan() && expected.is_nan(),
                "{x}^{y} is not {found}"
            );
        }
    }
}

#[test]
fn a_long_chain_needs_one_temporary() {
    let mut graph = Graph::default();
    let start = graph.input(VARYING[0]);
    let root = (0..1000).fold(start, |node, _| graph.unary(Unary::Sin, node));
    assert_eq!(Tape::compile(&graph, &VARYING[..1], &[root]).slot_count, 3);
}
