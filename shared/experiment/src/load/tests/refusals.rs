//! Mistakes in a study file. Each gives one error, at its token.

use super::{Case, formula, ode, sweep, synthetic, tokens};

#[test]
fn a_misspelt_key_gets_the_nearest_name_and_no_cascade() {
    ode().edit("seed", "sead").is_refused("sead", &["study.toml:1:1: unknown key `sead`", "`seed`?"]);
    ode().edit("rate", "rat").is_refused("rat", &[":7:23:", "`model.states.P.rat`", "`rate`?"]);
    ode().edit("[parameters]", "[paramters]").is_refused("paramters", &["`parameters`?"]);
    ode().edit("[model.let]", "[model.lets]").is_refused("lets", &["`let`?"]);
    ode().edit("[model.states]", "[model.state]").is_refused("state", &["`states`?"]);
    ode().edit("[objective]", "[objectiv]").is_refused("objectiv", &["`objective`?"]);
    ode().edit("[experiment]", "[experiments]").is_refused("experiments", &["`experiment`?"]);
    ode().edit("file =", "fil =").is_refused("fil", &["`file`?"]);
    formula().edit("[data]", "[dat]").is_refused("dat", &["`data`?"]);
    sweep().edit("min = 0", "lower = 0").is_refused("lower", &["`min`?"]);
    sweep().edit("levels", "level").is_refused("level", &["`levels`?"]);
    synthetic().edit("truth", "thruth").is_refused("thruth", &["`truth`?"]);
    ode().under("model", "colour = 1").is_refused("colour", &["the keys here are `kind`, `let`"]);
    ode().under("model", "title = 'x'").is_refused("title", &["top of the file"]);
}

#[test]
fn a_misspelt_choice_gets_the_nearest_name() {
    ode().edit("\"ode\"", "\"ODE\"").is_refused("\"ODE\"", &["`model.kind` cannot be `ODE`", "`ode`?"]);
    synthetic().edit("\"map\"", "\"maps\"").is_refused("\"maps\"", &["`map`?"]);
    ode().under("model", "solver = 'stif'").is_refused("'stif'", &["`stiff`?"]);
    ode().edit("\"log\"", "\"log10\"").is_refused("\"log10\"", &["`log`?"]);
    ode().edit("\"fit\"", "\"fitt\"").is_refused("\"fitt\"", &["`fit`?"]);
    sweep().edit("grid", "gird").is_refused("\"gird\"", &["`grid`?"]);
    ode().edit("\"lm\"", "['lm', 'aneal']").is_refused("'aneal'", &["unknown method", "`anneal`?"]);
    ode().plus("[methods.aneal]").is_refused("aneal", &["`anneal`?"]);
    ode().plus("[methods.es]\nparent = 3").is_refused("parent", &["`methods.es.parent`", "`parents`?"]);
    ode().plus("[methods.es]\nparents = 0").is_refused("0", &["`parents` must be a whole number"]);
}

#[test]
fn an_error_in_an_expression_points_inside_the_string() {
    ode().edit("beta * P", "betta * P").is_refused("betta", &[":7:31: unknown name `betta`", "`beta`?"]);
    ode().edit("P * room", "P * rooms").is_refused("rooms", &["`room`?"]);
    ode().edit("2 * P", "2 * time").is_refused("time", &["`t`?"]);
    ode().edit("2 * P", "2 * exp").is_refused("exp", &["is a function"]);
    ode().edit("2 * P", "2 * sqr(P)").is_refused("sqr", &["sqrt"]);
    ode().edit("2 * P", "2 $ P").is_refused("$", &[":9:13:"]);
    formula().edit("a * x", "a * xx").is_refused("xx", &["`x`?"]);
    sweep().edit("a * a", "a * dose").is_refused("dose", &["add [data]"]);
}

#[test]
fn places_survive_escapes_line_breaks_and_wide_characters() {
    let with = |expression: &str| ode().edit("\"2 * P\"", expression);
    with(r#""\u0032 *\tzeta + P""#).is_refused("zeta", &[":9:21:"]);
    with("\"\"\"\r\n2 *\r\n  zeta\"\"\"").is_refused("zeta", &[":11:3:"]);
    with("\"\"\"2 * \\\n    zeta\"\"\"").is_refused("zeta", &[":10:5:"]);
    with("'''\nP + zeta'''").is_refused("zeta", &[":10:5:"]);
    with("'β * zeta'").under("parameters", "'β' = 1").is_refused("zeta", &[":9:15:"]);
}

#[test]
fn every_problem_is_found_in_one_pass_in_the_order_of_the_file() {
    let case = ode()
        .edit("seed = 1", "seed = -1")
        .under("model", "rtol = 0")
        .edit("P / K", "P / C")
        .edit("max = 2", "max = 0.5")
        .edit("sigma = 2", "sigma = '2 * observd'")
        .edit("\"lm\"", "'simplex'")
        .data("t,P\n0,one\n-1,2\n");
    assert_eq!(tokens(&case.errors()), ["-1", "0", "C", "1", "observd", "'simplex'", "one", "-1"]);
}

#[test]
fn text_that_is_not_toml() {
    ode().edit("\"ode\"", "ode").is_refused("ode", &[":3:8: this is not valid TOML", "in quotes"]);
    ode().under("parameters", "K = 3").is_refused("K", &[":14:1:", "duplicate"]);
    ode().under("parameters", "a$ = 3").is_refused("$", &["in quotes"]);
    ode().file("study.toml", b"\xEF\xBB\xBF# a\xF1o\n").is_refused("\u{FFFD}", &[":1:4:", "not UTF-8"]);
}

#[test]
fn values_of_the_wrong_type_or_range() {
    ode().edit("min = 1,", "min = '1',").is_refused("'1'", &["must be a number, not the text `1`"]);
    ode().edit("K = 10", "K = nan").is_refused("nan", &["finite"]);
    ode().edit("max = 2", "max = inf").is_refused("inf", &["finite", "leave the key out"]);
    ode().edit("K = 10", "K = 1e999").is_refused("1e999", &["finite"]);
    ode().edit("K = 10", "K = '2 * 5'").is_refused("K", &["[model.let]"]);
    ode().edit("K = 10", "K = '10'").is_refused("'10'", &["without quotes"]);
    ode().edit("sigma = 2", "sigma = 2020-01-01").is_refused("2020-01-01", &["not a date"]);
    ode().under("experiment", "starts = 2.5").is_refused("2.5", &["whole number"]);
    ode().under("experiment", "max_evaluations = 0").is_refused("0", &["1 or more"]);
    ode().under("model", "atol = -1").is_refused("-1", &["positive"]);
    ode().under("model", "end = 0").is_refused("0", &["after the start"]);
    ode().edit("\"lm\"", "[]").is_refused("[]", &["is empty"]);
    ode().under("objective", "sigma_known = 'yes'").is_refused("'yes'", &["true or false"]);
}

#[test]
fn missing_parts() {
    ode().edit("kind = \"ode\"\n", "").is_refused("model", &["`model.kind` is missing"]);
    ode().edit("initial = \"P0\", ", "").is_refused("P", &["`model.states.P.initial` is missing"]);
    formula().edit("y = \"a * x + b\"", "").is_refused("model", &["no outputs"]);
    sweep().edit("levels = 3", "").is_refused("experiment", &["`experiment.levels` is missing"]);
    ode().edit("file = \"data.csv\"", "").is_refused("data", &["neither `file` nor `truth`"]);
    synthetic()
        .edit("[data]\ntruth = { r = 2 }\ntimes = [1, 2, 3]", "")
        .edit("max = 3", "start = 2")
        .is_refused("model", &["`end`", "`times`"]);
    let errors = Case::of("").errors();
    assert_eq!(
        errors.iter().map(|error| &error.message).collect::<Vec<_>>(),
        ["`experiment` is missing", "`model` is missing"]
    );
}

#[test]
fn keys_that_do_not_apply() {
    formula()
        .under("model", "rtol = 1e-3")
        .is_refused("rtol", &["does not apply to a model of kind `formula`"]);
    synthetic().under("model", "solver = 'stiff'").is_refused("solver", &["kind `map`"]);
    ode().edit("rate", "next").is_refused("next", &["kind `map`", "write `rate`"]);
    ode().under("experiment", "samples = 5").is_refused("samples", &["kind `fit`"]);
    sweep().under("experiment", "samples = 5").is_refused("samples", &["design `grid`"]);
    ode().under("data", "noise = {}").is_refused("noise", &["data from a file"]);
    synthetic().under("data", "time = 'x'").is_refused("time", &["synthetic"]);
    formula().under("experiment", "times = [1]").is_refused("times", &["beside [data]"]);
    sweep().plus("[objective]\nsigma = 1").is_refused("sigma", &["without [data]"]);
    sweep().edit("max = 4", "max = 4, prior = { mean = 1, sd = 1 }").is_refused("prior", &["without [data]"]);
    ode().under("objective", "constraints = ['P0 <= 1']").is_refused("constraints", &["with data"]);
    ode().under("objective", "minimize = 'P'").is_refused("minimize", &["cannot be combined with `data`"]);
    ode().under("data", "truth = {}").is_refused("truth", &["cannot be combined with `data.file`"]);
    sweep()
        .plus("[objective]\nminimize = 'f'\nmaximize = 'f'")
        .is_refused("maximize", &["cannot be combined"]);
}

#[test]
fn names_that_clash() {
    ode().under("parameters", "P = 3").is_refused("P", &[":7:1:", "both a parameter and a state"]);
    ode().under("model.outputs", "P = 'P'").is_refused("P", &["every state is an output already"]);
    ode().under("model.outputs", "room = 1").is_refused("room", &["both a `let` and an output"]);
    ode().under("parameters", "k-on = 3").is_refused("k-on", &["cannot be used as a name"]);

    sweep().under("model.outputs", "index = 'a'").is_refused("'a'", &["`index`", "results.csv"]);
    formula().edit("a * x", "a * model").data("model,y\n1,2\n").is_refused("model", &["simulation.csv"]);
}

#[test]
fn definitions_that_go_round_in_a_circle() {
    ode().under("model.let", "u = 'v + 1'\nv = '2 * u'").is_refused("u", &[":6:10:", "u -> v -> u"]);
    formula().edit("a * x", "a * y").is_refused("y", &["y -> y"]);
    ode().edit("\"P0\"", "'P0 * room'").is_refused("room", &["initial value cannot depend on a state"]);
}

#[test]
fn bounds_that_make_no_sense_name_the_parameter() {
    ode().edit("min = 1, max = 2", "min = 2, max = 1").is_refused("2", &["`P0`", "not below", "swap"]);
    ode().edit("max = 2", "max = 1").is_refused("1", &["write P0 = 1"]);
    ode().edit("min = 0.01", "min = 0").is_refused("0", &["`parameters.beta.min`", "log scale"]);
    ode().edit("start = 1.5", "start = 3").is_refused("3", &["`P0`", "outside its bounds [1, 2]"]);
    ode().edit("start = 0.5", "prior = { mean = -1, sd = 1 }").is_refused("-1", &["log scale"]);
    ode().edit("start = 0.5", "prior = { mean = 1, sd = 0 }").is_refused("0", &["positive"]);
}

#[test]
fn bounds_are_required_where_something_needs_them() {
    let unbounded = ode().edit("min = 1, max = 2, ", "min = 1, ");
    unbounded.study();
    unbounded.clone().edit("\"lm\"", "['ga', 'lm']").is_refused("P0", &["needs a `max`", "`ga`"]);
    unbounded.clone().under("experiment", "starts = 2").is_refused("P0", &["starts after the first"]);
    unbounded.edit(", start = 1.5", "").is_refused("P0", &["needs a `start`"]);
    sweep().edit("min = 0, ", "").is_refused("a", &["needs a `min`", "`grid`"]);
    formula().edit(", start = 2", "").is_refused("a", &["no value to simulate with"]);
}

#[test]
fn a_fit_needs_something_to_move_and_something_to_aim_at() {
    let fit = |case: Case| case.edit("\"sweep\"\ndesign = \"grid\"\nlevels = 3", "'fit'");
    fit(sweep()).is_refused("'fit'", &["needs an objective"]);
    formula()
        .edit("\"simulate\"", "'fit'")
        .edit("{ min = 0, max = 4, start = 2 }", "2")
        .is_refused("'fit'", &["at least one free parameter"]);
    let scalar = fit(sweep()).plus("[objective]\nminimize = 'f'");
    scalar.clone().under("experiment", "method = 'lm'").is_refused("'lm'", &["lm"]);
    scalar.under("objective", "constraints = ['a + c <= 1']").is_refused("c", &["unknown name"]);
}

#[test]
fn sweeps() {
    sweep().edit("levels = 3", "levels = { a = 3 }").is_refused("levels", &["no value for `b`"]);
    sweep().edit("levels = 3", "levels = { a = 3, B = 2 }").is_refused("B", &["`b`?"]);
    sweep().edit("levels = 3", "levels = 1e15").is_refused("1e15", &["fewer points"]);
    sweep().under("experiment", "responses = ['F']").is_refused("'F'", &["`f`?"]);
    sweep().under("experiment", "responses = ['f', \"f\"]").is_refused("\"f\"", &["twice"]);
    sweep().under("experiment", "responses = ['objective']").is_refused("'objective'", &["no objective"]);
    formula()
        .edit("\"simulate\"", "'sweep'\ndesign = 'lhs'\nsamples = 4\nresponses = 'y'")
        .is_refused("'y'", &["one for each row"]);

    let table = sweep().edit("\"grid\"\nlevels = 3", "'table'\nfile = 'data.csv'");
    table.clone().data("a,b\n1,1\n5,2\n").is_refused("5", &["data.csv:3:1:", "outside its bounds [0, 4]"]);
    table.clone().data("a,b\n1,NA\n").is_refused("NA", &["no value for `b`"]);
    table.clone().data("a,bb\n1,1\n").is_refused("'data.csv'", &["no column `b`", "`bb`?"]);
    table.clone().data("a,b\n").is_refused("'data.csv'", &["no rows"]);
    table.data("a,b\n1,1\n").set("parameters.b=1").is_refused("b", &["data.csv:1:3:", "is a constant"]);
}
