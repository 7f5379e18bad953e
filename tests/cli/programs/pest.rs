//! Programs that read and write files of their own.

use super::*;
use crate::support::{assert_close, number, warning};

const FILES: &str = "templates = { 'in.dat' = 'in.tpl' }\ninstructions = { 'out.dat' = 'out.ins' }\n";

fn with_files(script: &str, template: &str, instructions: &str, rest: &str) -> Sandbox {
    let sandbox = study(script, &format!("{FILES}{rest}"));
    sandbox.write("in.tpl", format!("ptf ~\n{template}\n"));
    sandbox.write("out.ins", format!("pif ~\n{instructions}\n"));
    sandbox
}

/// Measures `a` twice over, as `first` and `2nd`.
fn fit(field: &str, data: &str) -> Sandbox {
    let rest = "[parameters]\na = { min = 1, max = 9, start = 2 }\n[data]\nfile = 'data.csv'\n\
                [experiment]\nkind = 'fit'\nmethod = 'lm'\nstarts = 1";
    let sandbox = with_files("cp in.dat out.dat", &format!("{field} {field}"), "l1 !first! !2nd!", rest);
    sandbox.write("data.csv", data);
    sandbox
}

#[test]
fn the_value_written_is_the_value_recorded() {
    let sandbox = with_files("cp in.dat out.dat", "~A  ~ ~ a        ~", "l1 !narrow! !wide!", SWEEP);
    sandbox.run("--set parameters.a.max=2");
    for name in ["a", "narrow", "wide"] {
        let values: Vec<f64> = sandbox.table("out/results.csv").iter().map(|row| row.number(name)).collect();
        assert_eq!(values, [1.0, 1.333, 1.667, 2.0]);
    }
    let summary = sandbox.run("--set experiment.kind='simulate' --set parameters.a=1.23456");
    assert!(warning(&summary, "rounded-value").contains("1.235"));
    sandbox.run("--set parameters.a={min=-1e-20,max=3}");
    assert_eq!(column(&sandbox, "status"), ["field-too-narrow", "ok", "ok", "ok"]);

    let sandbox = fit("~a    ~", "first,2nd\n3.1415926,3.1415926\n");
    assert_eq!(number(&sandbox.run(""), "best.parameters.a"), 314159.0 / 1e5);
}

#[test]
fn a_difference_step_that_vanishes_is_an_error() {
    let sandbox = fit("~a ~", "first,2nd\n3,4\n");
    sandbox.sinodal("run study.toml --out out").exits(1).says("step-vanished").says("widen the field");
    let summary = sandbox.run("--set methods.lm.difference_step=0.05");
    assert_eq!(number(&summary, "best.parameters.a"), 3.5);
    let local = "check study.toml --set experiment.kind='sensitivity' --set experiment.method='local'";
    sandbox.sinodal(local).exits(2).says("a difference step of `a` vanishes");
}

#[test]
fn fortrans_numbers_are_read_whole_or_the_evaluation_fails() {
    let script = "read a <in.dat
        case $a in 1.0) y=1.0D-3 ;; 2.0) y=0.5771964-104 ;; 3.0) y='*****' ;; 4.0) y=1.5abc ;; esac
        echo \" HEAD = $y\" >out.dat";
    let sandbox = with_files(script, "~a   ~", "~HEAD =~ !y!", SWEEP);
    sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    assert_eq!([rows[0].number("y"), rows[1].number("y")], [0.001, 5.771964e-105]);
    assert_eq!(column(&sandbox, "status"), ["ok", "ok", "bad-output", "bad-output"]);
}

#[test]
fn no_earlier_output_is_ever_read() {
    let sandbox =
        with_files("read a <in.dat; [ $a = 1.0 ] && cp in.dat out.dat; exit 0", "~a ~", "l1 !y!", SWEEP);
    sandbox.write("out.dat", "7\n");
    let line = "run study.toml --out out --threads 1 --set model.files=['model.sh','out.dat']";
    sandbox.sinodal(line).exits(0).says("it did not write out.dat");
    assert_eq!(column(&sandbox, "status"), ["ok", "bad-output", "bad-output", "bad-output"]);
}

#[test]
fn data_may_be_a_row_for_each_name_or_a_column_for_each() {
    let field = "~a                      ~";
    let (wide, long) =
        (fit(field, "first,2nd\n3,4\n5,\n"), fit(field, "name,value\n2ND,4\nfirst,5\nfirst,3\n2nd,NA\n"));
    assert_close(number(&wide.run(""), "best.parameters.a"), 4.0, 1e-8);
    long.run("");
    assert_eq!(long.answer("out"), wide.answer("out"));

    long.write("data.csv", "name,value,sd\nfirst,3,1\n2nd,8,2\n");
    assert_close(number(&long.run("--set objective.sigma='sd'"), "best.parameters.a"), 4.0, 1e-8);
    long.write("data.csv", "name,value\nfrist,3\n");
    long.sinodal("check study.toml").exits(2).says("data.csv:2:1").says("did you mean `first`?");
}

#[test]
fn a_field_may_hold_a_let_and_the_data_may_be_synthetic() {
    let rest = "let = { double = '2 * a' }\noutputs = { more = 'y + 1' }\n[parameters]\na = { min = 1, max = 9 }\n\
                [data]\ntruth = { a = 2.5 }\n[experiment]\nkind = 'fit'\nmethod = 'lm'\nstarts = 1";
    let sandbox = with_files("cp in.dat out.dat", "~double             ~", "l1 !y!", rest);
    assert_close(number(&sandbox.run(""), "best.parameters.a"), 2.5, 1e-8);
    let observed: Vec<f64> =
        sandbox.table("out/simulation.csv").iter().map(|row| row.number("observed")).collect();
    assert_eq!(observed, [5.0, 6.0]);
}

#[test]
fn mistakes_in_templates_and_instructions_are_pointed_at() {
    let check = |template, instructions| {
        with_files("", template, instructions, SWEEP).sinodal("check study.toml").exits(2)
    };
    check("x\n1 ~aa~", "l1 !y! !Y!")
        .says("in.tpl:3:3")
        .says("did you mean `a`?")
        .says("out.ins:2:8")
        .says("read twice");
    // An observation's name is no parameter, with data or without.
    check("~y  ~", "l1 !y!").says("the study has no parameter `y`");
    fit("~first~", "first\n1\n")
        .sinodal("check study.toml")
        .exits(2)
        .says("the study has no parameter `first`");
    check("~a", "l1 [y]3").says("in.tpl:2:1").says("out.ins:2:4");
}
