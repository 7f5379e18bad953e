//! Mistakes in conditions, inputs and the choice of rows. Each error names the mend.

use super::{Case, ode, synthetic};

const SITES: &str = "site,soil,t,rain,P\na,clay,0,1,1\na,clay,1,2,2\nb,sand,0,3,1\nb,loam,1,4,3\n";

fn sites() -> Case {
    ode().data(SITES).under("data", "by = 'site'")
}

fn rained_on(case: Case) -> Case {
    case.edit("beta * P * room", "beta * P * room + rain")
}

#[test]
fn by_needs_a_column_that_is_filled_in() {
    sites().edit("'site'", "'cite'").is_refused("'cite'", &["did you mean `site`"]);
    sites().edit("'site'", "['site', 'site']").is_refused("'site'", &["list it once"]);
    sites().edit("'site'", "9").is_refused("9", &["5"]);
    sites().data("site,t,P\na,0,1\nNA,1,2\n").is_refused("NA", &["data.csv:3:1:", "`where`"]);
    synthetic().under("data", "by = 'site'").is_refused("by", &["times = \"file\""]);
}

#[test]
fn per_needs_conditions_with_one_value_each() {
    let per = |case: Case, column: &str| case.edit("start = 1.5", &format!("start = 1.5, per = '{column}'"));
    per(ode().data(SITES), "site").is_refused("per", &["by = \"site\""]);
    per(sites(), "soil").is_refused("loam", &["`b` has both `sand` and `loam`", "add this column to `by`"]);
    per(sites(), "sites").is_refused("'sites'", &["did you mean `site`"]);
    synthetic().edit("max = 3", "max = 3, per = 'site'").is_refused("per", &["name a `file`"]);
}

#[test]
fn a_truth_covers_every_copy() {
    let with = |truth: &str| {
        let recipe = format!("times = 'file'\ntruth = {{ beta = 0.5, P0 = {truth} }}");
        sites().edit("start = 1.5", "per = 'site'").under("data", &recipe)
    };
    with("{ a = 1 }").is_refused("truth", &["no value for `P0[b]`"]);
    with("{ a = 1, b = 1, c = 1 }").is_refused("c", &["`a`", "`b`"]);
}

#[test]
fn an_input_has_one_value_at_each_time_and_some_in_each_condition() {
    let errors = rained_on(ode().data(SITES)).errors();
    assert!(sinodal_config::Diagnostic::list(&errors).contains("by = \"subject\""));
    let dry = "site,t,rain,P\na,0,1,1\na,1,2,2\nb,0,,1\n";
    rained_on(sites().data(dry)).is_refused("rain", &["no value in the condition `b`", "at least one row"]);
    let timeless = "t,rain,P\n0,1,1\nNA,2,\n1,3,2\n";
    rained_on(ode().data(timeless)).is_refused("NA", &["a value of `rain` but no time"]);
}

#[test]
fn an_entry_of_inputs_needs_a_series_to_read() {
    let with = |case: Case, entry: &str| case.plus(&format!("[model.inputs]\n{entry}"));
    let wet = || rained_on(sites());
    with(wet(), "rain = 'hold'").is_refused("'hold'", &["{ between = \"hold\" }"]);
    with(wet(), "rain.between = 'held'").is_refused("'held'", &["did you mean `hold`"]);
    with(wet(), "rain.column = 'Rains'").is_refused("'Rains'", &["did you mean `rain`"]);
    with(rained_on(ode()), "rain = {}").is_refused("rain", &["a `column` or a `file`"]);
    with(synthetic(), "rain = {}").is_refused("rain", &["file = \"logger.csv\""]);
    with(wet(), "rain.file = 'gauge.csv'")
        .file("gauge.csv", "hour,rain\n0,1\n")
        .is_refused("'gauge.csv'", &["time = \"NAME\""]);
    with(sites(), "K.column = 'rain'").is_refused("K", &["both a parameter and an input"]);
}

#[test]
fn a_rule_reads_columns_and_leaves_some_rows() {
    let with = |line: &str| sites().under("data", line);
    with("where = 'site == a'").is_refused("a", &["text goes in quotes"]);
    with("where = \"soil == 'caly'\"").is_refused("\"soil == 'caly'\"", &["keeps no row", "`clay`"]);
    with("where = 'soil == 1'").is_refused("'soil == 1'", &["compare it with text in quotes"]);
    with("where = \"soil > 'clay'\"").is_refused("\"soil > 'clay'\"", &["== or !="]);
    with("where = 'beta > 0'").is_refused("beta", &["the file's columns"]);
    with("holdout = 't >= 0'").is_refused("'t >= 0'", &["leaves nothing to fit"]);
    assert_eq!(with("holdout = 't > 9'").warnings(), ["unused-key: `data.holdout` holds for no measurement"]);
}
