//! Constraints, and the examples from economics, against figures found by hand or with SciPy.

use std::fmt::Write;

use crate::same_bytes::assert_same_everywhere;
use crate::support::{Sandbox, assert_close, number, warning};

const METHODS: [&str; 3] = ["augmented-lagrangian", "projected-gradient", "proximal"];

#[test]
fn every_method_divides_the_production_budget() {
    let sandbox = Sandbox::with_example("production");
    assert_eq!(sandbox.run("")["best"]["methods"], serde_json::json!(["augmented-lagrangian"]));
    for method in METHODS {
        let summary = sandbox.run(&format!("--set experiment.method={method}"));
        assert_close(number(&summary, "best.parameters.labour"), 1.5, 1e-7);
        assert_close(number(&summary, "best.parameters.capital"), 3.0, 1e-7);
        assert_close(number(&summary, "best.objective"), 4.5f64.sqrt(), 1e-7);
        assert_eq!(summary["warnings"], serde_json::json!([]), "{method}");
    }
}

#[test]
fn cobb_and_douglas_data_give_the_four_fits() {
    const FREE: &str = "--set parameters.extra={min=-1,max=1,start=0}";
    let sandbox = Sandbox::with_example("cobb-douglas");
    let check = |flags, [k, alpha, error, beta, squares]: [f64; 5]| {
        let summary = sandbox.run(flags);
        let found = |name| summary["best"]["parameters"][name].as_f64().unwrap_or(0.0);
        assert_close(found("k"), k, 2e-6);
        assert_close(found("alpha"), alpha, 2e-6);
        assert_close(1.0 - found("alpha") + found("extra"), beta, 4e-6);
        assert_close(number(&summary, "standard_errors.alpha"), error, 2e-3);
        assert_close(number(&summary, "best.objective"), squares, 1e-6);
    };
    check("", [1.006646, 0.741960, 0.0488, 0.258040, 2669.819]);
    check(FREE, [1.320637, 0.661973, 0.1365, 0.282077, 2620.441]);

    let mut logs = "production,labour,capital\n".to_owned();
    for row in sandbox.table("cobb-douglas.csv") {
        writeln!(logs, "{},{},{}", row.number("production").ln(), row.text("labour"), row.text("capital"))
            .unwrap();
    }
    sandbox.write("cobb-douglas.csv", logs);
    let product = "k * labour^alpha * capital^beta";
    sandbox.write("study.toml", sandbox.read("study.toml").replace(product, &format!("ln({product})")));
    check("", [1.007069, 0.744606, 0.0422, 0.255394, 0.0751056]);
    check(FREE, [0.933127, 0.768866, 0.1448, 0.247111, 0.0749956]);
}

/// Half of `(x[i] - target)^2 + 4 (x[i] - x[partner])^2` for each i, with a cap on each ten in a row.
#[test]
fn a_sparse_program_of_ten_thousand_variables_meets_its_kkt_conditions() {
    const COUNT: usize = 10_000;
    const CAP: f64 = 3.0;
    let target = |index: usize| (index * 7919 % 201) as f64 / 10.0 - 11.0;
    let partner = |index: usize| (index * 37 + 11) % COUNT;
    let mut study = "[model]\nkind = 'formula'\n[experiment]\nkind = 'fit'\n[parameters]\n".to_owned();
    let (mut terms, mut caps) = (Vec::new(), Vec::new());
    for index in 0..COUNT {
        writeln!(study, "x{index} = {{ min = 0, start = 1 }}").unwrap();
        terms.push(format!("(x{index} - {})^2 + 4 * (x{index} - x{})^2", target(index), partner(index)));
    }
    for first in (0..COUNT).step_by(10) {
        let names: Vec<_> = (first..first + 10).map(|index| format!("x{index}")).collect();
        caps.push(format!("{} <= {CAP}", names.join(" + ")));
    }
    write!(study, "[objective]\nminimize = '({}) / 2'\nconstraints = {caps:?}", terms.join(" + ")).unwrap();
    let summary = Sandbox::with_study(&study).run("");
    assert_eq!(summary["best"]["stop"], "converged");
    assert_eq!(summary["best"]["methods"], serde_json::json!(["augmented-lagrangian"]));
    assert!(warning(&summary, "at-bound").contains("more"));

    let x: Vec<f64> =
        (0..COUNT).map(|index| number(&summary, &format!("best.parameters.x{index}"))).collect();
    let mut gradient = vec![0.0; COUNT];
    for index in 0..COUNT {
        let pull = 4.0 * (x[index] - x[partner(index)]);
        gradient[index] += x[index] - target(index) + pull;
        gradient[partner(index)] -= pull;
    }
    let (mut residual, mut binding) = (0.0f64, 0);
    for (x, gradient) in x.chunks(10).zip(gradient.chunks(10)) {
        let multiplier = gradient.iter().fold(0.0f64, |most, slope| most.max(-slope));
        binding += usize::from(multiplier > 1e-3);
        let of_bounds = x.iter().zip(gradient).map(|(x, slope)| x.min(slope + multiplier));
        let of_cap = multiplier.min(CAP - x.iter().sum::<f64>());
        residual = of_bounds.chain([of_cap]).fold(residual, |most, each| most.max(each.abs()));
    }
    let zeros = x.iter().filter(|&&x| x == 0.0).count();
    println!("residual {residual:e}, {zeros} zeros, {binding} binding caps");
    assert!(residual < 1e-8 && (1000..9000).contains(&zeros) && binding > 100);
}

#[test]
fn every_way_of_writing_a_quadratic_is_read_as_it_is_meant() {
    // The gradient, (10 - 2a - b, 8 - a - 4b), is (3, 3) at (23/7, 3/7), where a + b = 26/7.
    let study = "[model]\nkind = 'formula'\nlet = { twice = 'a + a' }\n[experiment]\nkind = 'fit'\n\
        [parameters]\na = { start = 0 }\nb = { start = 0 }\n[objective]\n\
        maximize = '-(a - 5)^2 - (3 * a) * (b - 1) / 3 - a + twice - 2 * a + 2 * b * (4 - b)'\n\
        constraints = ['26 / 7 >= twice / 2 - -b']";
    let summary = Sandbox::with_study(study).run("");
    assert_close(number(&summary, "best.parameters.a"), 23.0 / 7.0, 1e-8);
    assert_close(number(&summary, "best.parameters.b"), 3.0 / 7.0, 1e-8);
}

#[test]
fn a_method_says_which_constraints_it_cannot_honour() {
    let sandbox = Sandbox::with_example("production");
    for (method, setting, reason) in [
        ("proximal", "objective.constraints=['cost<=6','labour*capital<=4']", "constraint 2 is not"),
        ("projected-gradient", "objective.constraints=['production<=2']", "constraint 1 is not"),
        ("projected-gradient", "objective.constraints=['cost<=6','labour<=1']", "this study has 2"),
        ("proximal", "parameters.labour={start=1,scale='log'}", "log-scale"),
    ] {
        let line = format!("check study.toml --set experiment.method={method} --set {setting}");
        sandbox.sinodal(&line).exits(2).says(reason).says("use `augmented-lagrangian`");
    }
}

#[test]
fn auto_finds_the_better_of_two_minima_on_a_circle() {
    let study = "[model]\nkind = 'formula'\n[experiment]\nkind = 'fit'\n[parameters]\n\
        x = { min = -2, max = 2, start = 1.5 }\ny = { min = -2, max = 2, start = 0.5 }\n\
        [objective]\nminimize = 'y^2 + 0.1 * x'\nconstraints = ['x^2 + y^2 == 1']";
    assert_close(number(&Sandbox::with_study(study).run(""), "best.parameters.x"), -1.0, 1e-8);
}

fn assert_same_under_a_budget(method: &str) {
    assert_same_everywhere(&format!(
        "[model]\nkind = 'ode'\nend = 2\nstates.x = {{ initial = 1, rate = 'sqrt(a) * x - x^2 / (1 + b)' }}\n\
         [parameters]\na = {{ min = 0, max = 2 }}\nb = {{ min = 0, max = 2 }}\n\
         [objective]\nmaximize = 'x'\nconstraints = ['a + 2 * b <= 2']\n\
         [experiment]\nkind = 'fit'\nmethod = '{method}'\nstarts = 3\nmax_evaluations = 40"
    ));
}

#[test]
fn augmented_lagrangian_is_the_same_everywhere() {
    assert_same_under_a_budget("augmented-lagrangian");
}

#[test]
fn projected_gradient_is_the_same_everywhere() {
    assert_same_under_a_budget("projected-gradient");
}

#[test]
fn proximal_is_the_same_everywhere() {
    assert_same_under_a_budget("proximal");
}

#[test]
fn every_method_finishes_a_search_that_has_a_whole_number_and_a_word() {
    let sandbox = Sandbox::with_study(
        "model.kind = 'formula'
        parameters = { x = { min = 0, max = 10 }, y = { min = 0, max = 10 }, n = { min = 2, max = 3, integer = true }, plan = 'low' }
        objective.minimize = '(x - 3)^2 + (y - 4)^2 + (n - 2)^2'
        objective.constraints = \"x + y + n <= if(plan == 'low', 7, 9)\"
        experiment.kind = 'fit'
        methods.ga.generations = 3",
    );
    // With n = 2, the nearest point to (3, 4) on x + y = 5 is (2, 3).
    for method in METHODS {
        let summary = sandbox.run(&format!("--set experiment.method=['ga','{method}']"));
        assert_close(number(&summary, "best.objective"), 2.0, 1e-5);
    }
    sandbox
        .sinodal("check study.toml --set experiment.method=lm --set parameters.n=2")
        .exits(2)
        .says("`augmented-lagrangian`");
}
