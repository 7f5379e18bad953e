//! Expressions: text becomes a shared [`Graph`], which gives exact derivatives and compiles to a tape.

mod derivative;
mod evaluate;
mod factors;
mod graph;
pub mod math;
mod partials;
mod simplify;
mod switches;
mod syntax;
pub mod tape;
#[cfg(test)]
mod tests;

pub use evaluate::Excerpt;
pub use graph::{Binary, Graph, Input, Node, Op, Unary};
pub use partials::Partial;
pub use switches::{
    Crossing, InputSwitches, Scratch, Threshold, TimeSwitches, TooManySwitches, unfold_remainders,
};
pub use syntax::{
    Constraint, Expression, FUNCTIONS, OverTime, Summarise, SyntaxError, TextComparison, UnknownName,
};
