//! SBML's subset of MathML. A call of a function definition is written out in place.

use std::collections::BTreeMap;
use std::f64::consts::{E, PI};

use sinodal_expr::{Graph, Input, Node};

use crate::symbols::Reference;
use crate::xml::{Element, MATHML, child, children, fault, members, name};
use crate::{DEEPEST, Fault, MOST_NODES, Model, operators};

/// The value that SBML level 3 fixes, which is not today's.
const AVOGADRO: f64 = 6.022_141_79e23;
const SYMBOLS: &str = "http://www.sbml.org/sbml/symbols/";
/// Functions that call each other twice take exponential time to write out.
const MOST_VISITS: usize = 5_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Scope<'s> {
    /// Local parameters or a function's arguments, which hide the model's symbols.
    pub(crate) locals: &'s BTreeMap<&'s str, Node>,
    pub(crate) model: &'s Model,
}

pub(crate) struct Math<'a> {
    functions: BTreeMap<&'a str, Element<'a>>,
    depth: usize,
    visits: usize,
}

type Lowered = Result<Node, Fault>;

impl<'a> Math<'a> {
    pub(crate) fn new(model: Element<'a>) -> Math<'a> {
        let named = |function: Element<'a>| Some((function.attribute("id")?, function));
        let functions = members(model, "listOfFunctionDefinitions").filter_map(named).collect();
        Math { functions, depth: 0, visits: 0 }
    }

    pub(crate) fn of(
        &mut self,
        owner: Element<'a>,
        graph: &mut Graph,
        scope: Scope,
    ) -> Result<Option<Node>, Fault> {
        let math = child(owner, "math").filter(|&math| children(math).next().is_some());
        math.map(|math| self.lower(only_child(math)?, graph, scope)).transpose()
    }

    fn lower(&mut self, element: Element<'a>, graph: &mut Graph, scope: Scope) -> Lowered {
        self.visits += 1;
        if self.depth == DEEPEST || self.visits > MOST_VISITS || graph.node_count() > MOST_NODES {
            let help = "look for a function that calls itself, or split it with assignment rules";
            return Err(fault(element, "this expression is too deep or too large", help));
        }
        self.depth += 1;
        let node = match name(element) {
            "apply" => self.apply(element, graph, scope),
            "piecewise" => self.piecewise(element, graph, scope),
            "semantics" => only_child(element).and_then(|inner| self.lower(inner, graph, scope)),
            _ => leaf(element, graph, scope),
        };
        self.depth -= 1;
        node
    }

    fn piecewise(&mut self, element: Element<'a>, graph: &mut Graph, scope: Scope) -> Lowered {
        let mut operands = Vec::new();
        for part in children(element) {
            let shape = (name(part), children(part).count());
            if operands.len() % 2 == 1 || !matches!(shape, ("piece", 2) | ("otherwise", 1)) {
                let help = "write each `piece` with a value and a condition, then at most one `otherwise`";
                return Err(fault(part, "this is not a part of a `piecewise`", help));
            }
            for operand in children(part) {
                operands.push(self.lower(operand, graph, scope)?);
            }
        }
        Ok(operators::piecewise(graph, &operands))
    }

    fn apply(&mut self, element: Element<'a>, graph: &mut Graph, scope: Scope) -> Lowered {
        let mut parts = children(element);
        let head =
            parts.next().ok_or_else(|| fault(element, "this `apply` is empty", "give it an operator"))?;
        // MathML has no such thing, but libSBML reads it as brackets, so published models have it.
        if name(head) == "apply" && children(element).count() == 1 {
            return self.lower(head, graph, scope);
        }
        let (mut operands, mut qualifier) = (Vec::new(), None);
        for part in parts {
            if matches!((name(head), name(part)), ("root", "degree") | ("log", "logbase")) {
                qualifier = Some(self.lower(only_child(part)?, graph, scope)?);
            } else {
                operands.push(self.lower(part, graph, scope)?);
            }
        }
        if name(head) == "ci" {
            return self.call(head, operands, graph, scope.model);
        }
        operate(head, operands, qualifier, graph)
    }

    fn call(&mut self, head: Element<'a>, operands: Vec<Node>, graph: &mut Graph, model: &Model) -> Lowered {
        let (arguments, body) = self.definition(head, operands.len())?;
        self.lower(body, graph, Scope { locals: &arguments.into_iter().zip(operands).collect(), model })
    }

    /// The names of a function's arguments, and its body.
    fn definition(&self, head: Element<'a>, count: usize) -> Result<(Vec<&'a str>, Element<'a>), Fault> {
        let id = text(head);
        let undefined = || fault(head, format!("the function `{id}` is not defined"), "check its spelling");
        let math = self.functions.get(id).and_then(|&function| child(function, "math"));
        let mut lambda = only_child(math.ok_or_else(undefined)?)?;
        while name(lambda) == "semantics" {
            lambda = only_child(lambda)?;
        }
        let (arguments, body): (Vec<_>, Vec<_>) = children(lambda).partition(|&part| name(part) == "bvar");
        let ("lambda", &[body]) = (name(lambda), &body[..]) else {
            return Err(fault(lambda, format!("`{id}` is not a `lambda` with one body"), "write it as one"));
        };
        if arguments.len() != count {
            let message = format!("`{id}` takes {} arguments, not {count}", arguments.len());
            return Err(fault(head, message, "give one for each `bvar` of its definition"));
        }
        let names = arguments.into_iter().map(|argument| only_child(argument).map(text));
        Ok((names.collect::<Result<_, _>>()?, body))
    }
}

fn operate(head: Element, mut operands: Vec<Node>, qualifier: Option<Node>, graph: &mut Graph) -> Lowered {
    match (name(head), operands.len()) {
        ("csymbol", _) => return rate_of(head, &operands, graph),
        ("log", 1) if qualifier.is_none() => return Ok(graph.unary(sinodal_expr::Unary::Log10, operands[0])),
        ("root", 1) => operands.push(qualifier.unwrap_or_else(|| graph.constant(2.0))),
        ("log", 1) => operands.extend(qualifier),
        ("log" | "root", _) => operands.clear(),
        _ => {}
    }
    operators::apply(name(head), &operands, graph)
        .map_err(|message| fault(head, message, "keep to the MathML that SBML allows"))
}

fn rate_of(head: Element, operands: &[Node], graph: &mut Graph) -> Lowered {
    if symbol_name(head) != "rateOf" {
        return Err(unsupported_symbol(head));
    }
    match *operands {
        [operand] if graph.as_constant(operand).is_some() => Ok(graph.constant(0.0)),
        [operand] if let Some(Reference { symbol, is_rate: false, .. }) = Reference::of(graph, operand) => {
            Ok(Reference::rate(symbol).node(graph))
        }
        _ => Err(fault(head, "`rateOf` takes one symbol", "give it a single `ci`")),
    }
}

fn leaf(element: Element, graph: &mut Graph, scope: Scope) -> Lowered {
    if element.tag_name().namespace() != Some(MATHML) {
        let help = format!("give `math` the attribute xmlns=\"{MATHML}\"");
        return Err(fault(element, format!("`{}` is not MathML", name(element)), help));
    }
    let value = match name(element) {
        "ci" => {
            let id = text(element);
            let node = scope.locals.get(id).copied().or_else(|| Some(scope.model.find(id)?.node(graph)));
            return node
                .ok_or_else(|| fault(element, format!("`{id}` is not defined"), "check its spelling"));
        }
        "csymbol" => match symbol_name(element) {
            "time" => return Ok(graph.input(Input::Time)),
            "avogadro" => AVOGADRO,
            _ => return Err(unsupported_symbol(element)),
        },
        "cn" => literal(element).ok_or_else(|| {
            let help = "write a decimal real, integer, e-notation or rational number";
            fault(element, "this `cn` is not a number", help)
        })?,
        "true" => 1.0,
        "false" => 0.0,
        "pi" => PI,
        "exponentiale" => E,
        "infinity" => f64::INFINITY,
        "notanumber" => f64::NAN,
        other => {
            let message = format!("the MathML element `{other}` is not supported here");
            return Err(fault(element, message, "keep to the MathML that SBML allows"));
        }
    };
    Ok(graph.constant(value))
}

fn literal(element: Element) -> Option<f64> {
    let texts = element.children().filter(|part| part.is_text()).filter_map(|part| part.text());
    let parts: Vec<&str> = texts.map(str::trim).filter(|part| !part.is_empty()).collect();
    if element.attribute("base").is_some_and(|base| base.trim() != "10") {
        return None;
    }
    match (element.attribute("type").map_or("real", str::trim), &parts[..]) {
        ("real" | "integer" | "double", [whole]) => whole.parse().ok(),
        ("e-notation", [mantissa, exponent]) => {
            // Through the text, so that it is rounded once.
            let (digits, own) = mantissa.split_once(['e', 'E']).unwrap_or((mantissa, "0"));
            let exponent = own.parse::<i32>().ok()?.checked_add(exponent.parse().ok()?)?;
            format!("{digits}e{exponent}").parse().ok()
        }
        ("rational", [above, below]) => Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?),
        _ => None,
    }
}

fn symbol_name<'a>(element: Element<'a>) -> &'a str {
    let address = element.attribute("definitionURL").unwrap_or_default().trim();
    address.strip_prefix(SYMBOLS).unwrap_or(address)
}

fn unsupported_symbol(element: Element) -> Fault {
    match symbol_name(element) {
        "delay" => {
            fault(element, "SBML delays are not supported", "stand a chain of states in for the delay")
        }
        other => {
            let help = "use `time` or `avogadro` as a value, or `rateOf` as a function";
            fault(element, format!("the csymbol `{other}` is not supported here"), help)
        }
    }
}

fn text<'a>(element: Element<'a>) -> &'a str {
    let texts = element.children().filter(|part| part.is_text()).filter_map(|part| part.text());
    texts.map(str::trim).find(|text| !text.is_empty()).unwrap_or_default()
}

fn only_child(element: Element) -> Result<Element, Fault> {
    let mut all = children(element);
    match (all.next(), all.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(fault(element, format!("this `{}` must hold one expression", name(element)), "give it one")),
    }
}
