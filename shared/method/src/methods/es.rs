//! An evolution strategy in which each member carries and adapts its own step sizes.

use std::f64::consts::SQRT_2;

use super::algorithm::{Algorithm, Role, Running, Stage};
use super::options::{Options, POSITIVE};
use super::population::{Judge, MAX_POPULATION, Member, Stopping, Survivors, first_generation, members};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Stop, Stream};

/// Schwefel's ratio of offspring to parents.
const SELECTION_PRESSURE: usize = 7;

/// One for each axis, or one for all. Each is a fraction of an axis's extent.
type Steps = Vec<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Recombination {
    /// Half the children are discrete. The rest begin on the line through both parents, which follows
    /// the slanted valleys and constraints that steps along the axes cannot. Steps are averaged.
    Blend,
    /// Each coordinate and each step comes from either parent.
    Discrete,
    /// The mean of the parents.
    Intermediate,
}

const RECOMBINATIONS: [(&str, Recombination); 3] = [
    ("blend", Recombination::Blend),
    ("discrete", Recombination::Discrete),
    ("intermediate", Recombination::Intermediate),
];

#[derive(Debug)]
pub(super) struct EvolutionStrategy {
    parents: usize,
    offspring: usize,
    survivors: Survivors,
    recombination: Recombination,
    has_one_step: bool,
    initial_step: f64,
    stopping: Stopping,
}

impl EvolutionStrategy {
    pub(super) fn new(options: &mut Options) -> Self {
        let parents = options.count("parents", 1..=MAX_POPULATION / SELECTION_PRESSURE).given();
        let offspring = options.count("offspring", 1..=MAX_POPULATION).given();
        let parents = parents.or(offspring.map(|count| count.div_ceil(SELECTION_PRESSURE))).unwrap_or(30);
        let offspring = offspring.unwrap_or(parents * SELECTION_PRESSURE);
        let survivors = Survivors::new(options);
        if survivors == Survivors::Comma && offspring <= parents {
            let message = format!("{offspring} offspring leave no choice of {parents} parents");
            options.refuse("offspring", message, "raise `offspring`, or set `survivors = \"plus\"`".into());
        }
        let recombination = options.choice("recombination", &RECOMBINATIONS);
        let (is_given, recombination) = (recombination.is_given(), recombination.or_choice("blend"));
        if is_given && parents == 1 {
            let help = "raise `parents`, or remove `recombination`";
            options.refuse("recombination", "one parent has nobody to recombine with".into(), help.into());
        }
        EvolutionStrategy {
            parents,
            offspring,
            survivors,
            recombination,
            has_one_step: options.choice("step_sizes", &[("each", false), ("one", true)]).or_choice("each"),
            initial_step: options.number("initial_step", POSITIVE).or(0.1),
            stopping: Stopping::new(options),
        }
    }

    async fn evolve(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let mut points = first_generation(self.offspring.max(self.parents), &oracle.axes, &mut stage);
        let step_count = if self.has_one_step { 1 } else { oracle.axes.len() };
        let mut steps = vec![vec![self.initial_step; step_count]; points.len()];
        let mut scores = oracle.scores(&points).await?;
        let mut judge = Judge::new(&self.stopping, oracle, &scores);
        let mut population = Vec::new();
        loop {
            population.extend(members(points, scores, steps));
            judge.rank(&mut population);
            population.truncate(self.parents);
            if let Some(stop) = judge.verdict(&population, oracle) {
                return Ok(stop);
            }
            // Failed members breed only while there is nobody else.
            let evaluated = population.partition_point(|member| member.score.is_some());
            let parents = if evaluated > 0 { &population[..evaluated] } else { &population[..] };
            (points, steps) =
                (0..self.offspring).map(|_| self.child(parents, &oracle.axes, &mut stage.stream)).unzip();
            scores = oracle.scores(&points).await?;
            if self.survivors == Survivors::Comma && scores.iter().any(Option::is_some) {
                population.clear();
            }
        }
    }

    /// Steps mutate log-normally at Schwefel's rates before they are used, so that a step is selected
    /// by the move it made.
    fn child(&self, parents: &[Member<Steps>], axes: &[Axis], stream: &mut Stream) -> (Vec<f64>, Steps) {
        let [first, second] = [(); 2].map(|()| &parents[stream.below(parents.len() as u64) as usize]);
        let dimensions = axes.len() as f64;
        let common_change = stream.normal() / (2.0 * dimensions).sqrt();
        let own_rate = 1.0 / (2.0 * dimensions.sqrt()).sqrt();
        let line_weight = match self.recombination {
            Recombination::Blend => (stream.uniform() < 0.5).then(|| 4.0 * stream.uniform() - 1.5),
            Recombination::Discrete => None,
            Recombination::Intermediate => Some(0.5),
        };
        let inherit = |index: usize, stream: &mut Stream| match self.recombination {
            Recombination::Discrete => [first, second][stream.below(2) as usize].traits[index],
            _ => 0.5 * (first.traits[index] + second.traits[index]),
        };
        let longest = |is_bounded| if is_bounded { 0.5 } else { 1e100 };
        let mut steps = Steps::new();
        if self.has_one_step {
            let step = inherit(0, stream) * libm::exp(SQRT_2 * common_change);
            steps.push(step.min(longest(axes.iter().all(Axis::is_bounded))));
        }
        let point = axes.iter().enumerate().map(|(index, axis)| {
            if !self.has_one_step {
                let step = inherit(index, stream) * libm::exp(common_change + own_rate * stream.normal());
                steps.push(step.min(longest(axis.is_bounded())));
            }
            let weight = line_weight.unwrap_or_else(|| stream.below(2) as f64);
            let centre = first.point[index] + weight * (second.point[index] - first.point[index]);
            axis.clamp(centre + steps[steps.len() - 1] * axis.extent() * stream.normal())
        });
        (point.collect(), steps)
    }
}

impl Algorithm for EvolutionStrategy {
    fn role(&self) -> Role {
        Role::Global
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.evolve(oracle, stage))
    }
}

#[cfg(test)]
mod tests {
    use crate::OptionValue::{self, Integer, Number, Text};
    use crate::testing::*;

    fn case(terms: fn(&[f64]) -> Vec<f64>, options: &[(&'static str, OptionValue)]) -> Case {
        let mut case = Case::residuals(&[starting(0.5, within(-5.0, 5.0)); 4], terms);
        case.options = options.to_vec();
        case
    }

    #[test]
    fn children_lie_at_the_corners_between_two_parents_or_halfway() {
        let shares = |recombination: &str| {
            let options = [
                ("recombination", Text(recombination.into())),
                ("parents", Integer(2)),
                ("offspring", Integer(500)),
                ("initial_step", Number(1e-15)),
                ("generations", Integer(2)),
            ];
            // Every point ties, so the first two are the parents.
            let asks = case(|_| vec![1.0], &options).trace(&["es"], 0).1;
            let (first, second) = (&asks[0].points[0], &asks[0].points[1]);
            let halves = |child: &Vec<f64>| {
                [0, 1].map(|i| (2e6 * (child[i] - first[i]) / (second[i] - first[i])).round() / 1e6)
            };
            let mut kinds: Vec<_> = asks[1].points.iter().map(halves).collect();
            kinds.sort_by(|a, b| a.partial_cmp(b).unwrap());
            kinds.dedup();
            kinds
        };
        assert_eq!(shares("discrete"), [[0.0, 0.0], [0.0, 2.0], [2.0, 0.0], [2.0, 2.0]]);
        assert_eq!(shares("intermediate"), [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]]);
    }

    #[test]
    fn one_step_size_suits_a_sphere_and_only_one_each_suits_unequal_scales() {
        let reached = |terms, step_sizes: &str| {
            let options = [
                ("step_sizes", Text(step_sizes.into())),
                ("recombination", Text("intermediate".into())),
                ("parents", Integer(10)),
                ("generations", Integer(200)),
            ];
            case(terms, &options).fit(&["es"]).score.unwrap().objective
        };
        let unequal = |p: &[f64]| vec![p[0] - 3.0, 1e2 * p[1], 1e4 * p[2], 1e4 * p[3]];
        assert!(reached(<[f64]>::to_vec, "one") < 1e-15);
        assert!(reached(unequal, "each") < 1e-10 && reached(unequal, "one") > 1e-3);
    }

    #[test]
    fn only_plus_keeps_a_parent_that_no_child_equals() {
        let ends_near_the_needle = |survivors: &str| {
            let needle = |p: &[f64]| if p == [0.5; 4] { vec![0.0; 2] } else { vec![p[0] + 4.0, 1.0] };
            let options = [("survivors", Text(survivors.into())), ("parents", Integer(1))];
            let asks = case(needle, &options).trace(&["es"], 0).1;
            asks.last().unwrap().points.iter().map(|point| point[0]).sum::<f64>() / 7.0 > -1.75
        };
        assert!(ends_near_the_needle("plus") && !ends_near_the_needle("comma"));
    }
}
