//! The loader, driven through bundles. Most cases are a sound study with one thing changed.

mod acceptance;
mod condition_refusals;
mod data_forms;
mod data_refusals;
mod error_refusals;
mod instruments;
mod layering;
mod mangling;
mod petab;
mod refusals;

use sinodal_config::{Bundle, Diagnostic};
use sinodal_model::Simd;

use crate::Study;
use crate::kinds::simulate::Simulate;

const ODE: &str = r#"seed = 1
[model]
kind = "ode"
[model.let]
room = "1 - P / K"
[model.states]
P = { initial = "P0", rate = "beta * P * room" }
[model.outputs]
double = "2 * P"
[parameters]
P0 = { min = 1, max = 2, start = 1.5 }
beta = { min = 0.01, max = 1, scale = "log", start = 0.5 }
K = 10
[data]
file = "data.csv"
[objective]
sigma = 2
[experiment]
kind = "fit"
method = "lm"
"#;
const ODE_DATA: &str = "t,P\n0,1\n1,2\n2,3\n";

const FORMULA: &str = r#"[model]
kind = "formula"
[model.outputs]
y = "a * x + b"
[parameters]
a = { min = 0, max = 4, start = 2 }
b = 1
[data]
file = "data.csv"
[experiment]
kind = "simulate"
"#;
const FORMULA_DATA: &str = "x,y\n1,4\n2,7\n";

const SYNTHETIC: &str = r#"[model]
kind = "map"
[model.states]
n = { initial = 1, next = "r * n + inflow" }
[parameters]
r = { min = 1, max = 3 }
inflow = 0
[data]
truth = { r = 2 }
times = [1, 2, 3]
[experiment]
kind = "simulate"
"#;

const SWEEP: &str = r#"[model]
kind = "formula"
[model.outputs]
f = "a * a + b"
[parameters]
a = { min = 0, max = 4 }
b = { min = 1, max = 2 }
[experiment]
kind = "sweep"
design = "grid"
levels = 3
"#;

#[derive(Clone)]
struct Case(Bundle);

fn ode() -> Case {
    Case::of(ODE).data(ODE_DATA)
}

fn formula() -> Case {
    Case::of(FORMULA).data(FORMULA_DATA)
}

fn synthetic() -> Case {
    Case::of(SYNTHETIC)
}

fn sweep() -> Case {
    Case::of(SWEEP)
}

impl Case {
    fn of(study: &str) -> Case {
        Case(Bundle { entry: "study.toml".to_owned(), ..Bundle::default() }).file("study.toml", study)
    }

    fn file(mut self, name: &str, content: impl AsRef<[u8]>) -> Case {
        self.0.files.insert(name.to_owned(), content.as_ref().into());
        self
    }

    fn data(self, content: impl AsRef<[u8]>) -> Case {
        self.file("data.csv", content)
    }

    #[track_caller]
    fn edit(self, old: &str, new: &str) -> Case {
        let study = String::from_utf8(self.0.files["study.toml"].to_vec()).unwrap();
        assert!(study.contains(old), "the study has no {old:?}");
        self.file("study.toml", study.replacen(old, new, 1))
    }

    /// Adds lines at the top of a section.
    #[track_caller]
    fn under(self, section: &str, lines: &str) -> Case {
        self.edit(&format!("[{section}]\n"), &format!("[{section}]\n{lines}\n"))
    }

    /// Adds sections.
    fn plus(self, sections: &str) -> Case {
        self.edit("[experiment]\n", &format!("{sections}\n[experiment]\n"))
    }

    fn set(mut self, text: &str) -> Case {
        self.0.overrides.push(text.to_owned());
        self
    }

    #[track_caller]
    fn study(&self) -> Study {
        match Study::from_bundle(&self.0, Simd::Off) {
            Ok(study) => study,
            Err(errors) => panic!("refused:\n{}", Diagnostic::list(&errors)),
        }
    }

    #[track_caller]
    fn errors(&self) -> Vec<Diagnostic> {
        Study::from_bundle(&self.0, Simd::Off).err().expect("the study was accepted")
    }

    /// There is exactly one error. It points at `token`, and its one-line form holds each of `parts`.
    #[track_caller]
    fn is_refused(&self, token: &str, parts: &[&str]) {
        let errors = self.errors();
        let text = Diagnostic::list(&errors);
        assert_eq!(tokens(&errors), [token], "{text}");
        for part in parts {
            assert!(text.contains(part), "no {part:?} in: {text}");
        }
    }

    /// Each as `code: message`.
    #[track_caller]
    fn warnings(&self) -> Vec<String> {
        self.study().warnings.iter().map(|warning| format!("{}: {}", warning.code, warning.message)).collect()
    }

    #[track_caller]
    fn outline(&self, label: &str) -> String {
        let outline = self.study().outline;
        outline.iter().find(|(key, _)| *key == label).unwrap_or_else(|| panic!("{outline:?}")).1.clone()
    }

    #[track_caller]
    fn simulation(&self) -> sinodal_problem::Simulation {
        let study = self.study();
        let Simulate { point } = study.experiment_as().unwrap();
        study.evaluator.simulate(point).unwrap()
    }

    #[track_caller]
    fn objective(&self) -> f64 {
        self.simulation().score.unwrap().objective
    }
}

/// What each error points at; nothing for one without a place.
fn tokens(errors: &[Diagnostic]) -> Vec<&str> {
    errors
        .iter()
        .map(|error| error.place.as_ref().map_or("", |place| &place.text[place.span.clone()]))
        .collect()
}
