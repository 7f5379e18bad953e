//! Mistakes in measured and synthetic data.

use super::{formula, ode, synthetic};

const FILE: &str = "\"data.csv\"";

#[test]
fn a_cell_that_is_not_a_number_is_never_skipped() {
    for cell in ["abc", "1.5abc", "inf", "1e999", "1 00", "-", "5%", "#DIV/0!"] {
        ode()
            .data(format!("t,P\r\n\r\n0,1\r\n1, {cell} \r\n"))
            .is_refused(cell, &["data.csv:4:", "column `P`"]);
    }
    ode().data("t,P\n0,1\n#REF!,2\n").is_refused("#REF!", &["data.csv:3:1:"]);
    ode()
        .under("experiment", "uncertainty = 'profile'")
        .data("t,P\n0,x\n")
        .is_refused("x", &["data.csv:2:3:"]);
    ode().data("t,P\r0,1\rx,NA\r").is_refused("x", &["data.csv:3:1:"]);
    ode().data("\u{FEFF}t,note,P\n0,\"a,\nb\",x\n").is_refused("x", &["data.csv:3:4:"]);
}

#[test]
fn the_advice_maps_an_output_to_a_column_of_numbers() {
    ode().data("t,weight,remark\n1,2,late\n").is_refused(FILE, &["columns = { double = \"weight\" }"]);
}

#[test]
fn repeated_errors_are_capped_and_counted() {
    let errors = ode().data(format!("t,P\n{}", "1,x\n".repeat(1000))).errors();
    assert_eq!(errors.len(), 5);
    assert!(
        errors[4].message.ends_with("and 995 more like it"),
        "{}",
        sinodal_config::Diagnostic::list(&errors)
    );
}

#[test]
fn files_that_hold_no_table_are_refused_with_the_cause() {
    ode().data("0,1\n1,2\n").is_refused("0", &["add a header"]);
    ode().data(b"\0\0\x01\x02").is_refused("", &["binary"]);
    ode().data(b"PK\x03\x04").is_refused(FILE, &["workbook"]);
    ode().data("\n \n").is_refused(FILE, &["is empty"]);
    ode().data("t,P\n0,1,5\n").is_refused("5", &["3 cells, but the header has 2"]);
    ode().data("t,P\n0,1\n7\n").is_refused("7", &["1 cell,"]);
    ode().edit("data.csv", "other.csv").is_refused("\"other.csv\"", &["cannot read"]);
}

#[test]
fn a_stray_quote_cannot_swallow_rows() {
    ode().data("t,P,note\n0,1,\"oops\n1,2,\n").is_refused("\"oops", &["data.csv:2:5:", "quote"]);
    ode().data("t,P,note\n0,1,\"one\n1,2,\"two\n2,3,\n").is_refused("\"one", &["quote"]);
    ode().data("t,P\n0,\"1\"2\n").is_refused("\"1\"2", &["quote"]);
}

#[test]
fn columns_that_cannot_be_matched() {
    ode().data("year,P\n0,1\n").is_refused(FILE, &["no column `t` or `time`", "time = \"year\""]);
    ode().data("t,doubled\n0,1\n").is_refused(FILE, &["named like an output", "{ double = \"doubled\" }"]);
    ode().data("t,P,P\n0,1,2\n").is_refused("P", &["data.csv:1:5:", "two columns"]);
    ode().under("data", "time = 'yaer'").data("year,P\n0,1\n").is_refused("'yaer'", &["`year`?"]);
    let named = ode().data("t,people\n0,1\n");
    named.clone().under("data", "columns = { P = 'peple' }").is_refused("'peple'", &["`people`?"]);
    named.under("data", "columns = { p = 'people' }").is_refused("p", &["not an output", "`P`?"]);
}

#[test]
fn rows_that_the_model_cannot_reach() {
    ode().under("model", "start = 0.5").is_refused("0", &["data.csv:2:1:", "before the model's start, 0.5"]);
    ode().data("t,P\nNA,1\n").is_refused("NA", &["a measurement but no `t`"]);
    formula().data("x,y\n1,2\n,3\n").is_refused("", &["data.csv:3:1:", "no `x`"]);
    ode().data("t,P\n0,NA\n1,\n").is_refused(FILE, &["no measurement"]);
    ode().data("t,P\n").is_refused(FILE, &["no measurement"]);
    let map = ode().edit("\"ode\"", "'map'").edit("rate", "next");
    map.data("t,P\n0,1\n1.5,2\n").is_refused("1.5", &["whole number of steps"]);
}

#[test]
fn a_sigma_must_be_positive_and_known_before_the_fit() {
    let sigma = |text: &str| ode().edit("sigma = 2", &format!("sigma = {text}"));
    sigma("0").is_refused("0", &["must be positive"]);
    sigma("'K - 11'").is_refused("'K - 11'", &["must be positive, not -1"]);
    sigma("'observed - 1'").is_refused("1", &["data.csv:2:3:", "`P` in row 1 is 0"]);
    sigma("'sd'").data("t,P,sd\n0,1,1\n1,2,-3\n").is_refused("-3", &["row 2 is -3"]);
    sigma("'sd'").data("t,P,sd\n0,1,NA\n").is_refused("NA", &["needs `sd`, which is a gap"]);
    sigma("'2 * beta'").is_refused("beta", &["`objective.sigma` cannot use `beta`"]);
    sigma("'room'").is_refused("room", &["`objective.sigma` cannot use"]);
    sigma("{ p = 1 }").is_refused("p", &["unknown output", "`P`?"]);
    synthetic()
        .plus("[objective]\nsigma = '4 - observed'")
        .is_refused("'4 - observed'", &["`n` at t = 2", "is 0"]);
}

#[test]
fn synthetic_recipes() {
    let times = |text: &str| synthetic().edit("[1, 2, 3]", text);
    times("[1, -2]").is_refused("-2", &["before the model's start"]);
    times("[1, 2.5]").is_refused("2.5", &["whole number of steps"]);
    times("[1, 1e12]").is_refused("1e12", &["100 million steps"]);
    times("[]").is_refused("[]", &["is empty"]);
    times("{ from = 3, to = 1, count = 3 }").is_refused("1", &["above `from`"]);
    times("{ from = 0, to = 4, count = 1e9 }").is_refused("1e9", &["from 2 to 1000000"]);
    times("{ from = 0, to = 4 }").is_refused("times", &["`data.times.count` is missing"]);
    synthetic().edit("r = 2 }", "R = 2 }").is_refused("R", &["unknown parameter", "`r`?"]);
    synthetic().edit("r = 2 }", "}").is_refused("truth", &["no value for `r`"]);
    synthetic().under("data", "outputs = ['N']").is_refused("'N'", &["`n`?"]);
    synthetic().under("data", "noise = { kind = 'normal', level = -1 }").is_refused("-1", &["0 or more"]);
    synthetic()
        .under("data", "noise = { kind = 'relative', level = 1 }")
        .is_refused("'relative'", &["`relative-normal`?"]);
    synthetic().edit("r * n", "sqrt(-r) * n").is_refused("truth", &["at the truth"]);
    synthetic()
        .plus("[model.outputs]\nz = '1 / (n - 4)'")
        .is_refused("truth", &["`z` at t = 2 is not finite"]);
}
