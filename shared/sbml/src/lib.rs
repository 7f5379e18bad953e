//! SBML core, levels 2 and 3, as differential equations and events in an expression graph.
//!
//! [`Model::read`] leaves a stand-in in the graph for each symbol. An [`Instance`] resolves them,
//! with some of the model's values replaced.

mod document;
mod events;
mod infix;
mod instance;
mod mathml;
mod operators;
mod symbols;
#[cfg(test)]
mod tests;
mod xml;

use std::ops::Range;

pub use infix::{Logic, formula};
pub use instance::Instance;
pub use symbols::{Model, SymbolId};

/// Bounds the recursion over an expression.
const DEEPEST: usize = 400;
/// Bounds the memory of a model whose functions or conditions multiply out.
const MOST_NODES: usize = 2_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// Byte offsets into the text that was read.
    pub place: Option<Range<usize>>,
    pub message: String,
    pub help: String,
}

impl Fault {
    fn new(place: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> Fault {
        Fault { place: Some(place), message: message.into(), help: help.into() }
    }
}
