//! How a child is made from its parents: the kind of gene, crossover and mutation.

use crate::Stream;
use crate::methods::options::{FRACTION, Options, POSITIVE};
use crate::oracle::Axis;
use crate::problem::between;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Crossover {
    Blend,
    OnePoint,
    WholeArithmetic,
    SimpleArithmetic,
}

const CROSSOVERS: [(&str, Crossover); 4] = [
    ("blend", Crossover::Blend),
    ("one-point", Crossover::OnePoint),
    ("whole-arithmetic", Crossover::WholeArithmetic),
    ("simple-arithmetic", Crossover::SimpleArithmetic),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mutation {
    Normal,
    Uniform,
    BitFlip,
}

const MUTATIONS: [(&str, Mutation); 3] =
    [("normal", Mutation::Normal), ("uniform", Mutation::Uniform), ("bit-flip", Mutation::BitFlip)];

#[derive(Debug)]
pub(super) struct Variation {
    /// `None` for real genes.
    code: Option<Code>,
    crossover: Crossover,
    crossover_rate: f64,
    /// The first parent's share in an arithmetic crossover. By default it is drawn for each child.
    crossover_weight: Option<f64>,
    mutation: Mutation,
    /// For each gene. By default it depends on their number.
    mutation_rate: Option<f64>,
    mutation_scale: f64,
}

impl Variation {
    pub(super) fn new(options: &mut Options) -> Variation {
        let is_binary = options.choice("genes", &[("real", false), ("binary", true)]).or_choice("real");
        let bits = options.count("bits", 1..=32);
        let (is_unused, bits) = (bits.is_given() && !is_binary, bits.or(20));
        options.refuse_unused("bits", is_unused, "genes = \"binary\"");

        let usual = if is_binary { "one-point" } else { "blend" };
        let crossover = options.choice("crossover", &CROSSOVERS).or_choice(usual);
        if is_binary && crossover != Crossover::OnePoint {
            let help = "set `crossover = \"one-point\"`, or `genes = \"real\"`";
            options.refuse("crossover", "binary genes cannot be averaged".into(), help.into());
        }
        let crossover_weight = options.number("crossover_weight", FRACTION).given();
        let is_unused =
            crossover_weight.is_some() && matches!(crossover, Crossover::Blend | Crossover::OnePoint);
        if is_unused {
            let message = "`crossover_weight` applies only to an arithmetic crossover";
            let help = "remove it, or set `crossover` to \"whole-arithmetic\" or \"simple-arithmetic\"";
            options.refuse("crossover_weight", message.into(), help.into());
        }

        let usual = if is_binary { "bit-flip" } else { "normal" };
        let mutation = options.choice("mutation", &MUTATIONS).or_choice(usual);
        if is_binary != (mutation == Mutation::BitFlip) {
            let (message, help) = if is_binary {
                ("binary genes can only flip", "set `mutation = \"bit-flip\"`, or `genes = \"real\"`")
            } else {
                ("real genes have no bits to flip", "set `genes = \"binary\"`, or `mutation = \"normal\"`")
            };
            options.refuse("mutation", message.into(), help.into());
        }
        let scale = options.number("mutation_scale", POSITIVE);
        let (is_unused, mutation_scale) = (scale.is_given() && mutation != Mutation::Normal, scale.or(0.1));
        options.refuse_unused("mutation_scale", is_unused, "mutation = \"normal\"");

        Variation {
            code: is_binary.then_some(Code { bits }),
            crossover,
            crossover_rate: options.number("crossover_rate", FRACTION).or(0.9),
            crossover_weight,
            mutation,
            mutation_rate: options.number("mutation_rate", FRACTION).given(),
            mutation_scale,
        }
    }

    /// Moves a point to the nearest that the genes can stand for.
    pub(super) fn snap(&self, point: &mut [f64], axes: &[Axis]) {
        if let Some(code) = self.code {
            point.copy_from_slice(&code.decode(&code.encode(point, axes), axes));
        }
    }

    pub(super) fn child<'a>(
        &self,
        parent: impl Fn(&mut Stream) -> &'a [f64],
        axes: &[Axis],
        stream: &mut Stream,
    ) -> Vec<f64> {
        let first = parent(stream);
        let second = (stream.uniform() < self.crossover_rate).then(|| parent(stream));
        if let Some(code) = self.code {
            let mut genes = code.encode(first, axes);
            if let Some(second) = second {
                splice(&mut genes, &code.encode(second, axes), stream);
            }
            let rate = self.mutation_rate.unwrap_or(1.0 / genes.len() as f64);
            genes.iter_mut().for_each(|gene| *gene ^= stream.uniform() < rate);
            return code.decode(&genes, axes);
        }
        let mut genes = first.to_vec();
        if let Some(second) = second {
            self.cross(&mut genes, second, stream);
        }
        let rate = self.mutation_rate.unwrap_or(0.2 / axes.len() as f64);
        for (gene, axis) in genes.iter_mut().zip(axes) {
            if stream.uniform() < rate {
                *gene = match self.mutation {
                    Mutation::Uniform => axis.draw(stream),
                    _ => *gene + self.mutation_scale * axis.extent() * stream.normal(),
                };
            }
            *gene = axis.clamp(*gene);
        }
        genes
    }

    fn cross(&self, genes: &mut [f64], other: &[f64], stream: &mut Stream) {
        let kept = match self.crossover {
            Crossover::Blend => return blend(genes, other, stream),
            Crossover::OnePoint => return splice(genes, other, stream),
            Crossover::WholeArithmetic => 0,
            Crossover::SimpleArithmetic => cut(genes.len(), stream),
        };
        let weight = self.crossover_weight.unwrap_or_else(|| stream.uniform());
        for (gene, &other) in genes.iter_mut().zip(other).skip(kept) {
            *gene = between(other, *gene, weight);
        }
    }
}

/// A place between two genes, or before the only one.
fn cut(length: usize, stream: &mut Stream) -> usize {
    if length > 1 { 1 + stream.below(length as u64 - 1) as usize } else { 0 }
}

fn splice<Gene: Copy>(genes: &mut [Gene], other: &[Gene], stream: &mut Stream) {
    let cut = cut(genes.len(), stream);
    genes[cut..].copy_from_slice(&other[cut..]);
}

/// Draws a child from between its parents and beyond them. Half the children lie on the line through
/// both, which follows a slanted valley; the rest mix each gene separately, which keeps variety.
fn blend(genes: &mut [f64], other: &[f64], stream: &mut Stream) {
    let line_weight = (stream.uniform() < 0.5).then(|| 3.0 * stream.uniform() - 1.0);
    for (gene, other) in genes.iter_mut().zip(other) {
        *gene += line_weight.unwrap_or_else(|| 2.0 * stream.uniform() - 0.5) * (other - *gene);
    }
}

/// Each coordinate as a binary number, highest bit first: all zeros on its lower bound, all ones on its upper.
#[derive(Clone, Copy, Debug)]
struct Code {
    bits: usize,
}

impl Code {
    fn top(self) -> f64 {
        ((1u64 << self.bits) - 1) as f64
    }

    fn encode(self, point: &[f64], axes: &[Axis]) -> Vec<bool> {
        let genes = point.iter().zip(axes).flat_map(|(x, axis)| {
            // Halved, since the widest bounds are further apart than any number.
            let fraction = (0.5 * x - 0.5 * axis.low) / (0.5 * axis.high - 0.5 * axis.low);
            let level = (fraction * self.top()).round() as u64;
            (0..self.bits).rev().map(move |bit| level >> bit & 1 == 1)
        });
        genes.collect()
    }

    fn decode(self, genes: &[bool], axes: &[Axis]) -> Vec<f64> {
        let point = genes.chunks(self.bits).zip(axes).map(|(bits, axis)| {
            let level = bits.iter().fold(0.0, |level, &bit| 2.0 * level + f64::from(bit));
            if level == self.top() { axis.high } else { between(axis.low, axis.high, level / self.top()) }
        });
        point.collect()
    }
}
