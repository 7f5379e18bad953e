//! Conditions, settings and the choice of rows, in every kind of model.

mod experiments;
mod fits;
mod simulators;

use crate::support::Sandbox;

/// The site `lost` is dropped by `where`, the row with 99 has no weight, and times after 3 are held out.
const DATA: &str = "\
site,soil,dose,t,u,y,spoilt
S1,clay,2,0,3,8.9,0
S1,clay,2,1,1,5.0,0
S1,clay,2,2,1,4.0,0
S1,clay,2,3,0,2.0,0
S1,clay,2,4,3,4.3,0
S1,clay,2,5,0,0.9,0
lost,?,none,1,?,broken,?
S10,sand,4,0,1,9.7,0
S10,sand,4,1,1,7.0,0
S10,sand,4,2,2,6.0,0
S10,sand,4,3,2,4.7,0
S2,sand,5,0,0,10.1,0
S2,sand,5,1,2,8.7,0
S2,sand,5,2,2,99,1
S2,sand,5,3,1,4.1,0
S2,sand,5,4,0,2.1,0
S2,sand,5,5,2,3.3,0
";

/// Each site's name, dose and `u` by time, in natural order.
const SITES: [(&str, f64, &[f64]); 3] = [
    ("S1", 2.0, &[3.0, 1.0, 1.0, 0.0, 3.0, 0.0]),
    ("S2", 5.0, &[0.0, 2.0, 2.0, 1.0, 0.0, 2.0]),
    ("S10", 4.0, &[1.0, 1.0, 2.0, 2.0]),
];

// Four ways to say y = a dose exp(-k t) + u.
const FORMULA: &str = "kind = 'formula'\noutputs.y = 'a * dose * exp(-k * t) + u'";
const MAP: &str =
    "kind = 'map'\nstates.x = { initial = 'a * dose', next = 'x * exp(-k)' }\noutputs.y = 'x + u'";
const ODE: &str = "kind = 'ode'\nrtol = 1e-10\natol = 1e-12\n\
                   states.x = { initial = 'a * dose', rate = '-k * x' }\noutputs.y = 'x + u'";
const PROGRAM: &str = "kind = 'command'\ncommand = ['awk', '-f', 'model.awk']\nfiles = ['model.awk']\n\
                       outputs = ['y']\ninputs.u = {}";
const MODELS: [&str; 4] = [FORMULA, MAP, ODE, PROGRAM];

const SCRIPT: &str = r#"
function after(text, key) { return substr(text, index(text, "\"" key "\":") + length(key) + 3) }
function list(text, into) { return split(substr(text, 2, index(text, "]") - 2), into, ",") }
{
    input = after($0, "inputs")
    list(after(input, "values"), values)
    for (i = list(after(input, "times"), rows); i > 0; i--) u[rows[i] + 0] = values[i]
    count = list(after($0, "times"), times)
    for (i = 1; i <= count; i++) {
        y = after($0, "a") * after($0, "dose") * exp(-after($0, "k") * times[i]) + u[times[i] + 0]
        answer = answer sprintf("%s%.17g", i > 1 ? "," : "", y)
    }
    print "{\"y\": [" answer "]}"
}"#;

const STUDY: &str = r#"
[parameters]
k = { min = 0.1, max = 1, start = 0.4 }
a = { min = 1, max = 4, start = 2.5, per = "site" }
[objective]
weights = "1 - spoilt"
[data]
file = "data.csv"
by = "site"
where = "site != 'lost'"
holdout = "t > 3"
[experiment]
"#;
const FIT: &str = "kind = 'fit'\nmethod = 'lm'";

fn study(model: &str, experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("[model]\n{model}\n{STUDY}{experiment}"));
    sandbox.write("data.csv", DATA);
    sandbox.write("model.awk", SCRIPT);
    sandbox
}

fn exact(site: &str, time: f64, a: f64, k: f64) -> f64 {
    let (_, dose, u) = SITES.iter().find(|(name, ..)| *name == site).unwrap();
    a * dose * (-k * time).exp() + u[time as usize]
}
