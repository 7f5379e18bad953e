//! Points in the unit cube, each computed from its index alone.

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

#[derive(Clone, Debug)]
pub struct Design {}

impl Design {
    /// The error says which limit the design is past.
    pub fn new(_sampling: &Sampling, _dimensions: usize, _seed: u64) -> Result<Design, String> {
        todo!()
    }

    pub fn count(&self) -> u64 {
        todo!()
    }

    /// Fills `fractions` with consecutive points from index `first`, one after another.
    pub fn fill(&self, _first: u64, _fractions: &mut [f64]) {
        todo!()
    }
}
