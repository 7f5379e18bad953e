//! The checked, plain description of model, data and objective, from which an evaluator is built:
//!
//! `Evaluator::new(description: Description, simd: Simd) -> Result<Evaluator, SyntheticError>`
//!
//! The loader has checked every invariant stated here. Constants and `let`s are already inside the
//! nodes, and `Input::Parameter(i)` is `variables[i]` in natural units.

use sinodal_expr::{Graph, Input, Node};
use sinodal_method::{Failure, Variable};
use sinodal_model::{Definition, Kind};

#[derive(Clone, Debug)]
pub struct Description {
    pub seed: u64,
    /// Holds every node below, except those of [`Synthetic::generator`].
    pub graph: Graph,
    /// The free parameters. There may be none, except in a fit or a sweep.
    pub variables: Vec<Variable>,
    pub parameter_names: Vec<String>,
    /// In the order of the parameters. Empty unless the objective is [`Objective::LeastSquares`].
    pub priors: Vec<Prior>,
    /// The power to which the data's residuals are raised: at least 1, and usually 2.
    pub norm: f64,
    /// Its rows, of which there is at least one, are those of `simulation.csv`.
    ///
    /// A dynamic model has the distinct times of the data; without data, the times to simulate, or
    /// `end` alone. A formula has a row for each line of data that holds a measurement, in the file's
    /// order, with finite columns; or for each time, as column `t`; or else one row and no column.
    pub kind: Kind,
    /// `["time"]` for a dynamic model; the name of each of a formula's columns.
    pub coordinates: Vec<String>,
    /// The states, then `[model.outputs]`. Never empty, unless a formula has a scalar objective.
    pub outputs: Vec<Output>,
    /// When a dynamic model's scalars are taken (scalar objective, constraints, responses):
    /// `[model] end`, else its last row. It is not before the start, and is a whole step of a map, but
    /// need be neither among the rows nor after them. `None` exactly for a model without time.
    pub end: Option<f64>,
    pub objective: Objective,
    /// The columns of a sweep or a sensitivity analysis, distinct and at least one. Empty for other experiments.
    pub responses: Vec<Response>,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    pub node: Node,
}

/// Its residual is `(value - mean) / sd`, or `(log10(value) - log10(mean)) / sd` for a variable on a
/// log scale, where `mean` is positive. `sd` is positive, and has the weight of the prior's group in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    pub parameter: usize,
    pub mean: f64,
    pub sd: f64,
}

#[derive(Clone, Debug)]
pub enum Objective {
    None,
    /// A study has data exactly when it has this objective.
    LeastSquares(Data),
    /// The nodes read what an output may (at `end`), but never a column.
    Scalar {
        node: Node,
        maximize: bool,
        constraints: Vec<Constraint>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// Zero for an equality; at most zero otherwise.
    pub excess: Node,
    pub is_equality: bool,
}

#[derive(Clone, Debug)]
pub enum Data {
    /// At least one cell. Sorted by output, then row, then observed value and sigma, so that the order
    /// of a dynamic model's file cannot change a sum. Replicates share an output and a row.
    Measured(Vec<Cell>),
    Synthetic(Box<Synthetic>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// Into [`Description::outputs`].
    pub output: usize,
    /// Into the rows of [`Description::kind`].
    pub row: usize,
    /// Finite.
    pub observed: f64,
    /// Positive and finite.
    pub sigma: f64,
}

/// A recipe that gives a [`Cell`] for each of `series` and each of `samples`, in that order.
#[derive(Clone, Debug)]
pub struct Synthetic {
    /// The model that makes the data: the study's own, with the same rows and parameters, but with the
    /// true value of any constant. It has one output for each of `series`.
    pub generator: Definition,
    /// A value for each free parameter.
    pub truth: Vec<f64>,
    /// At least one, by ascending output.
    pub series: Vec<Series>,
    /// At least one, by ascending time. A repeated time is a replicate, with noise of its own.
    pub samples: Vec<Sample>,
    pub noise: Option<Noise>,
}

#[derive(Clone, Copy, Debug)]
pub struct Series {
    /// Into [`Description::outputs`].
    pub output: usize,
    /// Reads only [`OBSERVED`] (the value with its noise) and `Input::Time`, for a formula too.
    /// Not yet known to be positive.
    pub sigma: Node,
}

/// How a sigma's node reads the measurement.
pub const OBSERVED: Input = Input::Observed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub time: f64,
    pub row: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    pub kind: NoiseKind,
    /// Finite and not negative.
    pub level: f64,
    /// One draw for each sample serves every series.
    pub shared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoiseKind {
    /// `y + level * N(0, 1)`
    Normal,
    /// `y * (1 + level * N(0, 1))`
    RelativeNormal,
    /// `y * (1 + level * U(-1, 1))`
    RelativeUniform,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Response {
    /// Named `objective`. The study has one.
    Objective,
    /// Into [`Description::outputs`]: taken at `end`, or a formula's output that reads no column.
    Output(usize),
    /// An output at a time that the model can reach. For a formula, that is the time of one of its rows.
    OutputAt(usize, f64),
}

/// Why synthetic data could not be made. The loader words it and points at the key.
#[derive(Clone, Debug, PartialEq)]
pub enum SyntheticError {
    /// The model fails at the truth.
    Truth(Failure),
    /// The first value that is not finite. `output` is into [`Description::outputs`].
    Value { output: usize, time: f64 },
    /// The first sigma that is not positive and finite.
    Sigma { output: usize, time: f64, observed: f64, sigma: f64 },
}
