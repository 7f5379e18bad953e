//! Whatever is done to a study, loading it gives a study or well-formed errors, and never a panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use sinodal_model::Simd;

use super::{Case, formula, ode, sweep, synthetic};
use crate::Study;

const SCRAPS: &[&str] = &[
    "",
    "\n",
    "\r",
    "\"",
    "'",
    "\"\"\"",
    "\\",
    "[",
    "]",
    "{",
    "}",
    "=",
    ",",
    ".",
    "#",
    "-",
    "(",
    "^",
    "β",
    ";",
    "\t",
    "  ",
    "1,234",
    "03/04/2020",
    "\u{FEFF}",
    "\0",
    "0",
    "1e308",
    "nan",
    "t",
    "P",
    "a",
    "y",
    "observed",
];
const KEYS: &[&str] = &[
    "seed",
    "model",
    "model.kind",
    "model.start",
    "model.end",
    "model.let",
    "model.let.t",
    "model.let.room",
    "model.states",
    "model.states.P",
    "model.states.n.initial",
    "model.outputs",
    "model.outputs.y",
    "model.outputs.t",
    "model.outputs.objective",
    "parameters",
    "parameters.a",
    "parameters.t",
    "parameters.r.min",
    "parameters.a.scale",
    "parameters.a.prior",
    "data",
    "data.file",
    "data.time",
    "data.columns",
    "data.columns.t",
    "data.columns.y",
    "data.truth",
    "data.times",
    "data.outputs",
    "objective",
    "objective.sigma",
    "objective.minimize",
    "objective.constraints",
    "experiment.kind",
    "experiment.times",
    "experiment.design",
    "experiment.levels",
    "experiment.file",
    "experiment.responses",
    "experiment.method",
    "methods",
    "methods.es",
];
const VALUES: &[&str] = &[
    "0",
    "-1",
    "2",
    "1e308",
    "-1e308",
    "1e-320",
    "true",
    "{}",
    "[]",
    "[[]]",
    "[0, 2]",
    "{a=1}",
    "{r=2}",
    "{start=1}",
    "{from=0,to=2,count=3}",
    "{mean=1,sd=1}",
    "t",
    "x",
    "y",
    "P",
    "n",
    "a",
    "observed",
    "a<=1",
    "1/0",
    "log",
    "formula",
    "ode",
    "map",
    "simulate",
    "sweep",
    "fit",
    "table",
    "objective",
    "data.csv",
    "es",
];

const RASTER_SCRAPS: &[&str] = &[
    "",
    "\n",
    "\r",
    " ",
    ",",
    "-",
    "0",
    "NA",
    "1e308",
    "999999999",
    "\u{A0}",
    "é",
    "ncols",
    "xllcenter 1\n",
];
const SBML_SCRAPS: &[&str] = &[
    "",
    "<apply/>",
    "<ci>x</ci>",
    "<cn>1e999</cn>",
    "<cn type='rational'>1<sep/></cn>",
    "<log/>",
    "<minus/>",
    "<piecewise/>",
    "<csymbol/>",
    "<math/>",
    "<parameter id='x'/>",
    "<rateRule variable='cell'/>",
    "<é/>",
];

const SOUND_CASES: [fn() -> Case; 4] = [ode, formula, synthetic, sweep];

fn dengue(map: &str) -> Case {
    Case::of(include_str!("../../../../../examples/dengue/study.toml")).file("synthetic-land.asc", map)
}

fn spliced(content: &[u8], position: Index, length: usize, scrap: &str) -> Vec<u8> {
    let start = position.index(content.len() + 1);
    [&content[..start], scrap.as_bytes(), &content[content.len().min(start + length)..]].concat()
}

fn loads_or_explains(case: &Case) {
    let Err(errors) = Study::from_bundle(&case.0, Simd::Off) else { return };
    assert!(!errors.is_empty());
    for error in errors {
        assert!(!error.message.is_empty() && !error.help.is_empty(), "{error}");
        assert!(error.place.is_none_or(|place| place.text.get(place.span).is_some()));
    }
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn mangled_files(
        which in 0..SOUND_CASES.len(),
        cuts in prop::collection::vec((any::<Index>(), any::<Index>(), 0..6usize, select(SCRAPS)), 1..4),
    ) {
        let mut case = SOUND_CASES[which]();
        for (file, position, length, scrap) in cuts {
            let (name, content) = case.0.files.iter().nth(file.index(case.0.files.len())).unwrap();
            case = case.clone().file(name, spliced(content, position, length, scrap));
        }
        loads_or_explains(&case);
    }

    #[test]
    fn mangled_rasters(
        has_header in any::<bool>(),
        cuts in prop::collection::vec((any::<Index>(), 0..6usize, select(RASTER_SCRAPS)), 1..4),
    ) {
        let mut case = if has_header {
            dengue("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 100\nNODATA_value -1\n1 2\n3 -1\n")
        } else {
            dengue("1,2\n3,\n").set("model.cell_size=100")
        };
        for (position, length, scrap) in cuts {
            let map = spliced(&case.0.files["synthetic-land.asc"], position, length, scrap);
            case = case.file("synthetic-land.asc", map);
        }
        loads_or_explains(&case);
    }

    /// A scrap goes between two tags, so that the XML stays sound and the SBML is reached.
    #[test]
    fn mangled_sbml(changes in prop::collection::vec((any::<Index>(), select(SBML_SCRAPS)), 1..3)) {
        let mut case = Case::of("extends = 'problem.yaml'");
        for (name, text) in super::petab::FILES {
            let mut tags = Vec::from_iter(text.split_inclusive('>'));
            for &(position, scrap) in changes.iter().filter(|_| name == "model.xml") {
                let position = position.index(tags.len());
                tags.splice(position..position + usize::from(tags[position].ends_with("/>")), [scrap]);
            }
            case = case.file(name, tags.concat());
        }
        loads_or_explains(&case);
    }

    #[test]
    fn mangled_values(which in 0..SOUND_CASES.len(), changes in prop::collection::vec((select(KEYS), select(VALUES)), 1..4)) {
        let case = SOUND_CASES[which]();
        loads_or_explains(&changes.iter().fold(case, |case, (key, value)| case.set(&format!("{key}={value}"))));
    }

    #[test]
    fn mangled_overrides(scraps in prop::collection::vec(select(SCRAPS), 0..8)) {
        loads_or_explains(&ode().set(&scraps.concat()));
        loads_or_explains(&ode().set(&format!("model.let.room={}", scraps.concat())));
    }
}
