//! `extends`, `--set`, bundles and the fingerprint.

use std::fs;

use sinodal_config::Bundle;
use sinodal_model::Simd;

use super::{Case, FORMULA, FORMULA_DATA, ODE, ODE_DATA, formula, ode, sweep};
use crate::Study;
use crate::kinds::fit::Fit;

fn extending(base: &str, data: &str, own: &str) -> Case {
    Case::of(&format!("extends = 'base/base.toml'\n{own}"))
        .file("base/base.toml", base)
        .file("base/data.csv", data)
}

#[test]
fn tables_merge_along_a_chain_and_paths_follow_the_file_that_names_them() {
    let case = Case::of("extends = 'middle/m.toml'\nparameters.a.start = 3")
        .file("middle/m.toml", "extends = '../base/base.toml'\nparameters = { a.start = 0, b = 2 }")
        .file("base/base.toml", FORMULA)
        .file("base/data.csv", FORMULA_DATA);
    assert_eq!(case.objective(), 1.0 + 1.0);
    let study = case.study();
    assert_eq!(study.parameters[0].variable.max, 4.0);
    assert_eq!(study.resolved["data"]["file"].as_str(), Some("middle/../base/data.csv"));
    assert!(!study.resolved.contains_key("extends"));
    assert_eq!(case.file("near.csv", "x,y\n1,9\n").set("data.file=near.csv").objective(), 16.0);
}

#[test]
fn an_error_is_shown_in_the_file_that_has_it() {
    extending(&ODE.replace("2 * P", "2 * Z"), ODE_DATA, "").is_refused("Z", &["base/base.toml:9:15:"]);
    extending(ODE, ODE_DATA, "parameters.P0.start = 9").is_refused("9", &["study.toml:2:23:"]);
    Case::of("extends = 'gone.toml'").is_refused("'gone.toml'", &["cannot read `gone.toml`"]);
}

#[test]
fn a_circle_of_bases_is_refused() {
    extending("extends = '../study.toml'", "", "")
        .is_refused("'../study.toml'", &["study.toml -> base/base.toml -> study.toml"]);
}

#[test]
fn inherited_keys_that_no_longer_apply_are_listed_but_its_own_are_errors() {
    let child = |own: &str| extending(ODE, ODE_DATA, &format!("[experiment]\nkind = 'simulate'\n{own}"));
    let ignored = [
        "unused-key: `experiment.method` does not apply to an experiment of kind `simulate`, and is ignored",
    ];
    assert_eq!(child("").warnings(), [""; 0]);
    assert_eq!(child("").outline("ignored"), "`experiment.method`: inherited, and of no use here");
    let case = extending(&format!("{ODE}[methods.es]\nparents = 9"), ODE_DATA, "model.let.room = 1");
    assert_eq!(case.warnings(), [""; 0]);
    assert!(case.outline("ignored").starts_with("`methods.es`, `parameters.K`:"));
    assert_eq!(ode().set("experiment.kind=simulate").warnings(), ignored);
    child("starts = 2").is_refused("starts", &["does not apply"]);
}

#[test]
fn a_later_layer_can_swap_measured_data_for_synthetic() {
    let own = "[data]\ntruth = { a = 3 }\ntimes = [1]\n[model.outputs]\ny = 'a * t + b'";
    let case = extending(FORMULA, FORMULA_DATA, own);
    assert_eq!(case.objective(), 1.0);
    assert!(case.outline("ignored").starts_with("`data.file`:"));
}

#[test]
fn overrides_take_toml_values_or_bare_text_and_the_last_wins() {
    assert_eq!(formula().set("parameters.b=5").set(" parameters . 'b' = 2 ").objective(), 1.0);
    assert_eq!(formula().set("model.outputs.y=a * x + b + x").objective(), 0.0);
    let study = ode().set("experiment.method=[\"es\", 'lm']").set("parameters.P0={min=3, max=4}").study();
    assert_eq!(study.parameters[0].variable.start, None);
    assert!(matches!(study.experiment_as(), Ok(Fit { plan, .. }) if plan.pipeline.len() == 2));
}

#[test]
fn a_bad_override_is_shown_as_typed() {
    for text in ["seed", "seed=", "=1", "a..b=1", "'a=1"] {
        ode().set(text).is_refused(text, &["--set:1:1:", "KEY=VALUE"]);
    }
    ode().set("experiment.strats=2").is_refused("strats", &["--set:1:12:", "`starts`?"]);
    ode().set("experiment.starts=many").is_refused("many", &["whole number"]);
    ode().set("experiment.method=[es,lm]").is_refused("[es,lm]", &["shell"]);
    ode().set("model.let.room=1 - Z").is_refused("Z", &["--set:1:20:"]);
    ode().set("parameters.k=3").is_refused("k", &["no parameter `k`", "`K`?"]);
    ode().set("parameters.p0.start=1").is_refused("p0", &["no parameter `p0`", "`P0`?"]);
    ode().set("model.let.rom=1").is_refused("rom", &["no let `rom`", "`room`?"]);
    ode().set("extends=a.toml").is_refused("extends", &["cannot be overridden"]);
}

#[test]
fn the_fingerprint_follows_meaning_and_not_layout() {
    let fingerprint = |case: Case| case.study().fingerprint;
    for same in [
        ode().edit("seed = 1", "# a comment\n\nseed=1"),
        ode().edit("min = 1, max = 2", "max = 2.0, min = 1e0"),
        ode().edit("K = 10", "K = 3").set("parameters.K=10"),
        ode().edit("data.csv", "moved.csv").file("moved.csv", ODE_DATA),
        extending(ODE, ODE_DATA, ""),
    ] {
        assert_eq!(fingerprint(same), fingerprint(ode()));
    }
    for different in [ode().set("seed=2"), ode().set("model.rtol=1e-7"), ode().data("t,P\n0,1\n1,2\n2,4\n")] {
        assert_ne!(fingerprint(different), fingerprint(ode()));
    }
    let b = "b = { min = 1, max = 2 }";
    assert_ne!(fingerprint(sweep().edit(b, "").under("parameters", b)), fingerprint(sweep()));
}

#[test]
fn files_outside_the_folder_travel_under_safe_names_and_a_bundle_never_reads_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    let (study_path, data_path) = (folder.path().join("studies/50%.toml"), folder.path().join("data.csv"));
    fs::create_dir(folder.path().join("studies")).unwrap();
    fs::write(&data_path, FORMULA_DATA).unwrap();
    fs::write(&study_path, FORMULA).unwrap();
    for data in ["../data.csv", data_path.to_str().unwrap()] {
        let (study, mut bundle) =
            Study::from_path(&study_path, &[format!("data.file='{data}'")], Simd::Off).unwrap();
        assert_eq!(bundle.files.len(), 2);
        assert!(bundle.files.keys().all(|name| Bundle::is_safe_name(name)));
        assert_eq!(Case(bundle.clone()).study().fingerprint, study.fingerprint);
        bundle.files.retain(|name, _| *name == bundle.entry);
        Case(bundle).is_refused(&format!("'{data}'"), &["not among the study's files"]);
    }

    let refusal =
        |path: &std::path::Path| Study::from_path(path, &[], Simd::Off).err().unwrap()[0].to_string();
    assert!(refusal(&folder.path().join("date.csv")).contains("no such file (did you mean `data.csv`?)"));
    assert!(refusal(folder.path()).contains("not a regular file"));
}
