//! Loads studies whose files come from libFuzzer. `fuzz/run` builds and starts it.

#![no_main]

mod parsers;

use std::path::Path;
use std::sync::LazyLock;

use sinodal_config::Bundle;
use sinodal_experiment::Study;
use sinodal_model::Simd;
use sinodal_program::{Program, Reply, Request};

use crate::parsers::{PARSERS, Parser};

/// A form feed parts the files of one input.
const FILE_BREAK: u8 = 0x0C;

static PARSER: LazyLock<&Parser> = LazyLock::new(|| {
    let name = std::env::var("PARSER").unwrap_or_default();
    PARSERS.iter().find(|parser| parser.name == name).expect("PARSER names one of those in parsers.rs")
});

/// The parser's study, among all the files of the examples and the tests.
static SOUND: LazyLock<Bundle> = LazyLock::new(|| {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let list = |folder: &Path| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut folders = Vec::from_iter(list(&root.join("examples")).filter(|path| path.is_dir()));
    folders.sort();
    folders.extend(["tests/petab", "tests/meshes"].map(|folder| root.join(folder)));
    let mut bundle = Bundle { entry: "study.toml".into(), ..Bundle::default() };
    for path in folders.iter().flat_map(|folder| list(folder)).filter(|path| path.is_file()) {
        let name = path.file_name().unwrap().to_string_lossy().into_owned();
        bundle.files.insert(name, std::fs::read(path).unwrap().into());
    }
    bundle.files.insert(bundle.entry.clone(), PARSER.study.as_bytes().into());
    bundle
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut bundle = SOUND.clone();
    for (name, part) in PARSER.files.iter().zip(input.splitn(PARSER.files.len(), |&byte| byte == FILE_BREAK))
    {
        match name.strip_prefix("--set ") {
            Some(key) => bundle.overrides.push(format!("{key}{}", String::from_utf8_lossy(part))),
            None => drop(bundle.files.insert(name.to_string(), part.into())),
        }
    }
    match Study::from_bundle(&bundle, Simd::Off) {
        Ok(study) => {
            if PARSER.is_cheap {
                sinodal_experiment::trial(&study);
            }
            let output = bundle.files.get("output").map_or(&[][..], |output| output);
            study.programs().for_each(|program| exchange(program, output));
        }
        Err(problems) => {
            assert!(!problems.is_empty());
            for problem in problems {
                assert!(!problem.message.is_empty() && !problem.help.is_empty(), "{problem}");
                assert!(problem.place.is_none_or(|place| place.text.get(place.span).is_some()));
            }
        }
    }
});

/// Writes a program's input and reads `output` as its answer, without running it.
fn exchange(program: &Program, output: &[u8]) {
    let mut request = Request { seed: 1, ..Request::default() };
    while !program.accepts(&request) {
        request.values.push(-1.0 / 3.0);
    }
    drop(program.input_files(&request));
    let mut reply = Reply::default();
    reply.feed(output);
    // A program with instruction files is never asked for times.
    let most_times = if PARSER.name == "pest" { 0 } else { 2 };
    for times in [Vec::new(), vec![1.0; most_times]] {
        let request = Request { times, ..request.clone() };
        let requests = vec![request; if program.batch.is_some() { 2 } else { 1 }];
        drop(program.request_line(&requests));
        let outcomes = program.answers(&requests, &reply, |_| Ok(output.to_vec())).unwrap_or_default();
        assert!(outcomes.iter().all(|outcome| program.could_give(&requests[0], outcome)));
    }
}
