//! `[model]` of kind `command`: a program, its files, and how values reach it and come back.

mod pest;
mod precision;
mod truth;

use sinodal_model::Simulator;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use sinodal_config::keys::Role;
use sinodal_config::tree::Value;
use sinodal_config::wording::{counted, quoted};
use sinodal_config::{Bundle, Checked, DATA_LAYER, Field, Files, Table, borrowed, check_all, keys};
use sinodal_method::{Domain, Rounding};
use sinodal_order::CollectTree;
use sinodal_problem::{Evaluator, Parameter};
use sinodal_study::model_keys::{DERIVED, END, INPUTS, LET, START};
use sinodal_study::times::Clock;
use sinodal_study::{Build, Coefficient, Given, Hooks, Parameters, Setup, SimulatorKind, Timing, TruthError};

use crate::{Batching, ConditionData, External, File, Input, Keep, Program, Status, to_json};

pub const KIND: SimulatorKind = SimulatorKind {
    name: "command",
    keys: KEYS,
    read,

    explain: |code| Status::ALL.into_iter().find(|status| status.code() == code).map(Status::explanation),
};

const LARGEST_BATCH: u64 = 1_000_000;
const MEASURED: &str = "auto";

keys! { KEYS:
    /// An external program.
    MODEL_KIND = "kind": Among(&["command"]);
    /// The program and its arguments, which no shell reads.
    COMMAND = "command": List(&Text);
    // Each is in the program's id, under the name that it has here.
    /// Files and folders to copy to where the program runs.
    FILES = "files": OneOrList(&Text);
    /// The time allowed for one evaluation, as in "30s" or "2h".
    TIMEOUT = "timeout": Text => Incidental;
    /// How many of a worker's threads one evaluation takes.
    CORES = "cores": Count(1..=4096) = 1 => Incidental;
    /// How many other workers try a point that fails.
    RETRIES = "retries": Count(0..=100) = 1 => Incidental;
    /// Patterns of the files to bring back from each evaluation.
    KEEP = "keep": OneOrList(&Text) => Incidental;
    /// Whether to keep the program running, and send it line after line.
    PERSISTENT = "persistent": Boolean = false;
    /// Send the program lists of up to this many points, or with "auto" of as many as it answers in a moment.
    BATCH = "batch": Either(&[&Count(1..=LARGEST_BATCH), &Among(&[MEASURED])]) => Incidental;
    /// Whether its answer depends on its seed. Left out, an analysis or a fit tries other seeds to find out.
    STOCHASTIC = "stochastic": Boolean;
    /// The names that the program prints; or, with `instructions`, named expressions.
    OUTPUTS = "outputs": Either(&[&OneOrList(&Text), &Ordered(&Expression)]);
    ..pest::KEYS;
    ..LET;
    ..DERIVED;
    ..INPUTS;
    ..START;
    ..END;
}

impl Hooks for Program {
    fn around_truth(
        &self,
        build: Build,
        seed: u64,
        fingerprint: &mut String,
        files: &mut Files,
    ) -> Result<Evaluator, TruthError> {
        let (evaluator, truth) = truth::Recorder::around(files, seed, build);
        *fingerprint = truth.fingerprint(fingerprint, self);
        evaluator.map_err(|error| (error, truth.mishap().map(|mishap| mishap.reason)))
    }

    fn given(self: Arc<Self>, given: Given) -> Arc<dyn Simulator> {
        Arc::new(External { program: self, data: Some(ConditionData::of(given)) })
    }

    fn roundings(&self, written: &Parameters, free: &[Parameter]) -> Vec<Option<Rounding>> {
        precision::roundings(self, written, free)
    }
}

fn read<'a>(table: &Table<'a>, parameters: &Parameters<'a>, files: &mut Files) -> Checked<Setup<'a>> {
    let mut empty_folders = Vec::new();
    let copies = table
        .read(FILES, |field| read_files(field, files, &mut empty_folders))
        .map(Option::unwrap_or_default);
    let templates = pest::read_templates(table, parameters, files);
    let instructions = pest::read_instructions(table, files);
    let command = (table.require(COMMAND, "write command = [\"python3\", \"model.py\"]"))
        .and_then(|field| read_command(field, borrowed(&copies)));
    let timeout = table.read(TIMEOUT, read_timeout);
    let (is_persistent, batch) =
        (read_persistent(table), table.read(BATCH, |field| read_batch(field, table)));
    let is_stochastic = table.value(STOCHASTIC);
    let (cores, retries, keep) = (table.value(CORES), table.value(RETRIES), table.read(KEEP, Keep::read));
    let (states, instructions, timing) = match instructions? {
        Some(read) => (Ok(read.observations), read.files, Timing::Timeless),
        None => (read_outputs(table), Vec::new(), Timing::Either),
    };
    let start =
        if timing == Timing::Either { table.read(START, |field| START.read(field)) } else { Ok(None) };
    let (mut inputs, coefficients, templates) = match templates? {
        Some(read) => (read.inputs, read.coefficients, read.files),
        None => {
            let names = parameters.names().into_iter().map(str::to_owned);
            let inputs = names.clone().map(Input::named).collect();
            (inputs, names.map(Coefficient::Named).collect(), Vec::new())
        }
    };

    give_domains(&mut inputs, parameters, table.peek(STOCHASTIC).is_some());
    let (states, mut copies) = (states?, copies?);
    // An output left by an earlier run must never pass for this one's.
    for name in templates.iter().map(|(name, _)| name).chain(instructions.iter().map(|(name, _)| name)) {
        copies.remove(name);
    }
    let mut program = Program {
        id: String::new(),
        digest: String::new(),
        command: command?,
        files: copies,
        empty_folders,
        timeout: timeout?,
        is_persistent: is_persistent?,
        batch: batch?,
        is_stochastic: is_stochastic?,
        cores: table.peek(CORES).and(Some(cores? as u32)),
        retries: retries? as u32,
        keep: keep?.unwrap_or_default(),
        inputs,
        outputs: states.iter().map(|(name, _)| name.clone()).collect(),
        templates,
        instructions,
    };
    check_layout(&program, table)?;
    (program.id, program.digest) = identify(&program, table, files);
    let (outline, program) = (outline(&program), Arc::new(program));
    let start = start?.or(table.peek(END).map(|_| START.default_value()));
    Ok(Setup {
        simulator: Arc::new(External { program: program.clone(), data: None }),
        is_sent_data: program.templates.is_empty(),
        hooks: Some(program),
        states,
        inputs: coefficients,
        timing,
        clock: start.map_or(Clock::UNBOUNDED, |start| Clock { start, whole_steps: false }),
        outline,
    })
}

/// The first release sent the constant `20` as `20.0`, and a program may rely on that. So a study gets its whole
/// constants as written only if it uses something which that release lacked.
fn give_domains(inputs: &mut [Input], parameters: &Parameters, states_stochastic: bool) {
    if parameters.has_discrete() || states_stochastic {
        let domains: BTreeMap<&str, Domain> = parameters.domains().collect_tree();
        inputs
            .iter_mut()
            .for_each(|input| input.domain = domains.get(input.name.as_str()).cloned().unwrap_or_default());
    }
}

fn read_command(field: Field, copies: Checked<&BTreeMap<String, File>>) -> Checked<Vec<String>> {
    if !matches!(field.item.value, Value::List(_)) {
        let help = "no shell is involved, so list the words: command = [\"python3\", \"model.py\"]";
        return Err(field.wrong_type("a list of words", help));
    }
    let members = field.at_least_one()?;
    let words = check_all(members.iter().map(|member| match member.text()? {
        word if word.contains('\0') => Err(member.error("a word cannot hold a NUL", "remove it")),
        word => Ok(word.to_owned()),
    }))?;
    let (first, program) = (members[0], words[0].as_str());
    let (name, own) = (quoted(program), copies?.get(&Bundle::name_for(program)));
    match (program.contains('/') && !Bundle::is_absolute(program), own) {
        (true, None) => Err(first.error(
            format!("{name} is not among `files`, and the program runs in a folder that holds nothing else"),
            "list it under `files`, or give the absolute path that it has on the workers",
        )),
        (true, Some(file)) if !file.is_executable => {
            Err(first
                .error(format!("{name} is not executable"), "`chmod +x` it, or put its interpreter first"))
        }
        (false, Some(_)) if !Bundle::is_absolute(program) => Err(first.error(
            format!("{name} would be looked for on PATH, and not among `files`"),
            format!("write \"./{program}\""),
        )),
        _ if program.is_empty() => Err(first.error("the program has no name", "write it first in the list")),
        _ => Ok(words),
    }
}

/// A path keeps its place in the evaluation's folder. One from outside the study's folder goes to the top.
fn read_files(
    field: Field,
    files: &mut Files,
    empty_folders: &mut Vec<String>,
) -> Checked<BTreeMap<String, File>> {
    let mut copies: BTreeMap<String, File> = BTreeMap::new();
    check_all(field.members().into_iter().map(|member| {
        let written = member.text()?;
        let parts: Vec<&str> = written.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        let is_outside = Bundle::is_absolute(written) || parts.contains(&"..");
        let place = parts[if is_outside { parts.len().saturating_sub(1) } else { 0 }..].join("/");
        let path = member.item.span.source.resolve(written);
        if Bundle::is_safe_name(&place) && files.is_empty_folder(&path) {
            empty_folders.push(place);
            return Ok(());
        }
        for inner in files.inside(&path).unwrap_or_else(|| vec![String::new()]) {
            let (name, path) = (format!("{place}{inner}"), format!("{path}{inner}"));
            if !Bundle::is_safe_name(&name) || place.is_empty() {
                let help = "name a file or a folder, without `:` or `\\`; the study's own folder cannot be sent whole";
                return Err(member.error(format!("{} cannot be given to the program", quoted(&path)), help));
            }
            let content = files.open(&path, DATA_LAYER, Some(&member.item.span), member.notes)?.content.clone();
            // Every copy that the program is given is in its id.
            files.account_for(&path);
            let file = File { content: content.clone(), is_executable: files.is_executable(&path) };
            if copies.insert(name.clone(), file).is_some_and(|earlier| earlier.content != content) {
                return Err(member.error(format!("two files would be named {}", quoted(&name)), "rename one"));
            }
        }
        Ok(())
    }))?;
    Ok(copies)
}

fn read_timeout(field: Field) -> Checked<Duration> {
    let parsed = match &field.item.value {
        Value::Text(text) => humantime::parse_duration(text).ok(),
        _ => None,
    };
    let help = "write it with a unit, as in \"30s\", \"5m\" or \"2h\"";
    parsed.filter(|time| !time.is_zero()).ok_or_else(|| field.wrong_type("a length of time", help))
}

fn read_persistent(table: &Table) -> Checked<bool> {
    let is_persistent = table.value(PERSISTENT)?;
    if let Some(field) = table.peek(PERSISTENT).filter(|_| is_persistent)
        && [pest::TEMPLATES, pest::INSTRUCTIONS].into_iter().any(|key| table.peek(key).is_some())
    {
        let message = "a persistent program speaks JSON lines, and has no templates or instructions";
        return Err(field.key_error(message, "remove `persistent`"));
    }
    Ok(is_persistent)
}

fn read_batch(field: Field, table: &Table) -> Checked<Batching> {
    let clash = if [pest::TEMPLATES, pest::INSTRUCTIONS].into_iter().any(|key| table.peek(key).is_some()) {
        "a batch is a JSON line, so its program has no templates or instructions"
    } else if table.peek(KEEP).is_some() {
        "the points of a batch share one folder, so `keep` cannot tell their files apart"
    } else if matches!(field.item.value, Value::Text(_)) {
        return field.choice(&[(MEASURED, Batching::Measured)]);
    } else {
        return Ok(Batching::Full(field.whole(1, LARGEST_BATCH)? as usize));
    };
    Err(field.key_error(clash, "remove `batch`, and take one point at a time"))
}

fn read_outputs<'a>(table: &Table<'a>) -> Checked<Vec<(String, Field<'a>)>> {
    let help = "list the names that the program prints, as in outputs = [\"y\"]; or give `instructions`";
    let field = table.require(OUTPUTS, help)?;
    if field.is_table() {
        return Err(field.wrong_type("a list of names", help));
    }
    check_all(field.at_least_one()?.into_iter().map(|member| Ok((member.text()?.to_owned(), member))))
}

/// Or every worker would fail to make the folder.
fn check_layout(program: &Program, table: &Table) -> Checked<()> {
    let names: Vec<&String> =
        program.files.keys().chain(program.templates.iter().map(|(name, _)| name)).collect();
    let is_file =
        |name: &str| program.files.contains_key(name) || program.templates.iter().any(|(own, _)| own == name);
    let parents = names.iter().flat_map(|name| name.match_indices('/').map(|(at, _)| &name[..at]));
    let mut folders = parents.chain(program.empty_folders.iter().map(String::as_str));
    match folders.find(|folder| is_file(folder)) {
        Some(name) => {
            Err(table.error(format!("{} would be both a file and a folder", quoted(name)), "rename one"))
        }
        None => Ok(()),
    }
}

/// Its id and its digest.
fn identify(program: &Program, table: &Table, files: &mut Files) -> (String, String) {
    let copy = |(name, file): (&String, &File)| {
        (name.clone(), file.is_executable, Bundle::content_hash(&file.content))
    };
    let copies: Vec<_> = program.files.iter().map(copy).collect();
    let names: Vec<&str> = program.inputs.iter().map(|input| input.name.as_str()).collect();
    let timeout = program.timeout.map(|timeout| timeout.as_secs_f64());
    let digests = pest::digests(table, files);
    // The same number may stand for another word.
    let spelling = |input: &Input| match &input.domain {
        Domain::Real => None,
        Domain::Words(words) => Some(serde_json::json!([input.name, words[..]])),
        domain => Some(serde_json::json!([input.name, to_json(domain.spell(0.0))])),
    };
    let spellings: Vec<_> = program.inputs.iter().filter_map(spelling).collect();
    let hash = |timeout: Option<f64>| {
        let Program { command, is_persistent, outputs, .. } = program;
        let mut all = serde_json::json!([command, copies, timeout, is_persistent, names, outputs, digests]);
        if !spellings.is_empty() {
            all = serde_json::json!([all, spellings]);
        }
        Bundle::content_hash(all.to_string().as_bytes())
    };
    (hash(timeout), hash(timeout.filter(|_| files.fingerprints(Role::Incidental))))
}

fn outline(program: &Program) -> String {
    let mut parts = vec![format!("`{}`", program.command.join(" "))];
    let counts = [
        (program.files.len(), "file"),
        (program.templates.len(), "template"),
        (program.instructions.len(), "instruction file"),
    ];
    parts
        .extend(counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)));
    parts.extend(program.is_persistent.then(|| "persistent".to_owned()));
    parts.extend(program.batch.map(|batch| format!("batches of up to {}", counted(batch.most(), "point"))));
    parts.extend((program.is_stochastic == Some(true)).then(|| "stochastic".to_owned()));
    parts.extend(program.cores.map(|cores| counted(cores as usize, "core")));
    parts.push(match program.timeout {
        Some(timeout) => format!("timeout {}", humantime::format_duration(timeout)),
        None => "no timeout".to_owned(),
    });
    parts.join(", ")
}
