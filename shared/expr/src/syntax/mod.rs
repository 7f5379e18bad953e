//! From the text of an expression to nodes of a graph.

mod absent;
mod functions;
mod lexer;
mod over_time;
mod parser;

use std::ops::Range;

use crate::graph::{Binary, Graph, Node};
pub use functions::FUNCTIONS;
use functions::Operation;
use lexer::{Kind, Quotes, Token};
pub use over_time::OverTime;

#[derive(Clone, Debug, PartialEq)]
pub struct SyntaxError {
    /// Byte offsets into the expression's text.
    pub span: Range<usize>,
    pub message: String,
    pub help: String,
}

impl SyntaxError {
    fn new(span: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> SyntaxError {
        SyntaxError { span, message: message.into(), help: help.into() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct UnknownName {
    pub name: String,
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Expression {
    text: String,
    /// In postfix order, so that no pass over an expression, nor its drop, recurses.
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Step {
    Number(f64),
    Name(Range<usize>),
    /// -1, 0 or 1, as a cell comes before a text, equals it or comes after it.
    Order(TextComparison),
    Apply(Operation),
    /// With its count of arguments, and the span of the call.
    OverTime(OverTime, usize, Range<usize>),
}

pub type Summarise<'a> = &'a mut dyn FnMut(&mut Graph, OverTime, &[Node], Range<usize>) -> Node;

/// A column compared with text, as in `country == 'Peru'`.
#[derive(Clone, Debug, PartialEq)]
pub struct TextComparison {
    pub name: String,
    pub text: String,
    /// Of the name.
    pub span: Range<usize>,
    /// Whether the operator is `<`, `<=`, `>` or `>=`.
    pub is_ordered: bool,
}

impl TextComparison {
    /// The name under which [`Expression::lower`] looks up the sign of comparing the cell with the text.
    /// No other name holds a backtick.
    pub fn key(&self) -> String {
        format!("`{}`{}", self.name, self.text)
    }
}

/// `left <= right`, `left >= right` or `left == right`, rewritten to compare `excess` with zero.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// Zero for an equality; at most zero otherwise.
    pub excess: Expression,
    pub is_equality: bool,
}

impl Constraint {
    /// With `has_text`, it may compare a name with text in quotes.
    pub fn parse(text: &str, has_text: bool) -> Result<Constraint, SyntaxError> {
        let mut excess = if has_text { Expression::parse_with_text(text) } else { Expression::parse(text) }?;
        let refuse = |message| {
            let help = "write one comparison with `<=`, `>=` or `==`, such as `2*x + y <= 6`";
            Err(SyntaxError::new(0..text.len(), message, help))
        };
        let is_equality = match excess.steps.pop() {
            Some(Step::Apply(Operation::Binary(Binary::Equal))) => true,
            Some(Step::Apply(Operation::Binary(Binary::LessEqual))) => false,
            Some(Step::Apply(Operation::Swapped(Binary::LessEqual))) => {
                excess.steps.push(Step::Apply(Operation::Swapped(Binary::Sub)));
                return Ok(Constraint { excess, is_equality: false });
            }
            Some(Step::Apply(Operation::Binary(Binary::Less) | Operation::Swapped(Binary::Less))) => {
                return refuse("a constraint must allow its boundary");
            }
            _ => return refuse("this is not a constraint"),
        };
        excess.steps.push(Step::Apply(Operation::Binary(Binary::Sub)));
        Ok(Constraint { excess, is_equality })
    }
}

impl Expression {
    /// An unknown function or a wrong number of arguments is a syntax error.
    pub fn parse(text: &str) -> Result<Expression, SyntaxError> {
        Ok(Expression { text: text.to_owned(), steps: parser::parse(text, Quotes::Refused, false)? })
    }

    /// For a rule on the rows of a table. It may also compare a name with text in quotes,
    /// and write any heading as a name in backticks.
    pub fn parse_with_text(text: &str) -> Result<Expression, SyntaxError> {
        Ok(Expression { text: text.to_owned(), steps: parser::parse(text, Quotes::Allowed, false)? })
    }

    /// It may also have functions over time, and must then go to [`Self::lower_over_time`].
    pub fn parse_over_time(text: &str, has_text: bool) -> Result<Expression, SyntaxError> {
        let quotes = if has_text { Quotes::Allowed } else { Quotes::Refused };
        Ok(Expression { text: text.to_owned(), steps: parser::parse(text, quotes, true)? })
    }

    /// In order. Their names are not among [`Self::names`].
    pub fn text_comparisons(&self) -> Vec<TextComparison> {
        self.steps
            .iter()
            .filter_map(|step| match step {
                Step::Order(comparison) => Some(comparison.clone()),
                _ => None,
            })
            .collect()
    }

    /// Whether `text` can be written as a name in an expression.
    pub fn is_name(text: &str) -> bool {
        matches!(
            lexer::tokens(text, Quotes::Refused).as_deref(),
            Ok([Token { kind: Kind::Name, span }, _]) if span.len() == text.len()
        )
    }

    /// Each use of a variable, in order, `pi` and `t` included.
    pub fn names(&self) -> Vec<(&str, Range<usize>)> {
        self.steps
            .iter()
            .filter_map(|step| match step {
                Step::Name(span) => Some((&self.text[span.clone()], span.clone())),
                _ => None,
            })
            .collect()
    }

    /// `lookup` is asked first, so a declared name wins over `pi`. `t` is the caller's to supply.
    pub fn lower(
        &self,
        graph: &mut Graph,
        lookup: &dyn Fn(&str) -> Option<Node>,
    ) -> Result<Node, Vec<UnknownName>> {
        self.lower_over_time(graph, lookup, &mut |_, _, _, _| {
            unreachable!("the parser let in no such function")
        })
    }

    /// `summarise` gives the node of each function over time, from its arguments and its span.
    pub fn lower_over_time(
        &self,
        graph: &mut Graph,
        lookup: &dyn Fn(&str) -> Option<Node>,
        summarise: Summarise,
    ) -> Result<Node, Vec<UnknownName>> {
        let mut unknown = Vec::new();
        let mut stack = Vec::new();
        for step in &self.steps {
            let node = match step {
                Step::Number(value) => graph.constant(*value),
                Step::Name(span) => {
                    let name = &self.text[span.clone()];
                    lookup(name).unwrap_or_else(|| {
                        if matches!(name, "pi" | "π") {
                            return graph.constant(std::f64::consts::PI);
                        }
                        unknown.push(UnknownName { name: name.to_owned(), span: span.clone() });
                        graph.constant(f64::NAN)
                    })
                }
                Step::Order(comparison) => lookup(&comparison.key()).unwrap_or_else(|| {
                    unknown
                        .push(UnknownName { name: comparison.name.clone(), span: comparison.span.clone() });
                    graph.constant(f64::NAN)
                }),
                Step::Apply(operation) => {
                    let first = stack.len() - operation.operand_count();
                    let node = operation.lower(graph, &stack[first..]);
                    stack.truncate(first);
                    node
                }
                Step::OverTime(function, count, span) => {
                    let arguments = stack.split_off(stack.len() - count);
                    // An unknown name is the mistake to report, and not what becomes of its stand-in.
                    if unknown.is_empty() {
                        summarise(graph, *function, &arguments, span.clone())
                    } else {
                        arguments[0]
                    }
                }
            };
            stack.push(node);
        }
        if unknown.is_empty() { Ok(stack[0]) } else { Err(unknown) }
    }
}
