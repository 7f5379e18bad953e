//! Expected values are worked by hand from the SBML specification.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{FRAC_PI_3, FRAC_PI_4, LN_2};

use sinodal_expr::{Graph, Input};

use crate::{Fault, Instance, Logic, Model, formula};

const TIME: &str = "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/time'>t</csymbol>";
const RATE_OF: &str = "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/rateOf'>r</csymbol>";

/// `[` and `]` stand for the tags of `math`, and `(` and `)` for those of `apply`.
fn document(level: u8, body: &str) -> String {
    let body =
        (body.replace('[', "<math xmlns='http://www.w3.org/1998/Math/MathML'>").replace(']', "</math>"))
            .replace('(', "<apply>")
            .replace(')', "</apply>");
    format!("<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='{level}'>{body}</sbml>")
}

/// The values of `names` at time 2 with the states still at their initial values, then the states' rates.
fn evaluate(text: &str, names: &[&str]) -> Result<Vec<f64>, Fault> {
    let mut graph = Graph::default();
    let model = Model::read(text, &BTreeSet::new(), &mut graph).map_err(|mut faults| faults.remove(0))?;
    let mut instance = Instance::new(&model, 0.0, BTreeMap::new());
    let initial = instance.initial_states(&mut graph)?;
    let mut roots = Vec::new();
    for name in names {
        roots.push(instance.resolve(model.find(name).unwrap().node(&mut graph), &mut graph)?);
    }
    roots.extend(instance.rates(&mut graph)?);
    let input = |input| match input {
        Input::State(state) => graph.as_constant(initial[state as usize]).unwrap(),
        Input::Time => 2.0,
        other => panic!("{other:?} is left"),
    };
    Ok(roots.into_iter().map(|root| graph.evaluate(root, &input)).collect())
}

fn with_rule(functions: &str, math: &str) -> Result<f64, Fault> {
    let body = format!(
        "<model><listOfFunctionDefinitions>{functions}</listOfFunctionDefinitions>
        <listOfParameters><parameter id='y'/><parameter id='unset'/></listOfParameters>
        <listOfRules><assignmentRule variable='y'>[{math}]</assignmentRule></listOfRules></model>"
    );
    Ok(evaluate(&document(3, &body), &["y"])?[0])
}

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 1e-14 * expected.abs(), "{what} is {found}, not {expected}");
}

#[test]
fn operators_have_their_mathml_meanings() {
    let cases: &[(&str, &[f64], f64)] = &[
        ("plus", &[], 0.0),
        ("times", &[], 1.0),
        ("times", &[2.0, 3.0, 4.0], 24.0),
        ("minus", &[2.0], -2.0),
        ("log", &[1000.0], 3.0),
        ("root", &[9.0], 3.0),
        ("ceiling", &[-1.5], -1.0),
        ("factorial", &[5.0], 120.0),
        ("quotient", &[-7.0, 2.0], -3.0),
        ("rem", &[-7.0, 2.0], -1.0),
        ("max", &[1.0, 5.0, 2.0], 5.0),
        ("lt", &[1.0, 3.0, 2.0], 0.0),
        ("geq", &[3.0, 3.0, 2.0], 1.0),
        ("neq", &[1.0, 2.0], 1.0),
        ("and", &[], 1.0),
        ("or", &[0.0, 5.0], 1.0),
        ("xor", &[1.0, 1.0, 1.0], 1.0),
        ("xor", &[1.0, 0.0, 1.0], 0.0),
        ("implies", &[1.0, 0.0], 0.0),
        ("implies", &[0.0, 0.0], 1.0),
        ("sec", &[FRAC_PI_3], 2.0),
        ("arccot", &[-1.0], -FRAC_PI_4),
        ("arcsec", &[2.0], FRAC_PI_3),
        ("coth", &[LN_2], 5.0 / 3.0),
        ("arccsch", &[4.0 / 3.0], LN_2),
    ];
    for (name, operands, expected) in cases {
        let operands: String = operands.iter().map(|operand| format!("<cn>{operand}</cn>")).collect();
        assert_close(with_rule("", &format!("(<{name}/>{operands})")).unwrap(), *expected, name);
    }
    for (math, expected) in [
        ("(<log/><logbase><cn>2</cn></logbase><cn>8</cn>)", 3.0),
        ("(<root/><degree><cn>3</cn></degree><cn>8</cn>)", 2.0),
        ("<cn type='e-notation'> 1.5 <sep/> -3 </cn>", 0.0015),
        ("<cn type='rational'>1<sep/>4</cn>", 0.25),
        ("<semantics><cn>7</cn><annotation>seven</annotation></semantics>", 7.0),
        ("<csymbol definitionURL='http://www.sbml.org/sbml/symbols/avogadro'/>", 6.02214179e23),
        (&format!("(<factorial/>{TIME})"), 2.0),
        ("<piecewise><piece><cn>1</cn><false/></piece><piece><cn>2</cn><true/></piece></piecewise>", 2.0),
    ] {
        assert_close(with_rule("", math).unwrap(), expected, math);
    }
    assert!(with_rule("", "<piecewise><piece><cn>1</cn><false/></piece></piecewise>").unwrap().is_nan());
}

fn function(name: &str, body: &str) -> String {
    format!(
        "<functionDefinition id='{name}'>[<lambda><bvar><ci>y</ci></bvar>{body}</lambda>]</functionDefinition>"
    )
}

#[test]
fn functions_come_in_any_order_and_their_arguments_hide_symbols() {
    let functions =
        function("f", "(<plus/>(<ci>g</ci><cn>3</cn>)<ci>y</ci>)") + &function("g", "(<minus/><ci>y</ci>)");
    assert_eq!(with_rule(&functions, "(<ci>f</ci><cn>10</cn>)"), Ok(7.0));
}

#[test]
fn reactions_move_amounts_and_symbols_may_be_concentrations() {
    let body = "<model conversionFactor='half'>
      <listOfCompartments><compartment id='V' size='4'/></listOfCompartments>
      <listOfSpecies>
        <species id='A' compartment='V' initialAmount='12'/>
        <species id='B' compartment='V' initialConcentration='2' hasOnlySubstanceUnits='true' conversionFactor='k'/>
        <species id='C' compartment='V' initialConcentration='5' boundaryCondition='true'/>
      </listOfSpecies>
      <listOfParameters><parameter id='half' value='0.5'/><parameter id='k' value='100'/></listOfParameters>
      <listOfInitialAssignments><initialAssignment symbol='n'>[<ci>A</ci>]</initialAssignment></listOfInitialAssignments>
      <listOfReactions><reaction id='r'>
        <listOfReactants><speciesReference species='A' stoichiometry='2'/><speciesReference species='C'/></listOfReactants>
        <listOfProducts><speciesReference id='n' species='B'/></listOfProducts>
        <kineticLaw>[(<times/><ci>k</ci><ci>A</ci>)]
          <listOfLocalParameters><localParameter id='k' value='10'/></listOfLocalParameters></kineticLaw>
      </reaction></listOfReactions></model>";
    let found = evaluate(&document(3, body), &["A", "B", "r"]).unwrap();
    assert_eq!(found, [3.0, 8.0, 30.0, -0.5 * 2.0 * 30.0 / 4.0, 100.0 * 3.0 * 30.0, 0.0]);
}

#[test]
fn a_growing_compartment_dilutes_its_species() {
    let body = format!(
        "<model><listOfCompartments><compartment id='V' size='2'/></listOfCompartments>
        <listOfSpecies><species id='A' compartment='V' initialConcentration='3'/></listOfSpecies>
        <listOfParameters><parameter id='speed'/><parameter id='first'/></listOfParameters>
        <listOfInitialAssignments><initialAssignment symbol='first'>[<ci>speed</ci>]</initialAssignment></listOfInitialAssignments>
        <listOfRules><rateRule variable='V'>[<cn>1</cn>]</rateRule>
          <assignmentRule variable='speed'>[({RATE_OF}<ci>A</ci>)]</assignmentRule></listOfRules>
        <listOfReactions><reaction id='r'><listOfProducts><speciesReference species='A'>
          <stoichiometryMath>[{TIME}]</stoichiometryMath></speciesReference></listOfProducts>
          <kineticLaw>[<cn>5</cn>]</kineticLaw></reaction></listOfReactions></model>"
    );
    let found = evaluate(&document(2, &body), &["A", "speed", "first"]).unwrap();
    assert_eq!(found, [3.0, (10.0 - 3.0) / 2.0, -3.0 / 2.0, 1.0, 10.0]);
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let package = "xmlns:p='http://www.sbml.org/sbml/level3/version1";
    for (body, expected, place) in [
        ("<model><listOfEvents><event><triger /></event></listOfEvents></model>", "no `triger`", "<triger"),
        ("<model><listOfRules><algebraicRule /></listOfRules></model>", "algebraic rules", "<algebraicRule"),
        ("<model><listOfReactions><reaction fast='true'/></listOfReactions></model>", "fast", "<reaction"),
        (&format!("<model {package}/comp/version1'><p:listOfPorts /></model>"), "`comp`", "<p:listOfPorts"),
        (
            &format!(
                "<model {package}/fbc/version2'><listOfReactions><reaction p:lowerFluxBound='b'/></listOfReactions></model>"
            ),
            "`fbc`",
            "p:lowerFluxBound='b'",
        ),
        ("<model><listOfRuls /></model>", "no `listOfRuls`", "<listOfRuls"),
    ] {
        let text = document(3, body);
        let fault = evaluate(&text, &[]).unwrap_err();
        assert!(fault.message.contains(expected), "{fault:?}");
        assert_eq!(&text[fault.place.unwrap()], place);
    }
    assert!(evaluate(&document(1, "<model/>"), &[]).unwrap_err().message.contains("level 1"));
    let drawn = format!("<model {package}/layout/version1'><p:listOfLayouts/></model>");
    assert_eq!(evaluate(&document(3, &drawn), &[]), Ok(Vec::new()));
    for (math, expected) in [
        ("(<csymbol definitionURL='http://www.sbml.org/sbml/symbols/delay'/><cn>1</cn><cn>1</cn>)", "delays"),
        ("(<gcd/><cn>4</cn><cn>6</cn>)", "`gcd` is not supported"),
        ("(<divide/><cn>4</cn>)", "wrong number"),
        ("<ci>z</ci>", "`z` is not defined"),
        ("<ci>y</ci>", "`y` is defined through itself"),
        ("<ci>unset</ci>", "`unset` has no value"),
    ] {
        let fault = with_rule("", math).unwrap_err();
        assert!(fault.message.contains(expected), "{fault:?}");
    }
}

#[test]
fn depth_is_bounded_and_a_long_chain_of_rules_is_not_deep() {
    let is_too_deep = |fault: Fault| fault.message.contains("too deep");
    let nested = |depth| format!("{}<cn>1</cn>{}", "(<minus/>".repeat(depth), ")".repeat(depth));
    assert_eq!(with_rule("", &nested(398)), Ok(1.0));
    assert!(with_rule("", &nested(20_000)).is_err_and(is_too_deep));
    let call = "(<ci>f</ci><cn>1</cn>)";
    assert!(with_rule(&function("f", call), call).is_err_and(is_too_deep));
    assert!(
        formula(&"(-".repeat(100_000), Logic::AndFirst, &mut Graph::default(), &mut |_, _| None)
            .is_err_and(is_too_deep)
    );

    let links = |link: &dyn Fn(usize) -> String| (1..=5000).map(link).collect::<String>();
    let parameters = links(&|at| format!("<parameter id='p{at}'/>"));
    let rules =
        links(&|at| format!("<assignmentRule variable='p{at}'>[<ci>p{}</ci>]</assignmentRule>", at - 1));
    let body = format!(
        "<model><listOfParameters><parameter id='p0' value='3'/>{parameters}</listOfParameters>
        <listOfRules>{rules}</listOfRules></model>"
    );
    assert_eq!(evaluate(&document(3, &body), &["p5000"]), Ok(vec![3.0]));
}

#[test]
fn formulas_read_as_sympy_reads_them() {
    let read = |text: &str| {
        let mut graph = Graph::default();
        let node = formula(text, Logic::AndFirst, &mut graph, &mut |name, graph| {
            (name == "x").then(|| graph.constant(3.0))
        })?;
        Ok::<_, Fault>(graph.as_constant(node).unwrap())
    };
    for (text, expected) in [
        ("-x**2", -9.0),
        ("2^x^2", 512.0),
        ("2^-1 * 4", 2.0),
        ("12 / x / 2 - 1 - .5", 0.5),
        ("log(exp(x)) + log(8, 2) + log10(1E+2)", 8.0),
        ("piecewise(1, x < 2 || x > 4, 2, x >= 3 && !(x != 3), 0)", 2.0),
        ("Max(1, x, 2) * sign(-x) + Abs(-1) + atan(0)", -2.0),
    ] {
        assert_close(read(text).unwrap(), expected, text);
    }
    for (text, place) in
        [("2 x", 2..3), ("x + y1", 4..6), ("gamma(x)", 0..5), ("(x", 2..2), ("", 0..0), ("1.2.3", 0..5)]
    {
        assert_eq!(read(text).unwrap_err().place, Some(place), "{text}");
    }
}

#[test]
fn only_version_1_of_petab_binds_and_before_or() {
    let read = |logic| {
        let mut graph = Graph::default();
        let node = formula("true || true && false", logic, &mut graph, &mut |_, _| None).unwrap();
        graph.as_constant(node).unwrap()
    };
    assert_eq!([read(Logic::AndFirst), read(Logic::LeftToRight)], [1.0, 0.0]);
}

#[test]
fn an_apply_around_a_lone_apply_is_brackets() {
    assert_eq!(with_rule("", "((<plus/><cn>1</cn><cn>2</cn>))"), Ok(3.0));
}
