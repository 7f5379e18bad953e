//! Text and headings in rules on rows.

use std::collections::BTreeMap;

use crate::{Expression, Graph, TextComparison};

/// On a row where every text column holds `Peru` and every other column 3.
fn verdict(rule: &str) -> f64 {
    let (expression, mut graph) = (Expression::parse_with_text(rule).expect(rule), Graph::default());
    let mut nodes = BTreeMap::new();
    for comparison in expression.text_comparisons() {
        nodes.insert(comparison.key(), graph.constant(f64::from("Peru".cmp(&comparison.text) as i8)));
    }
    for (name, _) in expression.names() {
        nodes.insert(name.to_owned(), graph.constant(3.0));
    }
    let root = expression.lower(&mut graph, &|name| nodes.get(name).copied()).expect(rule);
    graph.as_constant(root).expect(rule)
}

#[test]
fn text_is_compared_in_either_order() {
    for (operator, expected) in [
        ("==", [0.0, 1.0, 0.0]),
        ("!=", [1.0, 0.0, 1.0]),
        ("<", [0.0, 0.0, 1.0]),
        ("<=", [0.0, 1.0, 1.0]),
        (">", [1.0, 0.0, 0.0]),
        (">=", [1.0, 1.0, 0.0]),
    ] {
        let verdicts = |texts: [&str; 3], rule: &str| texts.map(|text| verdict(&rule.replace('#', text)));
        assert_eq!(verdicts(["Chile", "Peru", "Togo"], &format!("land {operator} '#'")), expected);
        assert_eq!(verdicts(["Togo", "Peru", "Chile"], &format!("\"#\" {operator} land")), expected);
    }
    assert_eq!(verdict("not a == '' and `b c` != \"d'Or\" and `Sample ID` + 1 == 4"), 1.0);
    assert_eq!(verdict("2 * (a == 'Peru') + if(a == 'Togo', 10, 1)"), 3.0);
}

#[test]
fn headings_and_compared_names_are_told_apart() {
    let expression = Expression::parse_with_text("`Sample ID` == 3 or '2013' <= `the día`").unwrap();
    assert_eq!(expression.names(), [("Sample ID", 1..10)]);
    let date =
        TextComparison { name: "the día".into(), text: "2013".into(), span: 31..39, is_ordered: true };
    assert_eq!(expression.text_comparisons(), [date]);
}

#[test]
fn misplaced_text_gets_a_mend() {
    let rules = [
        ("'Peru'", "'Peru'", "name alone"),
        ("'a' == 'b'", "'a'", "name alone"),
        ("1 + a == 'b'", "'b'", "name alone"),
        ("a == 'b' + 1", "'b'", "name alone"),
        ("'b' == exp(a)", "'b'", "name alone"),
        ("a == 'b' == c", "==", "and"),
        ("a 'b'", "a 'b'", "`==`"),
        ("a = 'b'", "=", "`==`"),
        ("a == 'b", "'b", "end it with '"),
        ("a == ‘b’", "‘", "straight quotes"),
        ("`` > 1", "``", "heading"),
    ];
    let others =
        [("a == 'b'", "'", "only in `where`"), ("x' + 1", "'", "remove it"), ("a % 2", "%", "mod(a, b)")];
    let errors = (rules.map(|case| (case, Expression::parse_with_text(case.0))).into_iter())
        .chain(others.map(|case| (case, Expression::parse(case.0))));
    for ((text, place, mend), parsed) in errors {
        let error = parsed.expect_err(text);
        assert!(&text[error.span.clone()] == place && error.help.contains(mend), "{text}: {error:?}");
    }
}
