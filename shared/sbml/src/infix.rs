//! Formulas in plain text, as PEtab's tables hold them: MathML's functions in SymPy's notation.

use std::f64::consts::PI;
use std::ops::Range;

use sinodal_expr::{Binary, Graph, Node, Unary};

use crate::{DEEPEST, Fault, MOST_NODES, operators};

/// Each with how tightly it binds. A longer spelling comes before its own front.
const INFIX: &[(&str, &str, u8)] = &[
    ("**", "power", POWER),
    ("^", "power", POWER),
    ("*", "times", 5),
    ("/", "divide", 5),
    ("+", "plus", 4),
    ("-", "minus", 4),
    ("<=", "leq", 3),
    (">=", "geq", 3),
    ("==", "eq", 3),
    ("!=", "neq", 3),
    ("<", "lt", 3),
    (">", "gt", 3),
    ("&&", "and", 2),
    ("||", "or", OR),
];
const POWER: u8 = 6;
const OR: u8 = 1;

/// How `a || b && c` is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Logic {
    /// As in SymPy, and so in version 1 of PEtab.
    AndFirst,
    /// As in version 2.
    LeftToRight,
}

type Lookup<'a> = &'a mut dyn FnMut(&str, &mut Graph) -> Option<Node>;

/// `lookup` is asked first for each name. An unknown one's fault has no help, and the name as its place.
pub fn formula(text: &str, logic: Logic, graph: &mut Graph, lookup: Lookup) -> Result<Node, Fault> {
    let mut parser = Parser { text, rest: text.trim_start(), logic, graph, lookup, depth: 0 };
    let node = parser.expression(0)?;
    if parser.rest.is_empty() { Ok(node) } else { Err(parser.expected("an operator")) }
}

struct Parser<'a, 'b> {
    text: &'a str,
    rest: &'a str,
    logic: Logic,
    graph: &'a mut Graph,
    lookup: Lookup<'b>,
    depth: usize,
}

impl<'a> Parser<'a, '_> {
    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn advance(&mut self, length: usize) -> (&'a str, Range<usize>) {
        let (start, (taken, rest)) = (self.offset(), self.rest.split_at(length));
        self.rest = rest.trim_start();
        (taken, start..start + length)
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && self.advance(symbol.len()).0 == symbol
    }

    fn expected(&self, what: &str) -> Fault {
        let place = self.offset()..self.offset() + self.rest.chars().next().map_or(0, char::len_utf8);
        Fault::new(place, format!("the formula needs {what} here"), "write it as in scale * (A + B)^2")
    }

    fn apply(&mut self, name: &str, operands: &[Node], place: Range<usize>) -> Result<Node, Fault> {
        operators::apply(name, operands, self.graph).map_err(|message| {
            Fault::new(place, message, "use PEtab's functions, such as exp(x) or log(x, 2)")
        })
    }

    /// Takes the operators that bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: u8) -> Result<Node, Fault> {
        if self.depth == DEEPEST || self.graph.node_count() > MOST_NODES {
            let place = self.offset()..self.offset();
            return Err(Fault::new(place, "this formula is too deep or too large", "simplify it"));
        }
        self.depth += 1;
        let mut left = self.operand()?;
        while let Some(&(symbol, name, binding)) =
            INFIX.iter().find(|(symbol, ..)| self.rest.starts_with(symbol))
            && let binding = binding + u8::from(binding == OR && self.logic == Logic::LeftToRight)
            && binding >= loosest
        {
            let (_, place) = self.advance(symbol.len());
            let right = self.expression(POWER.min(binding + 1))?;
            left = self.apply(name, &[left, right], place)?;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Node, Fault> {
        for (sign, name) in [("-", "minus"), ("+", "plus"), ("!", "not")] {
            if self.eat(sign) {
                let operand = self.expression(POWER)?;
                return self.apply(name, &[operand], 0..0);
            }
        }
        if self.eat("(") {
            let inner = self.expression(0)?;
            return if self.eat(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        if self.rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.number();
        }
        let after = self.rest.trim_start_matches(|next: char| next.is_alphanumeric() || next == '_');
        let (name, place) = self.advance(self.rest.len() - after.len());
        if name.is_empty() {
            return Err(self.expected("a number, a name or `(`"));
        }
        if !self.eat("(") {
            return self.value_of(name, place);
        }
        let mut operands = vec![self.expression(0)?];
        while self.eat(",") {
            operands.push(self.expression(0)?);
        }
        if self.eat(")") { self.call(name, &operands, place) } else { Err(self.expected("`,` or `)`")) }
    }

    fn number(&mut self) -> Result<Node, Fault> {
        let mut after = self.rest.trim_start_matches(|next: char| next.is_ascii_digit() || next == '.');
        if let Some(exponent) = after.strip_prefix(['e', 'E']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            after = unsigned.trim_start_matches(|next: char| next.is_ascii_digit());
        }
        let (written, place) = self.advance(self.rest.len() - after.len());
        let refusal = |_| Fault::new(place, format!("`{written}` is not a number"), "write 0.5 or 1e-3");
        Ok(self.graph.constant(written.parse().map_err(refusal)?))
    }

    fn value_of(&mut self, name: &str, place: Range<usize>) -> Result<Node, Fault> {
        if let Some(node) = (self.lookup)(name, self.graph) {
            return Ok(node);
        }
        Ok(self.graph.constant(match name {
            "pi" => PI,
            "true" | "True" => 1.0,
            "false" | "False" => 0.0,
            "inf" => f64::INFINITY,
            _ => return Err(Fault::new(place, format!("`{name}` is not defined"), "")),
        }))
    }

    fn call(&mut self, name: &str, operands: &[Node], place: Range<usize>) -> Result<Node, Fault> {
        let (zero, two) = (self.graph.constant(0.0), self.graph.constant(2.0));
        match (name, operands) {
            ("log", [_]) => self.apply("ln", operands, place),
            ("log10", &[x]) => Ok(self.graph.unary(Unary::Log10, x)),
            ("log2", &[x]) => self.apply("log", &[x, two], place),
            ("sqrt", &[x]) => Ok(self.graph.unary(Unary::Sqrt, x)),
            ("sign", &[x]) => {
                let [above, below] =
                    [(zero, x), (x, zero)].map(|(a, b)| self.graph.binary(Binary::Less, a, b));
                Ok(self.graph.binary(Binary::Sub, above, below))
            }
            ("piecewise", _) => Ok(operators::piecewise(self.graph, operands)),
            ("pow", _) => self.apply("power", operands, place),
            ("ceil", _) => self.apply("ceiling", operands, place),
            ("Abs" | "Min" | "Max", _) => self.apply(&name.to_lowercase(), operands, place),
            _ => match name.strip_prefix('a').filter(|rest| is_trigonometric(rest)) {
                Some(rest) => self.apply(&format!("arc{rest}"), operands, place),
                None => self.apply(name, operands, place),
            },
        }
    }
}

fn is_trigonometric(name: &str) -> bool {
    matches!(name.strip_suffix('h').unwrap_or(name), "sin" | "cos" | "tan" | "sec" | "csc" | "cot")
}
