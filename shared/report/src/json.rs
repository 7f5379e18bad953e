//! Pieces of `summary.json`.

use serde_json::Value;

/// Null for a name past the end of `values`.
pub fn by_name<T: Copy + Into<Value>>(names: &[String], values: &[T]) -> Value {
    names.iter().enumerate().map(|(index, name)| (name, Value::from(values.get(index).copied()))).collect()
}

pub fn joined(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}
