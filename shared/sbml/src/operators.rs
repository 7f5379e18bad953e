//! The operators of SBML's MathML, by name. Truth is 1 or 0, and any number but zero is true.

use sinodal_expr::{Binary, Graph, Node, Op, Unary};

const PLAIN: &[(&str, Unary)] = &[
    ("abs", Unary::Abs),
    ("floor", Unary::Floor),
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("arcsin", Unary::Asin),
    ("arccos", Unary::Acos),
    ("arctan", Unary::Atan),
    ("arcsinh", Unary::Asinh),
    ("arccosh", Unary::Acosh),
    ("arctanh", Unary::Atanh),
];
/// Each is the reciprocal of one function, and its inverse is another's at the reciprocal.
const RECIPROCAL: &[(&str, Unary, Unary)] = &[
    ("sec", Unary::Cos, Unary::Acos),
    ("csc", Unary::Sin, Unary::Asin),
    ("cot", Unary::Tan, Unary::Atan),
    ("sech", Unary::Cosh, Unary::Acosh),
    ("csch", Unary::Sinh, Unary::Asinh),
    ("coth", Unary::Tanh, Unary::Atanh),
];
/// The next one's factorial overflows.
const LARGEST_FACTORIAL: u32 = 170;

/// `log` and `root` take their base or degree last.
pub(crate) fn apply(name: &str, operands: &[Node], graph: &mut Graph) -> Result<Node, String> {
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    let mut fold =
        |op, first, rest: &[Node]| rest.iter().fold(first, |all, &next| graph.binary(op, all, next));
    let node = match (name, operands) {
        ("plus", _) => Some(fold(Binary::Add, zero, operands)),
        ("times", _) => Some(fold(Binary::Mul, one, operands)),
        ("min", [first, rest @ ..]) => Some(fold(Binary::Min, *first, rest)),
        ("max", [first, rest @ ..]) => Some(fold(Binary::Max, *first, rest)),
        ("and" | "or" | "xor", _) => Some(connect(name, operands, graph)),
        ("eq" | "lt" | "gt" | "leq" | "geq", _) => {
            let links: Vec<Node> =
                operands.windows(2).map(|pair| compare(name, pair[0], pair[1], graph)).collect();
            Some(connect("and", &links, graph))
        }
        (_, &[x]) => of_one(name, x, graph),
        (_, &[a, b]) => of_two(name, a, b, graph),
        _ => None,
    };
    node.ok_or_else(|| {
        let is_known = matches!(name, "min" | "max")
            || of_one(name, one, graph).or_else(|| of_two(name, one, one, graph)).is_some();
        match is_known {
            true => format!("`{name}` has the wrong number of arguments"),
            false => format!("the function `{name}` is not supported"),
        }
    })
}

/// Values and conditions in turn, then perhaps a value for when none holds. Without it that is NaN.
pub(crate) fn piecewise(graph: &mut Graph, operands: &[Node]) -> Node {
    let (pieces, otherwise) = operands.as_chunks::<2>();
    let last = otherwise.first().copied().unwrap_or_else(|| graph.constant(f64::NAN));
    pieces.iter().rev().fold(last, |rest, &[value, condition]| {
        let condition = truth(condition, graph);
        graph.select(condition, value, rest)
    })
}

fn of_one(name: &str, x: Node, graph: &mut Graph) -> Option<Node> {
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    if let Some(&(_, op)) = PLAIN.iter().find(|(known, _)| *known == name) {
        return Some(graph.unary(op, x));
    }
    for &(known, function, inverse) in RECIPROCAL {
        if name == known {
            let value = graph.unary(function, x);
            return Some(graph.binary(Binary::Div, one, value));
        }
        if name.strip_prefix("arc") == Some(known) {
            let reciprocal = graph.binary(Binary::Div, one, x);
            return Some(graph.unary(inverse, reciprocal));
        }
    }
    Some(match name {
        "minus" => graph.unary(Unary::Neg, x),
        "not" => graph.binary(Binary::Equal, x, zero),
        "ceiling" => ceiling(x, graph),
        "factorial" => (2..=LARGEST_FACTORIAL + 1).fold(one, |product, factor| {
            let factor = graph.constant(factor.into());
            let counts = graph.binary(Binary::LessEqual, factor, x);
            let factor = graph.select(counts, factor, one);
            graph.binary(Binary::Mul, product, factor)
        }),
        _ => return None,
    })
}

fn of_two(name: &str, a: Node, b: Node, graph: &mut Graph) -> Option<Node> {
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    Some(match name {
        "minus" => graph.binary(Binary::Sub, a, b),
        "divide" => graph.binary(Binary::Div, a, b),
        "power" => graph.binary(Binary::Pow, a, b),
        "root" => {
            let exponent = graph.binary(Binary::Div, one, b);
            graph.binary(Binary::Pow, a, exponent)
        }
        "log" if graph.as_constant(b) == Some(10.0) => graph.unary(Unary::Log10, a),
        "log" => {
            let [above, below] = [a, b].map(|x| graph.unary(Unary::Ln, x));
            graph.binary(Binary::Div, above, below)
        }
        "neq" => {
            let equal = graph.binary(Binary::Equal, a, b);
            graph.select(equal, zero, one)
        }
        "implies" => {
            let [premise, conclusion] = [a, b].map(|x| truth(x, graph));
            graph.select(premise, conclusion, one)
        }
        "quotient" => quotient(a, b, graph),
        "rem" => {
            let times = quotient(a, b, graph);
            let whole = graph.binary(Binary::Mul, times, b);
            graph.binary(Binary::Sub, a, whole)
        }
        _ => return None,
    })
}

fn ceiling(x: Node, graph: &mut Graph) -> Node {
    let negated = graph.unary(Unary::Neg, x);
    let floor = graph.unary(Unary::Floor, negated);
    graph.unary(Unary::Neg, floor)
}

/// Rounded towards zero, so that a remainder has the sign of `a`.
fn quotient(a: Node, b: Node, graph: &mut Graph) -> Node {
    let (zero, ratio) = (graph.constant(0.0), graph.binary(Binary::Div, a, b));
    let is_negative = graph.binary(Binary::Less, ratio, zero);
    let (up, down) = (ceiling(ratio, graph), graph.unary(Unary::Floor, ratio));
    graph.select(is_negative, up, down)
}

fn compare(name: &str, a: Node, b: Node, graph: &mut Graph) -> Node {
    match name {
        "lt" => graph.binary(Binary::Less, a, b),
        "gt" => graph.binary(Binary::Less, b, a),
        "leq" => graph.binary(Binary::LessEqual, a, b),
        "geq" => graph.binary(Binary::LessEqual, b, a),
        _ => graph.binary(Binary::Equal, a, b),
    }
}

/// As selections, so that an operand that is not needed may be NaN.
fn connect(name: &str, operands: &[Node], graph: &mut Graph) -> Node {
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    operands.iter().fold(if name == "and" { one } else { zero }, |all, &next| {
        let next = truth(next, graph);
        let (then, otherwise) = match name {
            "and" => (next, zero),
            "or" => (one, next),
            _ => (graph.select(next, zero, one), next),
        };
        graph.select(all, then, otherwise)
    })
}

/// Through a comparison, which is what the solver's search for switches looks for.
fn truth(value: Node, graph: &mut Graph) -> Node {
    if matches!(graph.op(value), Op::Binary(Binary::Less | Binary::LessEqual | Binary::Equal, ..)) {
        return value;
    }
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    let is_zero = graph.binary(Binary::Equal, value, zero);
    graph.select(is_zero, zero, one)
}
