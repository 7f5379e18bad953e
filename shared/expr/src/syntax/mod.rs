//! From the text of an expression to nodes of a graph.

use std::ops::Range;

use crate::{Graph, Node};

/// The names of the built-in functions.
pub const FUNCTIONS: &[&str] = &[];

#[derive(Clone, Debug, PartialEq)]
pub struct SyntaxError {
    /// Byte offsets into the expression's text.
    pub span: Range<usize>,
    pub message: String,
    pub help: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct UnknownName {
    pub name: String,
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Expression {}

/// `left <= right`, `left >= right` or `left == right`, rewritten to compare `excess` with zero.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// Zero for an equality; at most zero otherwise.
    pub excess: Expression,
    pub is_equality: bool,
}

impl Constraint {
    pub fn parse(_text: &str) -> Result<Constraint, SyntaxError> {
        todo!()
    }
}

impl Expression {
    /// An unknown function or a wrong number of arguments is a syntax error.
    pub fn parse(_text: &str) -> Result<Expression, SyntaxError> {
        todo!()
    }

    /// Whether `text` can be written as a name in an expression.
    pub fn is_name(_text: &str) -> bool {
        todo!()
    }

    /// Each use of a variable, in order, `pi` and `t` included.
    pub fn names(&self) -> Vec<(&str, Range<usize>)> {
        todo!()
    }

    /// `lookup` is asked first, so a declared name wins over `pi`. `t` is the caller's to supply.
    pub fn lower(
        &self,
        _graph: &mut Graph,
        _lookup: &dyn Fn(&str) -> Option<Node>,
    ) -> Result<Node, Vec<UnknownName>> {
        todo!()
    }
}
