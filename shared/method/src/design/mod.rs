//! Points in the unit cube, each computed from its index alone.

mod permutation;
mod sobol;
#[cfg(test)]
mod tests;

use permutation::Permutation;
use sobol::SobolAxis;

use crate::Stream;

#[derive(Clone, Debug, PartialEq)]
pub enum Sampling {
    /// The last dimension changes fastest. A dimension with one level sits in the middle.
    Grid {
        levels: Vec<u64>,
    },
    Random {
        samples: u64,
    },
    LatinHypercube {
        samples: u64,
    },
    Sobol {
        samples: u64,
    },
}

/// Their results alone would fill tens of terabytes.
const MAX_POINTS: u64 = 1_000_000_000_000;

/// For a report's account of any method that draws from the sequence.
pub const SOBOL_IN_WORDS: &str = "a scrambled Sobol sequence (Sobol 1967; Owen 1995; Joe and Kuo 2008)";

#[derive(Clone, Debug)]
pub struct Design {
    layout: Layout,
    dimensions: usize,
    count: u64,
    seed: u64,
}

#[derive(Clone, Debug)]
enum Layout {
    Grid(Vec<u64>),
    Random,
    LatinHypercube(Vec<Permutation>),
    Sobol(Vec<SobolAxis>),
}

impl Design {
    /// The error says which limit the design is past.
    pub fn new(sampling: &Sampling, dimensions: usize, seed: u64) -> Result<Design, String> {
        let count = match sampling {
            Sampling::Grid { levels } => levels.iter().fold(1, |count: u64, &n| count.saturating_mul(n)),
            Sampling::Random { samples }
            | Sampling::LatinHypercube { samples }
            | Sampling::Sobol { samples } => *samples,
        };
        if count == 0 {
            return Err("a design needs at least one point".into());
        }
        if count > MAX_POINTS {
            return Err(format!("a design can have at most {MAX_POINTS} points"));
        }
        let layout = match sampling {
            Sampling::Grid { levels } => {
                assert_eq!(levels.len(), dimensions, "a number of levels for each dimension");
                Layout::Grid(levels.clone())
            }
            Sampling::Random { .. } => Layout::Random,
            Sampling::LatinHypercube { .. } => {
                let mut keys = Stream::new(seed, "design strata", 0);
                Layout::LatinHypercube((0..dimensions).map(|_| Permutation::new(count, &mut keys)).collect())
            }
            Sampling::Sobol { .. } => Layout::Sobol(sobol::axes(count, dimensions, seed)?),
        };
        Ok(Design { layout, dimensions, count, seed })
    }

    /// The same design with other random numbers.
    pub fn reseeded(&self, seed: u64) -> Design {
        let samples = self.count;
        let sampling = match &self.layout {
            Layout::Grid(levels) => Sampling::Grid { levels: levels.clone() },
            Layout::Random => Sampling::Random { samples },
            Layout::LatinHypercube(_) => Sampling::LatinHypercube { samples },
            Layout::Sobol(_) => Sampling::Sobol { samples },
        };
        Design::new(&sampling, self.dimensions, seed).expect("no limit depends on the seed")
    }

    /// For a report's account of the method.
    pub fn in_words(&self) -> &'static str {
        match self.layout {
            Layout::Grid(_) => "a regular grid",
            Layout::Random => "a simple random sample",
            Layout::LatinHypercube(_) => "a Latin hypercube (McKay et al. 1979)",
            Layout::Sobol(_) => SOBOL_IN_WORDS,
        }
    }

    pub fn is_grid(&self) -> bool {
        self.grid_levels().is_some()
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// How many levels each dimension has, if this is a grid.
    pub fn grid_levels(&self) -> Option<&[u64]> {
        if let Layout::Grid(levels) = &self.layout { Some(levels) } else { None }
    }

    /// Fills `fractions` with consecutive points from index `first`, one after another.
    pub fn fill(&self, first: u64, fractions: &mut [f64]) {
        if fractions.is_empty() {
            return;
        }
        let end = first + (fractions.len() / self.dimensions) as u64;
        assert!(end <= self.count, "point {} is past the end of the design", end - 1);
        match &self.layout {
            Layout::Grid(levels) => {
                for (index, point) in (first..).zip(fractions.chunks_exact_mut(self.dimensions)) {
                    grid_point(levels, index, point);
                }
            }
            Layout::Random => self.fill_uniform(first, fractions),
            Layout::LatinHypercube(strata) => {
                self.fill_uniform(first, fractions);
                for (index, point) in (first..).zip(fractions.chunks_exact_mut(self.dimensions)) {
                    for (fraction, stratum) in point.iter_mut().zip(strata) {
                        *fraction = (stratum.of(index) as f64 + *fraction) / self.count as f64;
                    }
                }
            }
            Layout::Sobol(axes) => {
                for (dimension, axis) in axes.iter().enumerate() {
                    axis.fill(first, fractions[dimension..].iter_mut().step_by(self.dimensions));
                }
            }
        }
    }

    fn fill_uniform(&self, first: u64, fractions: &mut [f64]) {
        let mut stream = Stream::new(self.seed, "design", 0);
        stream.seek(u128::from(first) * self.dimensions as u128);
        fractions.fill_with(|| stream.uniform());
    }
}

fn grid_point(levels: &[u64], mut index: u64, point: &mut [f64]) {
    for (fraction, &count) in point.iter_mut().zip(levels).rev() {
        *fraction = if count == 1 { 0.5 } else { (index % count) as f64 / (count - 1) as f64 };
        index /= count;
    }
}
