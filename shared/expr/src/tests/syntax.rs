use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use proptest::prelude::*;

use super::{X, assert_close, lower, seeded, value};
use crate::{Constraint, Expression, Graph, UnknownName};

#[test]
fn operators_and_functions_have_their_usual_meaning() {
    let cases = [
        ("-x^2", -9.0),
        ("2^-x", 0.125),
        ("2^x^2", 512.0),
        ("2 ** -x * 4", 0.5),
        ("12 / x / 2 - 1 - 1", 0.0),
        ("x - -+p", 1.0),
        ("1e-3*1E+3 + .5 +\n 1.", 2.5),
        ("p^3 + p^-2 + 4^0.5", -5.75),
        ("not x < 1 and p < 0", 1.0),
        ("x > 1 or x > 2 and p > 0", 1.0),
        ("(x != 3) + (x >= 3) + (x == 3) + (x and p)", 3.0),
        ("p > 0 and log(p) > 1", 0.0),
        ("if(p < 0, 7, sqrt(p))", 7.0),
        ("min(4, x, p, 0) + max(p, 1, x)", 1.0),
        ("floor(-1.5) + 10*ceil(1.5) + 100*sign(p) + sign(0)", -82.0),
        ("log(exp(x)) + ln(1) + log10(1000) + log2(8) + pow(x, 2)", 18.0),
        ("arcsin(1) + acos(1)", FRAC_PI_2),
        ("atan2(1, -1) - pi", -FRAC_PI_4),
    ];
    for (text, expected) in cases {
        assert_close(value(text, &[], 3.0, -2.0), expected, 1e-15, text);
    }
}

#[test]
fn simplifying_hides_neither_a_nan_nor_a_name() {
    for text in ["x*0", "x - x", "0/x", "x^0", "1^x", "min(x, 1)", "if(x < 1, 2, 2)", "not x"] {
        assert!(value(text, &[], f64::NAN, 0.0).is_nan(), "{text}");
    }
    let (graph, root) = lower("if(2 > 1, (x*1 + 0)^1, p)");
    assert_eq!(graph.op(root), crate::Op::Input(X));
}

#[test]
fn a_declared_name_wins_over_a_built_in() {
    let mut graph = Graph::default();
    let two = graph.constant(2.0);
    let mut lower = |text, declared: &[&str]| {
        let root = Expression::parse(text)
            .unwrap()
            .lower(&mut graph, &|name| declared.contains(&name).then_some(two));
        root.map(|root| graph.as_constant(root))
    };
    assert_eq!(lower("pi * min(min, 3) * exp(exp - β₁)", &["pi", "min", "exp", "β₁"]), Ok(Some(4.0)));
    assert_eq!(lower("mod(3 + mod, 3) * round", &["mod", "round"]), Ok(Some(4.0)));
    assert_eq!(lower("pi", &[]), Ok(Some(PI)));
    let unknown = |name: &str, span| UnknownName { name: name.into(), span };
    assert_eq!(lower("β + k", &[]), Err(vec![unknown("β", 0..2), unknown("k", 5..6)]));
    assert!(["β", "_k2", "if"].into_iter().all(Expression::is_name));
    assert!(!["", "2k", "a b", " a", "and", "x²", "a.b"].into_iter().any(Expression::is_name));
}

#[test]
fn errors_show_the_place_and_the_mend() {
    let cases = [
        ("1 + 2x", "2x", "2*x"),
        ("a = b", "=", "=="),
        ("a < b <= c", "<=", "a < b and b < c"),
        ("a && b", "&&", "and"),
        ("exp((a + b)", "(", "add a `)`"),
        ("a + b)", ")", "add a `(`"),
        ("a − b", "−", "`-`"),
        ("a × b", "×", "`*`"),
        ("x⁻² + 1", "⁻²", "^-2"),
        ("sqr(x)", "sqr", "`sqrt`"),
        ("k(1 - x)", "k", "k*("),
        ("1 + log(x, 2)", "log(x, 2)", "log(base)"),
        ("max(x)", "max(x)", "max(a, b)"),
        ("if(a, b)", "if(a, b)", "condition, a, b"),
        ("sin x", "sin x", "sin(x)"),
        ("1,5", ",", "1.5"),
        ("1.2.3", "1.2.3", "0.5"),
        ("1.0D-3", "1.0D-3", "1.5e-3"),
        ("1e999", "1e999", "largest"),
        ("1e-999", "1e-999", "smallest"),
        ("a *", "*", "add a number"),
        (" ", "", "add a number"),
    ];
    for (text, place, mend) in cases {
        let error = Expression::parse(text).unwrap_err();
        assert!(&text[error.span.clone()] == place && error.help.contains(mend), "{text}: {error:?}");
    }
}

#[test]
fn constraints_become_an_excess() {
    for (text, excess, is_equality) in
        [("2*3 <= 5", 1.0, false), ("2*3 >= 5", -1.0, false), ("7 == 5", 2.0, true)]
    {
        let (constraint, mut graph) = (Constraint::parse(text, false).unwrap(), Graph::default());
        let root = constraint.excess.lower(&mut graph, &|_| None).unwrap();
        assert_eq!((graph.as_constant(root), constraint.is_equality), (Some(excess), is_equality));
    }
    for text in ["x", "x < 1", "x != 1", "x <= 1 and x >= 0", "0 <= x <= 1"] {
        assert!(Constraint::parse(text, false).is_err(), "{text}");
    }
}

#[test]
fn length_is_free_and_nesting_is_limited() {
    let sum = vec!["x"; 100_000].join(" + ");
    assert_eq!(value(&sum, &[], 2.0, 0.0), 200_000.0);
    assert_eq!(value(&sum, &[X], 2.0, 0.0), 100_000.0);
    for opening in ["(", "-", "x^", "not ", "exp("] {
        assert!(Expression::parse(&opening.repeat(100_000)).unwrap_err().message.contains("256 levels"));
    }
}

/// Text with only the brackets that precedence needs, how tightly it binds, and its value at x = 1.5.
fn written_tree() -> impl Strategy<Value = (String, u8, f64)> {
    let leaf =
        prop_oneof![Just(("x".to_owned(), 5, 1.5)), (0.1..3.0).prop_map(|n: f64| (n.to_string(), 5, n))];
    leaf.prop_recursive(5, 40, 2, |inner| {
        (0..8, inner.clone(), inner).prop_map(|(choice, a, b)| {
            let bound = |(text, binding, _): &(String, u8, f64), least| {
                if *binding < least { format!("({text})") } else { text.clone() }
            };
            let infix = |symbol, binding, value| {
                (format!("{} {symbol} {}", bound(&a, binding), bound(&b, binding + 1)), binding, value)
            };
            match choice {
                0 => infix("+", 1, a.2 + b.2),
                1 => infix("-", 1, a.2 - b.2),
                2 => infix("*", 2, a.2 * b.2),
                3 if b.2 != 0.0 => infix("/", 2, a.2 / b.2),
                4 => (format!("-{}", bound(&a, 3)), 3, -a.2),
                5 => (format!("{}^2", bound(&a, 5)), 4, a.2 * a.2),
                6 => (format!("if({} < {}, 1, x)", a.0, b.0), 5, if a.2 < b.2 { 1.0 } else { 1.5 }),
                _ => (format!("sin({})", a.0), 5, libm::sin(a.2)),
            }
        })
    })
}

fn jumble() -> impl Strategy<Value = String> {
    let known = Vec::from_iter("x|1|.|e|(|)|,|-|*|^|<|=| |not | or |min(|if(|²|β|'|'β'|`|==".split('|'));
    let known = prop::sample::select(known).prop_map(String::from);
    let piece = prop_oneof![9 => known, 1 => any::<char>().prop_map(String::from)];
    prop::collection::vec(piece, 0..12).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn parsing_agrees_with_direct_arithmetic((text, _, expected) in written_tree()) {
        prop_assert_eq!(value(&text, &[], 1.5, 0.0), expected);
    }

    #[test]
    fn any_text_lowers_or_gets_an_error_inside_it(text in jumble()) {
        match Expression::parse(&text).or_else(|_| Expression::parse_with_text(&text)) {
            Ok(expression) => {
                let mut graph = Graph::default();
                let x = graph.input(X);
                prop_assert!(expression.lower(&mut graph, &|_| Some(x)).is_ok());
            }
            Err(error) => prop_assert!(text.get(error.span).is_some() && !error.help.is_empty()),
        }
    }
}
