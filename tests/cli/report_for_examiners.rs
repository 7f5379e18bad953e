//! What a careful reader asks of a report: units, dates, error bars, digits, methods and figures worth their room.

use crate::report::attributes;
use crate::support::Sandbox;

const LINE: &str = "
# Heights against time.
model = { kind = 'formula', outputs.y = 'a + b * t' }
parameters = { a = { start = 1 }, b = { start = 1 } }
data.file = 'data.csv'
experiment = { kind = 'fit', method = 'lm' }
";
const DECAY: &str = "
model = { kind = 'ode', states.y = { initial = 'y0', rate = '-k * y' } }
parameters = { y0 = { min = 1, max = 1.1 }, k = { min = 0.1, max = 1 } }
experiment = { kind = 'sweep', design = 'grid', levels = 3, times = { from = 0, to = 5, count = 21 } }
";

fn line_fit(data: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(LINE);
    sandbox.write("data.csv", data);
    sandbox.run(flags);
    sandbox
}

/// The words of a figure.
fn texts(sandbox: &Sandbox, figure: &str) -> Vec<String> {
    let svg = sandbox.read(&format!("out/figures/{figure}.svg"));
    svg.lines().filter(|line| !line.starts_with('<')).map(str::to_owned).collect()
}

fn has(texts: &[String], text: &str) -> usize {
    texts.iter().filter(|own| *own == text).count()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).and_then(|(_, rest)| rest.split_once(end)).map_or("", |(inside, _)| inside)
}

const SIX_POINTS: &str = "t,y\n0,1.1\n1,2.9\n2,5.2\n3,6.8\n4,9.1\n5,10.9\n";

#[test]
fn the_page_goes_from_the_answer_to_the_methods_and_the_study_as_written() {
    let sandbox = line_fit(SIX_POINTS, "--set seed=3");
    let page = sandbox.read("out/report.html");
    // By hand: the slope is 34.6 / 17.5, and the residuals' squares add up to 0.11086.
    let answer = "a = 1.06 ± 0.12 and b = 1.977 ± 0.040";
    let parts = [
        answer,
        "<svg",
        "<table",
        "Findings",
        "sum of the squared differences",
        "its AIC",
        ">Methods<",
        "Marquardt, D. W. (1963)",
        "<details>",
        "seed=3",
        "# Heights against time.",
    ];
    let places = parts.map(|part| page.find(part).unwrap_or_else(|| panic!("no {part}")));
    assert!(places.is_sorted(), "{places:?}");
    assert!(sandbox.read("out/table.md").contains("| b | 1.977 | 0.040 | [1.867, 2.088] |"));
    // One number each: the only correlation is in a sentence.
    assert!(page.contains("have a correlation of -0.83") && !page.contains("correlations.svg"));
    assert!(sandbox.path("out/figures/correlations.svg").exists());
}

#[test]
fn every_work_that_the_methods_cite_has_its_reference() {
    let small = "--set experiment.samples=64";
    for (example, flags, cited) in [
        (
            "mexico",
            "--set experiment.uncertainty=['profile','bootstrap'] --set experiment.bootstrap_samples=40",
            "Raue",
        ),
        ("sir", "--set experiment.starts=1", "Schwefel"),
        ("production", "", "Sinodal"),
        ("ishigami", small, "Jansen"),
        ("ishigami", "--set experiment={kind='sensitivity',method='chaos',samples=64}", "Sudret"),
        ("ishigami", "--set experiment={kind='sensitivity',method='prcc',samples=64}", "Marino"),
        ("ishigami", "--set experiment={kind='sensitivity',method='morris',trajectories=8}", "Campolongo"),
        ("ishigami", "--set experiment={kind='sweep',design='lhs',samples=64}", "McKay"),
        ("mexico", "--set experiment={kind='sample'}", "Vehtari"),
        ("noise-study", "--set robustness.replicates=1", "Wilson"),
        ("dengue", "--set model.end=10", "Moyano"),
    ] {
        let sandbox = Sandbox::with_example(example);
        sandbox.run(flags);
        let page = sandbox.read("out/report.html");
        let methods = between(&page, "<p class=\"methods\">", "</p>").replace('(', "");
        assert!(methods.contains(cited), "{example}: {methods}");
        let words: Vec<&str> = methods.split(' ').collect();
        let references = between(&page, "<ul class=\"references\">", "</ul>");
        for pair in words.windows(2).filter(|pair| {
            pair[1].len() > 4
                && pair[1][..pair[1].floor_char_boundary(4)].parse::<u16>().is_ok_and(|year| year > 1900)
        }) {
            let (author, year) = (pair[0].trim_start_matches("al."), format!("({})", &pair[1][..4]));
            assert!(
                references.split("<li>").any(|entry| entry.contains(author) && entry.contains(&year)),
                "{pair:?}"
            );
        }
    }
}

#[test]
fn units_come_from_headings_and_from_the_study_and_change_no_answer() {
    let sandbox = line_fit(&SIX_POINTS.replace("t,y", "t (h),y [mm]"), "");
    assert_eq!(["t (h)", "y (mm)"].map(|name| has(&texts(&sandbox, "model"), name)), [1, 1]);
    let (answer, sittings) = (sandbox.answer("out"), sandbox.stored_evaluations("out"));

    sandbox.write("study.toml", format!("{LINE}units = {{ y = 'µm', b = 'µm/h' }}"));
    sandbox.sinodal("run study.toml --out out").exits(0);
    assert_eq!((sandbox.answer("out"), sandbox.stored_evaluations("out")), (answer, sittings));
    assert_eq!(["t (h)", "y (µm)"].map(|name| has(&texts(&sandbox, "model"), name)), [1, 1]);
    assert!(sandbox.read("out/table.tex").contains("b ($\\mu$m/h) & $1.977$"));

    sandbox.write("study.toml", format!("{LINE}units.B = 'mm/h'"));
    sandbox.sinodal("check study.toml").exits(2).says("no quantity named `B`").says("did you mean `b`?");
    sandbox.sinodal("check study.toml --set units={b=2}").exits(2).says("units.b");
}

#[test]
fn dates_stay_dates() {
    let data = "date,y\n2024-02-20,1.1\n2024-03-15,2.9\n2024-04-09,5.2\n2024-05-20,8.8\n";
    let sandbox = line_fit(data, "--set data.time=date");
    for figure in ["model", "residuals"] {
        let texts = texts(&sandbox, figure);
        assert_eq!(["date in 2024", "1 Mar", "1 May"].map(|text| has(&texts, text)), [1; 3], "{texts:?}");
    }
}

#[test]
fn the_conditions_of_a_petab_problem_come_in_natural_order() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'petab', file = 'problem.yaml' }\nexperiment.kind = 'simulate'",
    );
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/petab")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path)
            .unwrap()
            .replace("low\t", "dose10\t")
            .replace("reset\t", "dose2\t");
        // With a steady state there would be no axis of time, and no panel for each condition.
        sandbox.write(path.file_name().unwrap().to_str().unwrap(), text.replace("\tinf\t", "\t9\t"));
    }
    sandbox.run("");
    let figure = sandbox.read("out/figures/model.svg");
    assert!(figure.find("dose2]").unwrap() < figure.find("dose10]").unwrap());
}

#[test]
fn among_many_subjects_the_answer_is_what_they_share() {
    let sandbox = Sandbox::with_example("subjects");
    sandbox.run("");
    let page = sandbox.read("out/report.html");
    let answer = between(&page, "<p class=\"answer\">", "</p>");
    assert!(answer.contains("All conditions share ke = 0.1") && !answer.contains("ka["), "{answer}");
}

#[test]
fn known_sigmas_are_error_bars_and_mere_weights_are_not() {
    let with_column = "t,y,sd\n0,1.1,0.5\n1,2.9,0.5\n2,5.2,1\n3,6.8,0.5\n4,9.1,0.5\n5,10.9,0.5\n";
    for (flags, has_bars) in [
        ("--set objective.sigma=sd", true),
        ("--set objective={sigma='sd',sigma_known=true}", true),
        ("--set objective={sigma='sd',likelihood='normal'}", true),
        ("--set objective.sigma=sqrt(observed)", false),
        ("--set objective.likelihood=normal", false),
    ] {
        let sandbox = line_fit(with_column, flags);
        assert_eq!(sandbox.read("out/report.html").contains("Error bars are one sigma"), has_bars, "{flags}");
        let figure = sandbox.read("out/figures/model.svg");
        let height = |point: &str| point.split_once(',').unwrap().1.parse::<f64>().unwrap();
        let bars = figure.lines().filter(|line| line.contains("stroke=\"#282828\" stroke-width=\"9\""));
        let lengths: Vec<f64> = (bars.flat_map(|line| attributes(line, "polyline", "points")))
            .map(|ends| ends.split_whitespace().map(height).reduce(|low, high| low - high).unwrap())
            .collect();
        assert_eq!(lengths.len(), if has_bars { 6 } else { 0 }, "{flags}");
        assert!(!has_bars || (lengths[2] / lengths[0] - 2.0).abs() < 0.02, "{lengths:?}");
    }
}

#[test]
fn the_normal_quantile_plot_is_straight_for_normal_residuals() {
    // The normal quantiles of 1/12, 3/12 and so on, from a table.
    let sandbox = line_fit(
        "t,y\n0,0.6745\n1,-1.3830\n2,0.2104\n3,-0.2104\n4,1.3830\n5,-0.6745\n",
        "--set parameters.b=0",
    );
    let figure = sandbox.read("out/figures/normal-quantiles.svg");
    let [x, y] = ["cx", "cy"].map(|name| {
        Vec::from_iter(attributes(&figure, "circle", name).iter().map(|text| text.parse::<f64>().unwrap()))
    });
    assert_eq!(x.len(), 6);
    for index in 1..5 {
        assert!(((x[index] - x[0]) / (x[5] - x[0]) - (y[index] - y[0]) / (y[5] - y[0])).abs() < 0.003);
    }
}

#[test]
fn an_exact_fit_and_a_constant_output_take_no_room() {
    let sandbox = line_fit("t,y\n0,1\n1,3\n2,5\n3,7\n4,9\n", "--set model.outputs.level=a+0*t");
    let page = sandbox.read("out/report.html");
    assert!(page.contains("matches the 5 measurements to six digits"));
    for figure in ["residuals", "unmeasured", "convergence"] {
        let file = format!("figures/{figure}.svg");
        assert!(sandbox.path(&format!("out/{file}")).exists() && !page.contains(&file), "{figure}");
    }
}

#[test]
fn one_objective_has_one_colour_scale() {
    let sandbox = Sandbox::with_study(
        "model.kind = 'formula'\nobjective.minimize = 'a + 2 * b + 4 * c + 8 * d'
        parameters = { a = { min = 0, max = 1 }, b = { min = 0, max = 1 }, c = { min = 0, max = 1 }, d = { min = 0, max = 1 } }
        experiment = { kind = 'sweep', design = 'grid', levels = 2 }",
    );
    sandbox.run("");
    assert_eq!(has(&texts(&sandbox, "heat-maps"), "objective"), 1);
    // Only the map of c and d reaches 12, the highest of the squares' best objectives. The bar has no such square.
    let figure = sandbox.read("out/figures/heat-maps.svg");
    assert_eq!(attributes(&figure, "polygon", "fill").iter().filter(|fill| **fill == "#FDE725").count(), 1);
}

#[test]
fn a_sweep_with_times_leads_with_its_curves() {
    let sandbox = Sandbox::with_study(DECAY);
    sandbox.run("");
    let (page, figure) = (sandbox.read("out/report.html"), sandbox.read("out/figures/curves.svg"));
    assert!(
        between(&page, "<figcaption>", "</figcaption>").contains("each of the 9 evaluations, coloured by k")
    );
    let curves = attributes(&figure, "polyline", "points")
        .into_iter()
        .filter(|line| line.split_whitespace().count() == 21);
    assert_eq!(curves.count(), 9);
    assert_eq!(has(&texts(&sandbox, "effects"), "y@5"), 2, "one time, along each parameter");

    sandbox.run("--set experiment.levels=40");
    let page = sandbox.read("out/report.html");
    assert!(page.contains("40 of the 1,600 evaluations") && page.contains("fan.svg"));
}

#[test]
fn a_robustness_study_leads_with_error_against_noise_and_names_its_factors() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs.y = 'a + 0 * t' }
        parameters.a = { start = 0 }
        data = { truth.a = 1, times = { from = 0, to = 1, count = 4 }, noise = { kind = 'normal', level = 1 } }
        experiment = { kind = 'fit', method = 'lm' }
        robustness = { replicates = 20, vary = { 'data.times.count' = [4, 11], 'data.noise.level' = [0.1, 0.2, 0.4] } }",
    );
    sandbox.run("");
    assert!(
        between(&sandbox.read("out/report.html"), "<figcaption>", "</figcaption>").contains("errors.svg")
    );
    assert_eq!(
        ["noise level", "RMSE", "times count = 11"].map(|text| has(&texts(&sandbox, "errors"), text)),
        [1; 3]
    );
    assert_eq!(has(&texts(&sandbox, "estimates"), "times count = 11, noise level = 0.1"), 1);
    // The error of a mean is in proportion to the noise, and the cells share their random numbers.
    let figure = sandbox.read("out/figures/errors.svg");
    let heights =
        Vec::from_iter(attributes(&figure, "circle", "cy").iter().map(|text| text.parse::<f64>().unwrap()));
    assert!(((heights[2] - heights[1]) / (heights[1] - heights[0]) - 2.0).abs() < 0.02, "{heights:?}");
}

#[test]
fn the_report_says_only_what_holds_for_this_study() {
    let sandbox = line_fit(
        "t,y\n1,9\n2,3\n3,40\n4,20\n20,5e8\n",
        "--set model.outputs.y=exp(a*t) --set parameters={a={start=1}}",
    );
    assert!(!sandbox.read("out/report.html").contains("to six digits"), "one large value hides no misses");

    let noise = "noise={kind='relative-normal',level=0.0004}";
    for (flags, said, unsaid) in [
        (format!("--set robustness={{replicates=2,{noise}}}"), "added new normal noise of 0.04%", "of 0%"),
        ("--set robustness.vary.seed=[1,2]".into(), "differ in", "same random numbers"),
        (
            "--set robustness.replicates=2 --set experiment={kind='sample'}".into(),
            "Metropolis",
            "The searches",
        ),
    ] {
        let page = line_fit(SIX_POINTS, &flags).read("out/report.html");
        assert!(page.contains(said) && !page.contains(unsaid), "{flags}");
    }
}
