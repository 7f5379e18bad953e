//! From tokens to postfix steps, by precedence climbing.

use std::ops::Range;

use super::absent::{NO_DELAYS, in_place_of};
use super::functions::{FUNCTIONS, Operation, nearest_function};
use super::lexer::{self, Kind, Quotes, Token};
use super::{OverTime, Step, SyntaxError, TextComparison};
use crate::graph::{Binary, Unary};

/// Bounds the parser's recursion. A chain such as `a + b + c` does not nest, however long.
const DEEPEST_NESTING: usize = 256;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Loosest,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

pub(super) fn parse(text: &str, quotes: Quotes, is_over_time: bool) -> Result<Vec<Step>, SyntaxError> {
    let mut parser = Parser {
        text,
        tokens: lexer::tokens(text, quotes)?,
        next: 0,
        depth: 0,
        steps: Vec::new(),
        is_over_time,
    };
    parser.expression(Precedence::Loosest)?;
    if parser.peek().kind == Kind::End { Ok(parser.steps) } else { Err(parser.missing_operator()) }
}

fn infix(kind: Kind) -> Option<(Precedence, Operation)> {
    let Kind::Symbol(symbol) = kind else { return None };
    Some(match symbol {
        "or" => (Precedence::Or, Operation::Or),
        "and" => (Precedence::And, Operation::And),
        "<" => (Precedence::Comparison, Operation::Binary(Binary::Less)),
        "<=" => (Precedence::Comparison, Operation::Binary(Binary::LessEqual)),
        ">" => (Precedence::Comparison, Operation::Swapped(Binary::Less)),
        ">=" => (Precedence::Comparison, Operation::Swapped(Binary::LessEqual)),
        "==" => (Precedence::Comparison, Operation::Binary(Binary::Equal)),
        "!=" => (Precedence::Comparison, Operation::NotEqual),
        "+" => (Precedence::Sum, Operation::Binary(Binary::Add)),
        "-" => (Precedence::Sum, Operation::Binary(Binary::Sub)),
        "*" => (Precedence::Product, Operation::Binary(Binary::Mul)),
        "/" => (Precedence::Product, Operation::Binary(Binary::Div)),
        "^" | "**" => (Precedence::Power, Operation::Binary(Binary::Pow)),
        _ => return None,
    })
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
    steps: Vec<Step>,
    /// Whether it may have functions over time.
    is_over_time: bool,
}

impl Parser<'_> {
    /// Reads as far as the operators bind more tightly than `context`.
    fn expression(&mut self, context: Precedence) -> Result<(), SyntaxError> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            let message = format!("the expression nests more than {DEEPEST_NESTING} levels deep");
            return Err(self.error_here(message, "name some of its parts under [model.let]"));
        }
        let mut has_compared = context < Precedence::Comparison && self.text_comparison();
        if !has_compared {
            self.operand(context)?;
        }
        while let Some((precedence, operation)) = infix(self.peek().kind).filter(|found| found.0 > context) {
            if precedence == Precedence::Comparison && std::mem::replace(&mut has_compared, true) {
                let help = "join them with `and`: `a < b and b < c`";
                return Err(self.error_here("comparisons cannot be chained", help));
            }
            self.next += 1;
            self.expression(if precedence == Precedence::Power { Precedence::Sign } else { precedence })?;
            self.steps.push(Step::Apply(operation));
        }
        self.depth -= 1;
        Ok(())
    }

    /// Reads a bare name compared with text, if that comes next, as their order compared with zero.
    fn text_comparison(&mut self) -> bool {
        let [left, operator, right, after, ..] = &self.tokens[self.next..] else { return false };
        let Some((Precedence::Comparison, operation)) = infix(operator.kind) else { return false };
        let (name, text) = match (left.kind, right.kind) {
            (Kind::Name | Kind::Heading, Kind::Text) => (left, right),
            (Kind::Text, Kind::Name | Kind::Heading) => (right, left),
            _ => return false,
        };
        let binds_tighter = infix(after.kind).is_some_and(|found| found.0 > Precedence::Comparison);
        if binds_tighter || after.kind == Kind::Symbol("(") {
            return false;
        }
        let order = Step::Order(TextComparison {
            name: self.text[name.content()].to_owned(),
            text: self.text[text.content()].to_owned(),
            span: name.content(),
            is_ordered: !matches!(operator.kind, Kind::Symbol("==" | "!=")),
        });
        let zero = Step::Number(0.0);
        self.steps.extend(if right.kind == Kind::Text { [order, zero] } else { [zero, order] });
        self.steps.push(Step::Apply(operation));
        self.next += 3;
        true
    }

    fn operand(&mut self, context: Precedence) -> Result<(), SyntaxError> {
        let (Token { kind, span }, content) = (self.peek().clone(), self.peek().content());
        self.next += 1;
        match kind {
            Kind::Number(value) => self.steps.push(Step::Number(value)),
            Kind::Name if self.peek().kind == Kind::Symbol("(") => self.call(span)?,
            Kind::Name | Kind::Heading => self.steps.push(Step::Name(content)),
            Kind::Text => {
                let help = "write a column's name alone on the other side, as in `country == 'Peru'`; \
                    a heading that is no name goes in backticks";
                return Err(SyntaxError::new(span, "text can only be compared with a column", help));
            }
            Kind::Symbol("+") => self.expression(Precedence::Sign)?,
            Kind::Symbol("-") => {
                self.expression(Precedence::Sign)?;
                self.steps.push(Step::Apply(Operation::Unary(Unary::Neg)));
            }
            Kind::Symbol("not") if context > Precedence::Not => {
                return Err(SyntaxError::new(span, "`not` needs brackets here", "write `(not ...)`"));
            }
            Kind::Symbol("not") => {
                self.expression(Precedence::Not)?;
                self.steps.push(Step::Apply(Operation::Not));
            }
            Kind::Symbol("(") => {
                self.expression(Precedence::Loosest)?;
                self.close(span)?;
            }
            Kind::Symbol(_) | Kind::End => {
                self.next -= 1;
                return Err(self.missing_value());
            }
        }
        Ok(())
    }

    fn call(&mut self, name_span: Range<usize>) -> Result<(), SyntaxError> {
        let name = &self.text[name_span.clone()];
        if let Some(function) = OverTime::named(name) {
            if !self.is_over_time {
                let help = "give it a name under [model.derived]; for an integral that the equations read, add a state";
                return Err(SyntaxError::new(
                    name_span,
                    format!("`{name}` is of a whole simulation, and cannot stand here"),
                    help,
                ));
            }
            let (count, end) = self.arguments()?;
            function.check_count(name, count, name_span.start..end)?;
            self.steps.push(Step::OverTime(function, count, name_span.start..end));
            return Ok(());
        }
        let operation = Operation::named(name).ok_or_else(|| {
            unknown_function(name, name_span.clone(), &self.text[self.peek().span.end..], self.is_over_time)
        })?;
        let takes_more = matches!(operation, Operation::Binary(Binary::Min | Binary::Max));
        let (count, end) = self.arguments()?;
        let wanted = operation.operand_count();
        if count < wanted || (count > wanted && !takes_more) {
            return Err(wrong_count(name, name_span.start..end, operation, count));
        }
        self.steps.extend(std::iter::repeat_n(Step::Apply(operation), count - wanted + 1));
        Ok(())
    }

    /// Reads a list in brackets. Gives its length, and where it ends.
    fn arguments(&mut self) -> Result<(usize, usize), SyntaxError> {
        let opening = self.peek().span.clone();
        self.next += 1;
        let mut count = 0;
        while if count == 0 { self.peek().kind != Kind::Symbol(")") } else { self.accept(",") } {
            self.expression(Precedence::Loosest)?;
            count += 1;
        }
        let end = self.peek().span.end;
        self.close(opening).map(|()| (count, end))
    }

    fn close(&mut self, opening: Range<usize>) -> Result<(), SyntaxError> {
        if self.accept(")") {
            Ok(())
        } else if self.peek().kind == Kind::End {
            Err(SyntaxError::new(opening, "this bracket is never closed", "add a `)`"))
        } else {
            Err(self.missing_operator())
        }
    }

    fn accept(&mut self, symbol: &'static str) -> bool {
        let found = self.peek().kind == Kind::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.next]
    }

    fn error_here(&self, message: impl Into<String>, help: impl Into<String>) -> SyntaxError {
        SyntaxError::new(self.peek().span.clone(), message, help)
    }

    fn missing_value(&self) -> SyntaxError {
        let help = "add a number, a name or an expression in brackets";
        match (self.peek().kind, self.tokens[..self.next].last()) {
            (Kind::Symbol(symbol), _) => {
                self.error_here(format!("a value is missing before `{symbol}`"), help)
            }
            (_, Some(Token { span, .. })) => {
                let message = format!("a value is missing after `{}`", &self.text[span.clone()]);
                SyntaxError::new(span.clone(), message, help)
            }
            (_, None) => self.error_here("the expression is empty", help),
        }
    }

    fn missing_operator(&self) -> SyntaxError {
        let (before, after) = (&self.tokens[self.next - 1].span, &self.peek().span);
        let (left, right) = (&self.text[before.clone()], &self.text[after.clone()]);
        let help = match (left, right) {
            (_, ")") => return self.error_here("this bracket was never opened", "remove it, or add a `(`"),
            (_, ",") => {
                let help = "write decimals with a point, as in 1.5, and thousands without a separator";
                return self.error_here("a comma only separates a function's arguments", help);
            }
            ("if", _) | (_, "if" | "then" | "else") => "write `if(condition, a, b)`".to_owned(),
            (_, "not") => "write `and not` or `or not`".to_owned(),
            (_, "AND" | "And" | "OR" | "Or") => format!("write `{}`", right.to_lowercase()),
            _ if self.peek().kind == Kind::Text || self.tokens[self.next - 1].kind == Kind::Text => {
                "compare text with `==`, and join comparisons with `and` or `or`".to_owned()
            }
            _ if FUNCTIONS.contains(&left) => format!("write `{left}({right})`"),
            _ => format!("to multiply, write `{left}*{right}`"),
        };
        let message = format!("an operator is missing between `{left}` and `{right}`");
        SyntaxError::new(before.start..after.end, message, help)
    }
}

/// `arguments` is all that follows the opening bracket.
fn unknown_function(name: &str, span: Range<usize>, arguments: &str, is_over_time: bool) -> SyntaxError {
    let offered = Vec::from_iter(FUNCTIONS.iter().copied().chain(OverTime::names().filter(|_| is_over_time)));
    let after_time =
        arguments.trim_start().strip_prefix('t').and_then(|rest| rest.trim_start().chars().next());
    let help = match (in_place_of(name), nearest_function(name, &offered), after_time) {
        (Some(advice), ..) => advice.to_owned(),
        (_, Some(nearest), Some(')' | '-' | '+')) => {
            format!(
                "did you mean `{nearest}`? A variable is written `{name}` alone, and equations have no delays"
            )
        }
        (_, Some(nearest), _) => format!("did you mean `{nearest}`? To multiply, write `{name}*(...)`"),
        (.., Some(')')) => {
            format!("a variable is written `{name}` alone, and is always read at the present time")
        }
        (.., Some('-' | '+')) => {
            format!("{NO_DELAYS}. Only if `{name}` is a constant factor, put a `*` after it")
        }
        _ => format!(
            "to multiply, write `{name}*(...)`; a variable is written `{name}` alone. The functions are {}",
            offered.join(", ")
        ),
    };
    SyntaxError::new(span, format!("there is no function `{name}`"), help)
}

fn wrong_count(name: &str, span: Range<usize>, operation: Operation, count: usize) -> SyntaxError {
    let (wanted, help) = match operation {
        Operation::If => ("3 arguments", "write `if(condition, a, b)`".to_owned()),
        Operation::Binary(Binary::Min | Binary::Max) => {
            ("2 or more arguments", format!("write `{name}(a, b)`"))
        }
        Operation::Binary(_) => ("2 arguments", format!("write `{name}(a, b)`")),
        Operation::Round if count == 2 => {
            ("1 argument", "for two decimals, write `round(100*x) / 100`".to_owned())
        }
        Operation::Unary(Unary::Ln) if count == 2 => {
            ("1 argument", "for another base, write `log(x) / log(base)`".to_owned())
        }
        _ => ("1 argument", format!("write `{name}(x)`")),
    };
    SyntaxError::new(span, format!("`{name}` takes {wanted}, not {count}"), help)
}
