//! report.html, its figures and the tables for a thesis.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Cluster, Sandbox};

const PLANE: &str = "
[model]
kind = 'formula'
[model.outputs]
height = 'a + 10 * b'
[parameters]
a = { min = 0, max = 1 }
b = { min = 0, max = 1 }
[experiment]
kind = 'sweep'
";

/// The page, the tables and the figures, by name.
fn report_in(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, String> {
    let figures = fs::read_dir(sandbox.path(&format!("{folder}/figures"))).into_iter().flatten();
    let figures = figures.map(|entry| format!("figures/{}", entry.unwrap().file_name().display()));
    let names = ["report.html", "table.md", "table.tex"].map(String::from).into_iter().chain(figures);
    names.map(|name| (name.clone(), sandbox.read(&format!("{folder}/{name}")))).collect()
}

fn figures_in(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let stem = |name: &String| Some(name.strip_prefix("figures/")?.strip_suffix(".svg")?.to_owned());
    report_in(sandbox, folder).keys().filter_map(stem).collect()
}

/// One attribute of every element with this tag.
pub(crate) fn attributes<'a>(svg: &'a str, tag: &str, attribute: &str) -> Vec<&'a str> {
    let elements = svg.lines().filter(|line| line.starts_with(&format!("<{tag} ")));
    elements.filter_map(|line| line.split_once(&format!(" {attribute}=\""))?.1.split('"').next()).collect()
}

#[test]
fn a_fit_opens_with_its_answer_and_draws_the_data_under_a_smooth_curve() {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.run("--set experiment.uncertainty=['profile']");
    let expected =
        ["convergence", "correlations", "model", "normal-quantiles", "profiles", "residuals", "starts"];
    assert_eq!(figures_in(&sandbox, "out"), expected);
    let files = report_in(&sandbox, "out");
    let (opening, _) = files["report.html"].split_once("<svg").unwrap();
    assert!(opening.contains("K = 18.3 ± 2.5 ten million"), "{opening}");
    assert!(files["report.html"].contains("objective of 0.0912805"));
    assert!(files["table.md"].contains("| K (ten million) | 18.3 | 2.5 |"), "{}", files["table.md"]);
    assert!(files["table.tex"].contains("K (ten million) & $18.3$ & $2.5$ &"), "{}", files["table.tex"]);

    let model = &files["figures/model.svg"];
    assert!(files["report.html"].contains(model.as_str()));
    let measurements = sandbox.table("out/simulation.csv").len();
    assert_eq!(attributes(model, "circle", "cx").len(), measurements + 1, "one more is in the legend");
    let longest = attributes(model, "polyline", "points").iter().map(|line| line.split(' ').count()).max();
    assert!(longest > Some(200));
}

#[test]
fn an_output_has_one_kind_of_axis_in_all_its_conditions() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs.y = 'exp(r * t)' }\ndata = { file = 'data.csv', by = 'r' }\n\
         experiment.kind = 'simulate'",
    );
    let row = |r: f64| (0..12).map(move |t| format!("{r},{t},{}\n", (r * f64::from(t)).exp()));
    sandbox.write("data.csv", format!("r,t,y\n{}", String::from_iter(row(0.5).chain(row(2.0)))));
    sandbox.run("");
    // Exponential growth is straight on a logarithmic axis. The slow one alone would get a linear axis.
    let figure = sandbox.read("out/figures/model.svg");
    let mut curves = attributes(&figure, "polyline", "points");
    curves.retain(|points| points.split(' ').count() > 11);
    assert_eq!(curves.len(), 2);
    for curve in curves {
        let height = |point: &str| point.split_once(',').unwrap().1.parse::<f64>().unwrap();
        let heights = Vec::from_iter(curve.split_whitespace().map(height));
        let [first, middle, last] = [0, heights.len() / 2, heights.len() - 1].map(|index| heights[index]);
        assert!(((middle - first) / (last - first) - 0.5).abs() < 0.05, "{curve}");
    }
}

#[test]
fn outputs_without_data_have_a_figure_of_their_own() {
    let sandbox = Sandbox::with_example("sir");
    sandbox.run("--set experiment.method=lm --set experiment.starts=1");
    let has_axis = |figure: &str, name: &str| {
        sandbox.read(&format!("out/figures/{figure}.svg")).lines().any(|line| line == name)
    };
    assert_eq!(["S", "I", "R"].map(|name| has_axis("model", name)), [false, true, true]);
    assert_eq!(["S", "I", "R"].map(|name| has_axis("unmeasured", name)), [true, false, false]);
}

#[test]
fn every_cell_has_its_bias_on_the_terminal_and_in_a_table() {
    // The model lacks the data's constant c, so without noise its estimate is off by exactly c.
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs = { y = 'a + c' } }
        parameters = { a = { start = 0 }, c = 0 }
        data = { truth = { a = 1, c = 0 }, times = [1, 2, 3] }
        experiment = { kind = 'fit', method = 'lm' }
        robustness.vary.'data.truth.c' = [0.5, -2]",
    );
    let printed = sandbox.sinodal("run study.toml --out out").exits(0);
    let printed = printed.prints("  cell  parameter  median  5%   95%  bias  RMSE  gross misses  coverage\n");
    printed
        .prints("  0     a          1.5     1.5  1.5  0.5   0.5 ")
        .prints("  1     a          -1      -1   -1   -2    2 ");
    assert!(
        sandbox.read("out/table-estimates.md").contains("| truth c = -2 | a | 1 | -1 | [-1, -1] | -2 | 2 |")
    );
    assert!(sandbox.read("out/table-estimates.tex").contains("& $-2$ & $2$ &"));
}

#[test]
fn the_terminal_follows_indices_over_time() {
    // At a = b = 1/2, the elasticities of a + 10 b t are 1 / (1 + 10 t) and the rest.
    let study = PLANE.replace("'sweep'", "'sensitivity'").replace("10 * b", "10 * b * t");
    let sandbox = Sandbox::with_study(&format!("{study}method = 'local'\ntimes = [0.1, 0.4, 0.9]"));
    let table = "height, elasticity over time\n  time  b    a\n  0.1   0.5  0.5\n  0.4   0.8  0.2\n  0.9   0.9  0.1\n";
    sandbox.sinodal("run study.toml --out local").exits(0).prints("height@0.9 = 5\n").prints(table);

    let many = "--set experiment.times={from=0,to=30,count=31} --set experiment.method=sobol --set experiment.samples=4096";
    let printed =
        sandbox.sinodal(&format!("run study.toml {many}")).exits(0).prints("height, over all its times");
    let printed = printed.prints("total index over time (summary.json has more)");
    printed.prints("\n  0     0.000  1.000\n  3     0.999  0.001\n").prints("\n  30    1.000  0.000\n");
}

#[test]
fn the_report_has_the_same_bytes_however_it_was_made() {
    let sandbox = Sandbox::with_study(&format!("{PLANE}design = 'random'\nsamples = 3000"));
    sandbox.run("--threads 1");
    let expected = report_in(&sandbox, "out");
    assert_eq!(figures_in(&sandbox, "out"), ["effects", "heat-maps"]);

    sandbox.write("copy/run.db", fs::read(sandbox.path("out/run.db")).unwrap());
    sandbox.sinodal("report copy").exits(0);
    let cluster = Cluster::start(&sandbox, "state", 2, "");
    let run = cluster.submit("study.toml --task-size 77");
    cluster.client("submit study.toml --wait --out waited").exits(0);
    cluster.client(&format!("fetch {run} --out fetched")).exits(0);
    cluster.client(&format!("fetch {run} --out fetched")).exits(0);
    for folder in ["copy", "waited", "fetched"] {
        assert!(report_in(&sandbox, folder) == expected, "{folder}");
    }
}

#[test]
fn overwrite_removes_the_old_figures_and_spares_the_users() {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.write("out/figures/model.svg", "mine");
    sandbox.sinodal("run study.toml --out out").exits(2).says("figures/model.svg");
    sandbox.write("out/figures/mine.svg", "mine");
    sandbox.run("");
    sandbox.write("study.toml", format!("{PLANE}design = 'grid'\nlevels = 3"));
    sandbox.run("");
    assert_eq!(figures_in(&sandbox, "out"), ["effects", "heat-maps", "mine"]);
}

#[test]
fn a_heat_map_puts_each_value_in_its_place() {
    let sandbox = Sandbox::with_study(&format!("{PLANE}design = 'grid'\nlevels = {{ a = 3, b = 2 }}"));
    sandbox.run("");
    let map = sandbox.read("out/figures/heat-maps.svg");
    let corner = |points: &str| {
        let (x, y) = points.split(' ').next().unwrap().split_once(',').unwrap();
        (-y.parse::<i32>().unwrap(), x.parse::<i32>().unwrap())
    };
    let corners = attributes(&map, "polygon", "points").into_iter().map(corner);
    let squares: BTreeMap<_, _> = corners.zip(attributes(&map, "polygon", "fill")).take(6).collect();
    // From the bottom left, row by row, the height rises. So does the green in viridis, from end to end.
    let colours: Vec<&str> = squares.into_values().collect();
    assert!(colours.is_sorted_by(|a, b| a[3..5] < b[3..5]), "{colours:?}");
    assert_eq!([colours[0], colours[5]], ["#440154", "#FDE725"]);
    assert!(sandbox.read("out/table.md").contains("| height | 0 | 5.5 | 11 |"));
}

#[test]
fn a_users_text_stays_text() {
    let sandbox = Sandbox::with_study(
        r#"title = "</title><script>alert(1)</script>\u0001"
        model = { kind = "formula", outputs = { y_1 = "a_b * x" } }
        parameters.a_b = { min = 0, max = 5 }
        data = { file = "50%_a", columns = { y_1 = "<script>" } }
        experiment = { kind = "fit", method = "lm" }
        robustness = { replicates = 2, vary = { "data.file" = ["<script>", "=1+1", "50%_a"] } }"#,
    );
    for name in ["<script>", "=1+1", "50%_a"] {
        sandbox.write(name, "x,<script>\n1,2\n2,4.1\n3,5.9\n");
    }
    sandbox.run("");
    let files = report_in(&sandbox, "out");
    for (name, content) in &files {
        assert!(!content.contains("<script") && !content.contains('\u{1}'), "{name}");
    }
    for (name, texts) in [
        ("report.html", ["<h1>&lt;/title&gt;&lt;script&gt;", ">=1+1</td>", ">50%_a</td>"]),
        ("figures/success.svg", ["&lt;script&gt;", "=1+1", "50%_a"]),
        ("table.md", ["| &lt;script&gt; |", "| =1+1 |", r"| 50%\_a |"]),
        ("table.tex", [r"\textless{}script\textgreater{} &", "=1+1 &", r"50\%\_a &"]),
    ] {
        assert!(texts.iter().all(|text| files[name].contains(text)), "{}", files[name]);
    }
    assert!(sandbox.read("out/results.csv").contains(",'=1+1,"));
}

#[test]
fn a_failed_run_says_why() {
    let study = format!("{PLANE}design = 'grid'\nlevels = 3").replace("a + 10 * b", "sqrt(-1 - a - b)");
    let sandbox = Sandbox::with_study(&study);
    sandbox.sinodal("run study.toml --out out").exits(1);
    let page = sandbox.read("out/report.html");
    assert!(page.contains("There is no answer: </strong>all 9 points failed"), "{page}");
    assert!(!page.contains("<svg"));
}

#[test]
fn many_rows_are_thinned_and_the_report_says_so() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs = { y = 'a * sin(t)' } }
        parameters.a = { start = 1 }
        experiment.kind = 'simulate'
        [data]
        truth = { a = 1 }
        times = { from = 0, to = 20, count = 20000 }
        noise = { kind = 'normal', level = 0.3 }",
    );
    sandbox.run("");
    let page = sandbox.read("out/report.html");
    assert!(page.contains("20,000 measurements") && page.contains("thinned"));
    assert!(page.len() < 600_000, "{}", page.len());
}

#[test]
fn many_parameters_are_capped_in_the_page_but_not_in_the_tables() {
    let names: Vec<String> = (0..300).map(|index| format!("p{index}")).collect();
    let parameters: String = names.iter().map(|name| format!("{name} = {{ min = 0, max = 1 }}\n")).collect();
    let sandbox = Sandbox::with_study(&format!(
        "model.kind = 'formula'\nobjective.minimize = '{}'\n\
         experiment = {{ kind = 'sweep', design = 'random', samples = 50 }}\n[parameters]\n{parameters}",
        names[..20].join(" + ")
    ));
    sandbox.run("");
    let page = sandbox.read("out/report.html");
    for note in ["first 100 of 301 rows", "first 12 of 300 panels", "first 4 of 300 parameters"] {
        assert!(page.contains(note), "{note}");
    }
    assert!(sandbox.read("out/table.md").contains("| p299 |"));
}

#[test]
fn a_sensitivity_analysis_ranks_its_parameters() {
    let sandbox = Sandbox::with_study(&PLANE.replace("'sweep'", "'sensitivity'"));
    // Of the variance of a + 10 b, b has 100 parts in 101. At the middle, its elasticity is 5 / 5.5.
    for (settings, figures, first_row) in [
        ("method='sobol' --set experiment.samples=4096", &["convergence", "indices"][..], "| b | 0.990 |"),
        (
            "method='morris' --set experiment.trajectories=20",
            &["convergence", "indices", "morris"],
            "| b | 10 |",
        ),
        ("method='local'", &["indices"], "| b | 0.5 | 10 | 0.90909 |"),
    ] {
        sandbox.run(&format!("--set experiment.{settings}"));
        assert_eq!(figures_in(&sandbox, "out"), figures);
        let table = sandbox.read("out/table.md");
        assert!(table.lines().nth(2).unwrap().starts_with(first_row), "{table}");
    }
}
