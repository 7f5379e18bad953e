use super::selection::Selection;
use super::*;
use crate::OptionValue::{self, Integer, Number};
use crate::oracle::Axis;
use crate::testing::*;
use crate::{Score, Stream};

fn text(word: &str) -> OptionValue {
    OptionValue::Text(word.into())
}

/// Of a first parent at the lower corner of [0, 15]³ and a second at the upper.
fn children(given: &[(&str, OptionValue)]) -> Vec<Vec<f64>> {
    let table = |_: &str| given.iter().map(|(key, value)| (key.to_string(), value.clone())).collect();
    let mut options = Options::of("ga", &table);
    let variation = Variation::new(&mut options);
    assert_eq!(options.into_errors(), []);
    let (axes, mut stream) = (vec![Axis::new(within(0.0, 15.0)); 3], Stream::new(0, "children", 0));
    let child = |_| {
        let is_second = std::cell::Cell::new(false);
        let parent = |_: &mut Stream| if is_second.replace(true) { &[15.0; 3][..] } else { &[0.0; 3][..] };
        variation.child(parent, &axes, &mut stream)
    };
    (0..4000).map(child).collect()
}

fn crossed(given: &[(&str, OptionValue)]) -> Vec<Vec<f64>> {
    let mut kinds =
        children(&[given, &[("crossover_rate", Integer(1)), ("mutation_rate", Integer(0))]].concat());
    kinds.sort_by(|a, b| a.partial_cmp(b).unwrap());
    kinds.dedup();
    kinds
}

fn mutated(given: &[(&str, OptionValue)]) -> Vec<f64> {
    children(&[given, &[("crossover_rate", Integer(0)), ("mutation_rate", Number(0.25))]].concat()).concat()
}

fn mean(values: &[f64], of: impl Fn(f64) -> f64) -> f64 {
    values.iter().map(|&value| of(value)).sum::<f64>() / values.len() as f64
}

#[test]
fn one_point_crossover_cuts_between_real_genes_and_between_any_two_bits() {
    assert_eq!(crossed(&[("crossover", text("one-point"))]), [[0.0, 0.0, 15.0], [0.0, 15.0, 15.0]]);
    assert_eq!(
        crossed(&[("genes", text("binary")), ("bits", Integer(2))]),
        [[0.0, 0.0, 5.0], [0.0, 0.0, 15.0], [0.0, 5.0, 15.0], [0.0, 15.0, 15.0], [5.0, 15.0, 15.0]]
    );
}

#[test]
fn arithmetic_crossover_averages_every_gene_or_those_after_a_cut() {
    let weighted = |name| crossed(&[("crossover", text(name)), ("crossover_weight", Number(0.75))]);
    assert_eq!(weighted("whole-arithmetic"), [[3.75; 3]]);
    assert_eq!(weighted("simple-arithmetic"), [[0.0, 0.0, 3.75], [0.0, 3.75, 3.75]]);
    let drawn = crossed(&[("crossover", text("whole-arithmetic"))]);
    assert!(drawn.iter().all(|child| child[..] == [child[0]; 3]));
    assert_close(&[drawn[1000][0], drawn[3000][0]], &[3.75, 11.25], 0.1);
}

#[test]
fn each_mutation_has_its_distribution() {
    let flipped = mutated(&[("genes", text("binary")), ("bits", Integer(4))]);
    for bit in 0..4 {
        assert_close(&[mean(&flipped, |x| f64::from(x.round() as u8 >> bit & 1))], &[0.25], 0.06);
    }
    let uniform = mutated(&[("mutation", text("uniform"))]);
    assert_close(&[mean(&uniform, |x| x), mean(&uniform, |x| x * x)], &[7.5 / 4.0, 75.0 / 4.0], 0.08);
    // Half of the normal steps are clipped at the bound.
    let normal = mutated(&[("mutation_scale", Number(0.2))]);
    assert_close(&[mean(&normal, |x| x * x)], &[9.0 / 8.0], 0.15);
}

#[test]
fn parents_are_drawn_by_rank_or_in_proportion_to_their_lead() {
    let score = |objective, violation| Some(Score { objective, violation });
    let ranked = [score(-7.0, 0.0), score(-4.0, 0.0), score(-99.0, 3.0), None];
    let shares = |selection: Selection| {
        let (lottery, mut stream) = (selection.among(&ranked), Stream::new(0, "shares", 0));
        let mut shares = [0.0; 4];
        (0..100_000).for_each(|_| shares[lottery.draw(&mut stream)] += 1e-5);
        shares
    };
    assert_close(
        &shares(Selection::Tournament { entrants: 2 }),
        &[7.0, 5.0, 3.0, 1.0].map(|x| x / 16.0),
        0.04,
    );
    // Leads of 1, a half and 0, and a third more for each.
    assert_close(&shares(Selection::Proportional), &[8.0, 5.0, 2.0, 0.0].map(|x| x / 15.0), 0.04);
}

/// Most genes mutate, so the values of the start die out unless the start itself survives.
#[test]
fn only_plus_and_elitism_keep_a_member_that_no_child_equals() {
    let needle_breeds_at_the_end = |rule: (&'static str, OptionValue)| {
        let needle = |p: &[f64]| vec![if p.iter().all(|&x| x == 0.5) { -1.0 } else { p[0] }];
        let mut case = Case::scalar(&[starting(0.5, within(0.0, 1.0)); 20], &[], needle);
        case.options = vec![
            ("population", Integer(10)),
            ("offspring", Integer(30)),
            ("mutation", text("uniform")),
            ("mutation_rate", Number(0.7)),
            ("generations", Integer(40)),
            rule,
        ];
        let asks = case.trace(&["ga"], 0).1;
        assert_eq!([asks.len(), asks[0].points.len(), asks[39].points.len()], [40, 10, 30]);
        asks[39].points.concat().contains(&0.5)
    };
    assert!(needle_breeds_at_the_end(("survivors", text("plus"))));
    assert!(needle_breeds_at_the_end(("elites", Integer(1))));
    assert!(!needle_breeds_at_the_end(("elites", Integer(0))));
}

#[test]
fn binary_genes_try_only_the_start_and_their_grid() {
    let mut case = Case::residuals(&[starting(2.5, within(0.0, 7.0))], |p| vec![p[0] - 4.2]);
    case.options = vec![("genes", text("binary")), ("bits", Integer(3))];
    let (outcome, asks) = case.trace(&["ga"], 0);
    let tried: Vec<f64> = asks.iter().flat_map(|ask| ask.points.concat()).collect();
    assert!(tried[0] == 2.5 && tried[1..].iter().all(|x| (x - x.round()).abs() < 1e-14));
    assert_close(&outcome.point, &[4.0], 1e-14);
}
