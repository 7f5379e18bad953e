//! The forms that a key's value may take.

use std::ops::RangeInclusive;

use serde_json::{Value as Json, json};

use super::limits::Limits;
pub use super::limits::{FINITE, NOT_NEGATIVE, POSITIVE, above, at_least};
use super::{Declaration, Keys};

pub trait Shape {
    fn schema(&self) -> Json;

    /// The declarations of the entry `key`, where this is a table with declared keys.
    fn declarations(&self, _key: &str) -> Vec<Declaration> {
        Vec::new()
    }

    /// The shapes that the entry `key` may have, where this is a table or a list of tables.
    fn entry(&self, key: &str) -> Vec<AnyShape> {
        self.declarations(key).iter().map(|declared| declared.shape).collect()
    }

    /// Whether text here names a file, which stands in the digest by its content.
    fn is_path(&self) -> bool {
        false
    }

    /// Whether the order of the entries shows in the results, and so counts in the digest.
    fn keeps_order(&self) -> bool {
        false
    }

    /// The shapes that this one is a list of, or a choice between.
    fn parts(&self) -> Vec<AnyShape> {
        Vec::new()
    }
}

pub type AnyShape = &'static dyn Shape;

pub struct Number(pub Limits);
/// A whole number.
pub struct Count(pub RangeInclusive<u64>);
pub const ONE_OR_MORE: RangeInclusive<u64> = 1..=u64::MAX;
pub struct Boolean;
pub struct Text;
/// The name of a file, from the folder of the file in which it is written.
pub struct Path;
/// Words, each with what it is read as.
pub struct Choice<T: 'static>(pub &'static [(&'static str, T)]);
/// Words that are read as themselves.
pub struct Among(pub &'static [&'static str]);
/// An expression in quotes, or a number.
pub struct Expression;
/// An expression with one value in each evaluation, which has limits.
pub struct Coefficient(pub Limits);
pub struct List(pub AnyShape);
/// A list of two.
pub struct Pair(pub AnyShape);
pub struct OneOrList(pub AnyShape);
pub struct Either(pub &'static [AnyShape]);
/// A table with these keys.
pub struct Section(pub Keys);
/// A table with any one of these lists of keys.
pub struct Variants(pub fn() -> Vec<Keys>);
/// A table whose keys the user chooses.
pub struct Named(pub AnyShape);
/// As [`Named`], where the order of the keys shows in the results.
pub struct Ordered(pub AnyShape);
/// A value that another part of the program judges, and gives the JSON Schema of. It names no file.
pub struct Foreign(pub fn() -> Json);

impl Shape for Number {
    fn schema(&self) -> Json {
        self.0.added_to(json!({ "type": "number" }))
    }
}

impl Shape for Count {
    fn schema(&self) -> Json {
        let mut schema = json!({ "type": "integer", "minimum": self.0.start() });
        if *self.0.end() < u64::MAX {
            schema["maximum"] = json!(self.0.end());
        }
        schema
    }
}

impl Shape for Boolean {
    fn schema(&self) -> Json {
        json!({ "type": "boolean" })
    }
}

impl Shape for Text {
    fn schema(&self) -> Json {
        json!({ "type": "string" })
    }
}

impl Shape for Path {
    fn schema(&self) -> Json {
        Text.schema()
    }

    fn is_path(&self) -> bool {
        true
    }
}

impl<T> Shape for Choice<T> {
    fn schema(&self) -> Json {
        json!({ "type": "string", "enum": Vec::from_iter(self.0.iter().map(|(word, _)| word)) })
    }
}

impl Shape for Among {
    fn schema(&self) -> Json {
        json!({ "type": "string", "enum": self.0 })
    }
}

impl Shape for Expression {
    fn schema(&self) -> Json {
        json!({ "type": ["string", "number"] })
    }
}

impl Shape for Coefficient {
    fn schema(&self) -> Json {
        self.0.added_to(Expression.schema())
    }
}

impl Shape for List {
    fn schema(&self) -> Json {
        json!({ "type": "array", "items": self.0.schema() })
    }

    fn parts(&self) -> Vec<AnyShape> {
        vec![self.0]
    }
}

impl Shape for Pair {
    fn schema(&self) -> Json {
        json!({ "type": "array", "items": self.0.schema(), "minItems": 2, "maxItems": 2 })
    }

    fn parts(&self) -> Vec<AnyShape> {
        vec![self.0]
    }
}

impl Shape for OneOrList {
    fn schema(&self) -> Json {
        json!({ "anyOf": [self.0.schema(), List(self.0).schema()] })
    }

    fn parts(&self) -> Vec<AnyShape> {
        vec![self.0]
    }
}

impl Shape for Either {
    fn schema(&self) -> Json {
        json!({ "anyOf": Vec::from_iter(self.0.iter().map(|shape| shape.schema())) })
    }

    fn parts(&self) -> Vec<AnyShape> {
        self.0.to_vec()
    }
}

impl Shape for Section {
    fn schema(&self) -> Json {
        self.0.schema()
    }

    fn declarations(&self, key: &str) -> Vec<Declaration> {
        self.0.declarations().into_iter().filter(|declared| declared.name == key).collect()
    }
}

impl Shape for Variants {
    fn schema(&self) -> Json {
        json!({ "anyOf": Vec::from_iter(self.0().into_iter().map(Keys::schema)) })
    }

    fn declarations(&self, key: &str) -> Vec<Declaration> {
        self.0().into_iter().flat_map(|keys| Section(keys).declarations(key)).collect()
    }
}

impl Shape for Named {
    fn schema(&self) -> Json {
        json!({ "type": "object", "additionalProperties": self.0.schema() })
    }

    fn entry(&self, _: &str) -> Vec<AnyShape> {
        vec![self.0]
    }
}

impl Shape for Ordered {
    fn schema(&self) -> Json {
        Named(self.0).schema()
    }

    fn entry(&self, _: &str) -> Vec<AnyShape> {
        vec![self.0]
    }

    fn keeps_order(&self) -> bool {
        true
    }
}

impl Shape for Foreign {
    fn schema(&self) -> Json {
        self.0()
    }
}
