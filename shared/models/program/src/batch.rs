//! Many points in one line: where a single request or answer has a value, a batch has a list of them.

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::json::{append, error_in, output_in, refusal};
use crate::{Answers, Mishap, Outcome, Program, Reply, Request, Status, to_json};

/// How many points a program is sent at once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Batching {
    /// So many wherever there are, since a request may cost the same however few it has.
    Full(usize),
    /// As many as the program answers in a moment, since its cost is by the point.
    Measured,
}

impl Batching {
    pub fn most(self) -> usize {
        const MOST_MEASURED: usize = 1024;
        if let Batching::Full(size) = self { size } else { MOST_MEASURED }
    }

    pub fn least(self) -> usize {
        if let Batching::Full(size) = self { size } else { 1 }
    }

    /// The size to follow one that went well in `seconds`.
    pub fn next_size(self, size: u64, seconds: f64) -> u64 {
        /// A hundred times what a request itself costs.
        const MEASURED_SECONDS: f64 = 0.01;
        /// Quick first points prove little.
        const GROWTH: u64 = 4;
        let wanted =
            if self == Batching::Measured { size as f64 * MEASURED_SECONDS / seconds } else { f64::MAX };
        (wanted as u64).clamp(1, (GROWTH * size).min(self.most() as u64))
    }
}

/// A list that is written as it is made.
struct Column<'a, T>(&'a [Request], &'a dyn Fn(&Request) -> T);

impl<T: Serialize> Serialize for Column<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(self.1))
    }
}

/// Adds a member to the object that `line` ends in.
fn write_member(line: &mut Vec<u8>, key: &str, value: &impl Serialize) {
    const INFALLIBLE: &str = "plain data can always be written to memory";
    if line.last() != Some(&b'{') {
        line.push(b',');
    }
    serde_json::to_writer(&mut *line, key).expect(INFALLIBLE);
    line.push(b':');
    serde_json::to_writer(line, value).expect(INFALLIBLE);
}

impl Program {
    pub(crate) fn batch_line(&self, requests: &[Request]) -> Vec<u8> {
        let (first, mut line) = (&requests[0], br#"{"parameters":{"#.to_vec());
        for (at, input) in self.inputs.iter().enumerate() {
            let value = |request: &Request| to_json(input.domain.spell(request.values[at]));
            write_member(&mut line, &input.name, &Column(requests, &value));
        }
        for (name, value) in first.data.iter().flat_map(|data| &data.settings) {
            write_member(&mut line, name, &vec![value; requests.len()]);
        }
        line.push(b'}');
        write_member(&mut line, "seed", &Column(requests, &|request| request.seed));
        first.shared_keys().for_each(|(key, value)| write_member(&mut line, key, &value));
        if first.index.is_some() {
            write_member(&mut line, "index", &Column(requests, &|request| request.index));
        }
        line.extend(b"}\n");
        line
    }
}

/// `times` and `points` are how many the program was sent.
pub(crate) fn answers(reply: &Reply, outputs: &[String], times: usize, points: usize) -> Answers {
    let object = reply.object()?;
    let room = || Vec::with_capacity(outputs.len() * times.max(1));
    let mut outcomes: Vec<Outcome> = match error_in(&object, outputs) {
        Some(errors @ Value::Array(_)) => {
            by_point("error", errors, points)?.iter().map(|error| refusal(error).map(|()| room())).collect()
        }
        error => {
            error.map_or(Ok(()), refusal)?;
            (0..points).map(|_| Ok(room())).collect()
        }
    };
    if outcomes.iter().any(Result::is_ok) {
        for name in outputs {
            for (outcome, value) in
                outcomes.iter_mut().zip(by_point(name, output_in(&object, name)?, points)?)
            {
                outcome.as_mut().map_or(Ok(()), |values| append(name, value, times, values))?;
            }
        }
    }
    Ok(outcomes)
}

/// R prints a list of one as its member.
fn by_point<'a>(name: &str, value: &'a Value, points: usize) -> Result<&'a [Value], Mishap> {
    match value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        entries if entries.len() == points => Ok(entries),
        entries => Err(Status::BadOutput
            .because(format!("`{name}` has {} entries, and the batch has {points}", entries.len()))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(stdout: &str, times: usize, points: usize) -> Answers {
        let mut reply = Reply::default();
        reply.feed(stdout.as_bytes());
        answers(&reply, &["y".to_owned(), "z".to_owned()], times, points)
    }

    #[test]
    fn each_point_has_its_own_values_or_its_own_error() {
        let dry = || Err(Status::Declined.because("dry"));
        assert_eq!(read(r#"{"y": [1, 2], "z": [3, 4]}"#, 0, 2), Ok(vec![Ok(vec![1., 3.]), Ok(vec![2., 4.])]));
        assert_eq!(read(r#"{"y": 1, "z": [3], "error": null}"#, 0, 1), Ok(vec![Ok(vec![1., 3.])]));
        assert_eq!(
            read(r#"{"y": [null, [1, 2]], "z": ["", [3, 4]], "error": ["dry", null]}"#, 2, 2),
            Ok(vec![dry(), Ok(vec![1., 2., 3., 4.])])
        );
        assert_eq!(read(r#"{"error": ["dry", "dry"]}"#, 0, 2), Ok(vec![dry(), dry()]));
    }

    #[test]
    fn measured_batches_grow_only_while_they_are_quick() {
        let sizes = [(1, 1e-6), (8, 0.008), (8, 60.0), (1000, 0.0)];
        assert_eq!(
            sizes.map(|(size, seconds)| Batching::Measured.next_size(size, seconds)),
            [4, 10, 1, 1024]
        );
        assert_eq!(sizes.map(|(size, seconds)| Batching::Full(20).next_size(size, seconds)), [4, 20, 20, 20]);
    }

    #[test]
    fn anything_else_fails_the_whole_request() {
        for (stdout, times, status, reason) in [
            (r#"{"error": "dry"}"#, 0, Status::Declined, "dry"),
            (r#"{"y": [1, 2], "z": 3}"#, 0, Status::BadOutput, "`z` has 1 entries, and the batch has 2"),
            (r#"{"y": [1, 2], "z": [3, 4], "error": []}"#, 0, Status::BadOutput, "`error` has 0"),
            (r#"{"y": [1, 2], "z": [3, 4]}"#, 2, Status::BadOutput, "each of 2 times"),
            (r#"{"y": [1, 2]}"#, 0, Status::BadOutput, "no `z`"),
        ] {
            let mishap = read(stdout, times, 2).unwrap_err();
            assert!(mishap.status == status && mishap.reason.contains(reason), "{stdout}: {mishap:?}");
        }
    }
}
