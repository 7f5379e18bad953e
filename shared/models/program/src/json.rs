//! The line that a program is sent, and the line that it prints.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sinodal_method::Spelled;
use sinodal_model::Between;
use sinodal_study::Given;

use crate::{Mishap, Outcome, Program, Request, Status};

const LONGEST_LINE: usize = 64 << 20;
const LONGEST_QUOTE: usize = 200;

/// What the data say of one condition, as a program is told it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConditionData {
    pub(crate) condition: Option<String>,
    pub(crate) settings: Map<String, Value>,
    inputs: Map<String, Value>,
}

impl ConditionData {
    pub(crate) fn of(Given { condition, settings, inputs }: Given) -> ConditionData {
        let inputs = inputs.into_iter().map(|(name, signal)| {
            let between = if signal.between == Between::Hold { "hold" } else { "linear" };
            (name, json!({ "times": signal.times, "values": signal.values, "between": between }))
        });
        let settings = settings.into_iter().map(|(name, value)| (name, value.into()));
        ConditionData { condition, settings: settings.collect(), inputs: inputs.collect() }
    }
}

impl Program {
    pub(crate) fn point_line(&self, request: &Request) -> Vec<u8> {
        let parameters: Map<String, Value> = self
            .inputs
            .iter()
            .zip(&request.values)
            .map(|(input, &value)| (input.name.clone(), to_json(input.domain.spell(value))))
            .chain(request.data.iter().flat_map(|data| data.settings.clone()))
            .collect();
        let mut line = json!({ "parameters": parameters, "seed": request.seed });
        request.shared_keys().for_each(|(key, value)| line[key] = value);
        if let Some(index) = request.index {
            line["index"] = index.into();
        }
        format!("{line}\n").into_bytes()
    }
}

impl Request {
    /// Those of its line that every point of a batch has in common.
    pub(crate) fn shared_keys(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let times = (!self.times.is_empty()).then(|| ("times", self.times.as_slice().into()));
        let condition =
            self.data.as_ref().and_then(|data| Some(("condition", data.condition.as_deref()?.into())));
        let inputs = self.data.as_ref().filter(|data| !data.inputs.is_empty());
        [times, condition, inputs.map(|data| ("inputs", data.inputs.clone().into()))].into_iter().flatten()
    }
}

/// A value as a program is sent it, and as a summary shows it.
pub fn to_json(value: Spelled) -> Value {
    match value {
        Spelled::Real(value) => value.into(),
        Spelled::Whole(value) => value.into(),
        Spelled::Boolean(value) => value.into(),
        Spelled::Word(word) => word.into(),
    }
}

/// Picks the last JSON object out of stdout as it arrives, in bounded memory. An object begins a line,
/// and may span several. Lines that do not begin with `{` are passed over.
#[derive(Default)]
pub struct Reply {
    last: Vec<u8>,
    objects: usize,
    /// The object that has begun and not ended.
    open: Vec<u8>,
    depth: usize,
    place: Place,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    LineStart,
    Chatter,
    Object,
    Text,
    Escape,
}

impl Reply {
    pub fn feed(&mut self, mut bytes: &[u8]) {
        while let Some((&byte, rest)) = bytes.split_first() {
            bytes = rest;
            self.place = match (self.place, byte) {
                (Place::LineStart, b' ' | b'\t' | b'\r' | b'\n') => Place::LineStart,
                (Place::LineStart, b'{') => {
                    (self.open, self.depth) = (vec![byte], 1);
                    Place::Object
                }
                (Place::Chatter, b'\n') => Place::LineStart,
                (Place::LineStart | Place::Chatter, _) => {
                    bytes = &bytes[bytes.iter().position(|&byte| byte == b'\n').unwrap_or(bytes.len())..];
                    Place::Chatter
                }
                _ if self.open.len() >= LONGEST_LINE => Place::Chatter,
                (place, _) => self.extend(place, byte),
            };
        }
    }

    fn extend(&mut self, place: Place, byte: u8) -> Place {
        self.open.push(byte);
        match (place, byte) {
            (Place::Text, b'\\') => return Place::Escape,
            (Place::Text, b'"') => {}
            (Place::Text | Place::Escape, _) | (_, b'"') => return Place::Text,
            (_, b'{') => self.depth += 1,
            (_, b'}') => self.depth -= 1,
            _ => {}
        }
        if self.depth > 0 {
            return Place::Object;
        }
        self.last = std::mem::take(&mut self.open);
        self.objects += 1;
        Place::LineStart
    }

    /// How many whole objects there have been.
    pub fn count(&self) -> usize {
        self.objects
    }

    pub(crate) fn object(&self) -> Result<Map<String, Value>, Mishap> {
        let bad = |reason: String| Status::BadOutput.because(reason);
        if !self.open.is_empty() {
            return Err(bad("its JSON object is unfinished, or longer than 64 MiB".into()));
        }
        if self.objects == 0 {
            return Err(bad("it printed no line that begins with {".into()));
        }
        serde_json::from_slice(&self.last)
            .or_else(|_| serde_json::from_slice(&with_nulls(&self.last)))
            .map_err(|error| {
                bad(format!("it printed `{}`: {error}", brief(&String::from_utf8_lossy(&self.last))))
            })
    }

    /// `times` is how many the program was sent.
    pub(crate) fn values(&self, outputs: &[String], times: usize) -> Outcome {
        let object = self.object()?;
        error_in(&object, outputs).map_or(Ok(()), refusal)?;
        let mut values = Vec::with_capacity(outputs.len() * times.max(1));
        for name in outputs {
            append(name, output_in(&object, name)?, times, &mut values)?;
        }
        Ok(values)
    }
}

/// The key `error`, unless an output has that name.
pub(crate) fn error_in<'a>(object: &'a Map<String, Value>, outputs: &[String]) -> Option<&'a Value> {
    object.get("error").filter(|_| !outputs.iter().any(|name| name == "error"))
}

/// Any `error` but null refuses the point.
pub(crate) fn refusal(error: &Value) -> Result<(), Mishap> {
    match error {
        Value::Null => Ok(()),
        Value::String(why) => Err(Status::Declined.because(brief(why))),
        why => Err(Status::Declined.because(brief(&why.to_string()))),
    }
}

pub(crate) fn output_in<'a>(object: &'a Map<String, Value>, name: &str) -> Result<&'a Value, Mishap> {
    object.get(name).ok_or_else(|| Status::BadOutput.because(format!("its answer has no `{name}`")))
}

/// R prints one number as a list of one, and a list of one as a number.
pub(crate) fn append(name: &str, value: &Value, times: usize, values: &mut Vec<f64>) -> Result<(), Mishap> {
    let members = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    if members.len() != times.max(1) {
        let expected = if times == 0 { "one".to_owned() } else { format!("one for each of {times} times") };
        return Err(
            Status::BadOutput.because(format!("`{name}` has {} values, not {expected}", members.len()))
        );
    }
    for member in members {
        let number = member.as_f64().or(member.is_null().then_some(f64::NAN));
        let not_a_number = || format!("`{name}` holds {}, which is not a number", brief(&member.to_string()));
        values.push(number.ok_or_else(|| Status::BadOutput.because(not_a_number()))?);
    }
    Ok(())
}

/// Python prints `NaN` and `Infinity`, which JSON lacks.
fn with_nulls(mut json: &[u8]) -> Vec<u8> {
    let (mut mended, mut is_in_text) = (Vec::new(), false);
    while let Some(&byte) = json.first() {
        let word =
            ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| json.starts_with(word.as_bytes()));
        if let Some(word) = word.filter(|_| !is_in_text) {
            mended.extend(b"null");
            json = &json[word.len()..];
            continue;
        }
        is_in_text ^= byte == b'"';
        let (kept, rest) = json.split_at(if byte == b'\\' { json.len().min(2) } else { 1 });
        mended.extend(kept);
        json = rest;
    }
    mended
}

fn brief(text: &str) -> String {
    text.chars().take(LONGEST_QUOTE).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(stdout: &str, times: usize) -> Outcome {
        let (mut whole, mut in_pieces) = (Reply::default(), Reply::default());
        whole.feed(stdout.as_bytes());
        stdout.as_bytes().chunks(1).for_each(|piece| in_pieces.feed(piece));
        assert_eq!((&whole.last, whole.objects), (&in_pieces.last, in_pieces.objects));
        whole.values(&["y".to_owned()], times)
    }

    #[test]
    fn the_last_object_is_the_answer() {
        for stdout in [
            "{\"y\": 2.5}",
            "starting {\"y\": 1}\n{\"y\": 2.5, \"note\": \"} \\\" {\"}\r\ndone\n",
            "{\"y\": 1}\n  {\n \"y\": [2.5],\n \"more\": {}, \"error\": null\n}\n",
        ] {
            assert_eq!(read(stdout, 0), Ok(vec![2.5]), "{stdout}");
        }
        assert_eq!(read("{\"y\": [1, 2e3]}", 2), Ok(vec![1.0, 2000.0]));
        let values = read("{\"y\": [NaN, -Infinity, null, 1], \"NaN\": 0}", 4).unwrap();
        assert!(values[..3].iter().all(|value| value.is_nan()) && values[3] == 1.0);
    }

    #[test]
    fn anything_else_is_a_failure_with_its_reason() {
        for (stdout, times, status, reason) in [
            ("", 0, Status::BadOutput, "no line"),
            ("2.5\n", 0, Status::BadOutput, "no line"),
            ("{\"y\": 1}\n{\"y\": 2", 0, Status::BadOutput, "unfinished"),
            ("{'y': 2.5}", 0, Status::BadOutput, "it printed `{'y'"),
            ("{\"y\": 1.5abc}", 0, Status::BadOutput, "it printed"),
            ("{\"Y\": 2.5}", 0, Status::BadOutput, "no `y`"),
            ("{\"y\": \"2.5\"}", 0, Status::BadOutput, "not a number"),
            ("{\"y\": 2.5}", 3, Status::BadOutput, "each of 3 times"),
            ("{\"y\": [1, 2]}", 0, Status::BadOutput, "2 values"),
            ("{\"y\": 1, \"error\": \"dry cell\"}", 0, Status::Declined, "dry cell"),
        ] {
            let mishap = read(stdout, times).unwrap_err();
            assert!(mishap.status == status && mishap.reason.contains(reason), "{stdout}: {mishap:?}");
        }
    }
}
