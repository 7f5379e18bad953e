//! `[methods.NAME]`. A method declares its options only by reading them, so its refusals tell what they are.

use serde_json::{Value, json};
use sinodal_config::shapes::{among, closed};
use sinodal_method::{METHOD_NAMES, Method, OptionError, OptionValue};

pub(super) fn methods() -> Value {
    closed(METHOD_NAMES.iter().map(|&method| (method.to_owned(), options(method))).collect())
}

fn options(method: &str) -> Value {
    let OptionError::UnknownKey { known, .. } = refusal(method, "") else {
        unreachable!("no option has an empty name");
    };
    let shape = |key| match refusal(method, key) {
        OptionError::UnknownChoice { choices, .. } => among(&choices),
        OptionError::BadValue { message, .. } => json!({ "type": "number", "description": message }),
        OptionError::UnknownKey { .. } => unreachable!("the method listed this key"),
    };
    closed(known.into_iter().map(|key| (key.to_owned(), shape(key))).collect())
}

fn refusal(method: &str, key: &str) -> OptionError {
    let given = |name: &str| {
        Vec::from_iter((name == method).then(|| (key.to_owned(), OptionValue::List(Vec::new()))))
    };
    let errors = Method::configure(method, &given).and_then(Result::err);
    errors.and_then(|errors| errors.into_iter().next()).expect("no option takes an empty list")
}
