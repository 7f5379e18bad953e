//! A model that is another program: what it is given, and how its answer is read.
//!
//! Nothing here starts a process. That is a [`Launcher`]'s work, and a thread has one only inside
//! [`with_launcher`], which a coordinator never calls.

mod batch;
mod context;
mod json;
mod keep;
mod load;
mod memo;
mod outcome;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};
use sinodal_formats::pest::{self, Instructions, Template};
use sinodal_method::{Domain, Spelled};

pub use batch::Batching;
pub use context::{External, Launcher, Row, Seeding, for_row, with_launcher, with_seeding};
pub use json::{ConditionData, Reply, to_json};
pub use keep::{KEPT_FOLDER, Keep, is_row_name};
pub use load::KIND;
pub use memo::Memo;
pub use outcome::{Answers, Flaw, Mishap, Outcome, Status, decode_outcome, encode_outcome, flaw_codes};

/// Where in an output folder failed evaluations are kept, a folder each.
pub const FAILURES_FOLDER: &str = "failed-evaluations";
/// For each status, so that a common cause cannot crowd out a rare one.
pub const FAILURES_KEPT: usize = 5;
/// In each of those, a [`FailureRecord`].
pub const FAILURE_RECORD: &str = "evaluation.json";
/// So much of its key names a failed evaluation.
const FAILURE_NAME_BYTES: usize = 4;

#[derive(Debug)]
pub struct Program {
    /// A hash of all that decides an outcome, the timeout included.
    pub id: String,
    /// Its share of the study's fingerprint.
    pub(crate) digest: String,
    /// Never empty.
    pub command: Vec<String>,
    /// By their safe names in an evaluation's folder.
    pub files: BTreeMap<String, File>,
    pub timeout: Option<Duration>,
    pub is_persistent: bool,
    pub batch: Option<Batching>,
    /// Whether its answer depends on its seed, where the study says.
    pub is_stochastic: Option<bool>,
    /// How many of a worker's threads one evaluation takes, where the study says.
    pub cores: Option<u32>,
    /// How many other workers try a point that fails.
    pub retries: u32,
    pub keep: Keep,
    /// Those among `files`.
    pub empty_folders: Vec<String>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) outputs: Vec<String>,
    /// Each with the file that it makes.
    pub(crate) templates: Vec<(String, Template)>,
    /// Each with the file that it reads. Their observations, end to end, are the outputs.
    pub(crate) instructions: Vec<(String, Instructions)>,
}

#[derive(Debug)]
pub struct File {
    pub content: Arc<[u8]>,
    pub is_executable: bool,
}

#[derive(Debug)]
pub(crate) struct Input {
    pub(crate) name: String,
    /// Of its narrowest field in any template.
    pub(crate) width: Option<usize>,
    /// How its values are spelled.
    pub(crate) domain: Domain,
}

impl Input {
    pub(crate) fn named(name: String) -> Input {
        Input { name, width: None, domain: Domain::Real }
    }

    /// The width that a value is rounded to. A whole number or a word fits, or fails.
    pub(crate) fn rounding_width(&self) -> Option<usize> {
        self.width.filter(|_| !self.domain.is_discrete())
    }
}

/// One evaluation. With the program, it decides the outcome.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Request {
    pub values: Vec<f64>,
    pub times: Vec<f64>,
    pub seed: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data: Option<ConditionData>,
    /// The row of the results, where the point is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<u64>,
    /// The folder of the outputs for the files that [`Keep`] picks, if this evaluation's are wanted.
    #[serde(skip)]
    pub kept_in: Option<String>,
}

/// What it takes to understand a failed evaluation, and to repeat it.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct FailureRecord {
    pub status: String,
    pub reason: String,
    pub command: Vec<String>,
    pub program: String,
    pub names: Vec<String>,
    #[serde(flatten)]
    pub request: Request,
}

/// The same for two evaluations exactly when one can answer for the other.
pub type Key = [u8; 16];

/// Where a failed evaluation is kept, from the output folder.
pub fn failure_folder(status: &str, key: Key) -> String {
    format!("{FAILURES_FOLDER}/{status}-{}", hex::encode(&key[..FAILURE_NAME_BYTES]))
}

/// The status of the failure that a folder of this name keeps. `None` for a name that no run gives.
pub fn status_of_failure(folder_name: &str) -> Option<&str> {
    let (status, digits) = folder_name.rsplit_once('-')?;
    (digits.len() == 2 * FAILURE_NAME_BYTES && flaw_codes().any(|code| code == status)).then_some(status)
}

impl Program {
    pub fn key(&self, request: &Request) -> Key {
        let mut hash = Sha256::new().chain_update(&self.id).chain_update(request.seed.to_le_bytes());
        request.values.iter().chain(&request.times).for_each(|number| hash.update(number.to_le_bytes()));
        if let Some(data) = &request.data {
            hash.update(serde_json::to_vec(data).expect("plain data can always be written to memory"));
        }
        request.index.iter().for_each(|index| hash.update(format!("row {index}")));
        let digest = hash.finalize();
        std::array::from_fn(|index| digest[index])
    }

    /// Whether a request from outside has a value for each input.
    pub fn accepts(&self, request: &Request) -> bool {
        request.values.len() == self.inputs.len()
    }

    /// Whether an outcome from outside has a value for each output and time.
    pub fn could_give(&self, request: &Request, outcome: &Outcome) -> bool {
        let count = self.outputs.len() * request.times.len().max(1);
        !outcome.as_ref().is_ok_and(|values| values.len() != count)
    }

    /// The filled-in templates, by name.
    pub fn input_files(&self, request: &Request) -> Result<Vec<(&str, Vec<u8>)>, Mishap> {
        if self.templates.is_empty() {
            return Ok(Vec::new());
        }
        let text = |(input, &value): (&Input, &f64)| {
            let width = input.width.unwrap_or(usize::MAX);
            let fitted = match input.domain.spell(value) {
                Spelled::Real(_) => pest::write_number(value, width).ok_or_else(|| format!("{value:e}")),
                other => match other.to_string() {
                    text if text.len() <= width => Ok(text),
                    text => Err(text),
                },
            };
            fitted.map_err(|shown| {
                let reason = format!("{} = {shown} does not fit a field of {width} characters", input.name);
                Status::FieldTooNarrow.because(reason)
            })
        };
        let texts: Vec<String> =
            self.inputs.iter().zip(&request.values).map(text).collect::<Result<_, _>>()?;
        Ok(self.templates.iter().map(|(name, template)| (name.as_str(), template.fill(&texts))).collect())
    }

    /// What the program is sent for some requests, with its line break.
    pub fn request_line(&self, requests: &[Request]) -> Vec<u8> {
        if self.batch.is_some() { self.batch_line(requests) } else { self.point_line(&requests[0]) }
    }

    /// The answers of a program that has ended well. `read` gives a file of its folder.
    pub fn answers(
        &self,
        requests: &[Request],
        reply: &Reply,
        read: impl Fn(&str) -> std::io::Result<Vec<u8>>,
    ) -> Answers {
        let times = requests[0].times.len();
        if self.batch.is_some() {
            return batch::answers(reply, &self.outputs, times, requests.len());
        }
        if self.instructions.is_empty() {
            return Ok(vec![Ok(reply.values(&self.outputs, times)?)]);
        }
        let mut values = Vec::with_capacity(self.outputs.len());
        for (name, instructions) in &self.instructions {
            let content = read(name).map_err(|error| match error.kind() {
                std::io::ErrorKind::NotFound => Status::BadOutput.because(format!("it did not write {name}")),
                _ => Status::BadOutput.because(format!("cannot read {name}: {error}")),
            })?;
            let fault = |fault| Status::BadOutput.because(format!("{name}: {fault}"));
            instructions.read(&content, &mut values).map_err(fault)?;
        }
        Ok(vec![Ok(values)])
    }

    pub fn flaw_of(&self, outcome: &Outcome) -> Option<Flaw> {
        match outcome {
            Err(mishap) => Some((mishap.status.code(), mishap.reason.clone())),
            Ok(values) => {
                let output =
                    values.iter().position(|value| !value.is_finite())? * self.outputs.len() / values.len();
                Some((outcome::NOT_FINITE, format!("`{}` is not a finite number", self.outputs[output])))
            }
        }
    }

    pub fn record_of(&self, request: &Request, (status, reason): Flaw) -> FailureRecord {
        FailureRecord {
            status: status.to_owned(),
            reason,
            command: self.command.clone(),
            program: self.id.clone(),
            names: self.inputs.iter().map(|input| input.name.clone()).collect(),
            request: request.clone(),
        }
    }

    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }
}

impl FailureRecord {
    pub fn to_json(&self) -> Vec<u8> {
        serde_json::to_vec_pretty(self).expect("plain data can always be written to memory")
    }
}
