//! The keys of a study, each declared once. Its reader, the JSON Schema and the digest follow from that.
//!
//! [`keys!`](crate::keys!) declares a table's keys, and a [`Table`](crate::table::Table) reads them.

mod limits;
mod position;
pub mod shape;
#[cfg(test)]
mod tests;
mod typed;

use std::marker::PhantomData;
use std::ops::Deref;

use serde_json::{Map, Value as Json, json};

pub use self::limits::Limits;
pub use self::position::Position;
use self::shape::Shape;
pub use self::typed::{Read, Readable};

/// Declares a constant for each key of a table, and one for the list of them.
///
/// ```text
/// keys! { pub KEYS:
///     /// The relative error allowed in each step.
///     RTOL = "rtol": Number(above(0.0).below(1.0)) = 1e-6;
///     /// How to integrate.
///     SOLVER = "solver": Choice<Solver>(SOLVERS) = "auto";
///     /// The states, in the order of their columns.
///     STATES = "states": Ordered(&Section(STATE_KEYS));
///     ..TIME_KEYS;
/// }
/// ```
///
/// The comment is the key's description in the schema. After the name come one of the
/// [shapes](crate::keys::shape), which need no import, and the default as a study would write it.
/// `..` takes in a key or a list that is declared elsewhere. `=> Incidental` or `=> Size` at the end gives a [`Role`].
#[macro_export]
macro_rules! keys {
    ($(#[$note:meta])* $visibility:vis $list:ident:
        $(..$leading:expr;)*
        $(
            $(#[doc = $description:literal])+
            $key:ident = $name:literal: $shape:ident $(<$of:ty>)? $(($($detail:tt)*))? $(= $default:expr)?
                $(=> $role:ident)?;
            $(..$included:expr;)*
        )*
    ) => {
        $($crate::key! {
            $(#[doc = $description])+
            $visibility $key = $name: $shape $(<$of>)? $(($($detail)*))? $(= $default)? $(=> $role)?;
        })*
        $(#[$note])*
        $visibility const $list: $crate::keys::Keys =
            $crate::keys::Keys(&[$($leading.entry(),)* $($key.entry(), $($included.entry(),)*)*]);
    };
}

/// Declares one key as [`keys!`](crate::keys!) does, for a list elsewhere to take in.
#[macro_export]
macro_rules! key {
    (
        $(#[doc = $description:literal])+
        $visibility:vis $key:ident = $name:literal:
            $shape:ident $(<$of:ty>)? $(($($detail:tt)*))? $(= $default:expr)? $(=> $role:ident)?;
    ) => {
        $(#[doc = $description])+
        $visibility const $key:
            $crate::keys::Key<$crate::keys::shape::$shape $(<$of>)?, $crate::key!(@absence $($default)?)> = {
            use $crate::keys::shape::*;
            $crate::keys::Key::new($name, concat!($($description),+), &$shape $(($($detail)*))?)
                $(.with_role($crate::keys::Role::$role))?
                $(.with_default(&$default))?
        };
    };
    (@absence) => { $crate::keys::NoDefault };
    (@absence $default:expr) => { $crate::keys::HasDefault };
}

/// A default, as a study would write it.
pub trait Literal {
    fn json(&self) -> Json;
}

impl<T: Copy + Into<Json>> Literal for T {
    fn json(&self) -> Json {
        (*self).into()
    }
}

/// What a change in a key does to a run that has begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Nothing: the run goes on with the new value.
    Incidental,
    /// It says how much is done, so the run can be extended.
    Size,
    /// It makes another study.
    Defining,
}

/// A key of any shape.
#[derive(Clone, Copy)]
pub struct Declaration {
    pub name: &'static str,
    description: &'static str,
    shape: &'static dyn Shape,
    default: Option<&'static dyn Literal>,
    role: Role,
}

impl Declaration {
    pub fn default(&self) -> Option<Json> {
        self.default.map(Literal::json)
    }

    fn schema(&self) -> Json {
        let mut schema = self.shape.schema();
        schema["description"] = self.description.trim().into();
        if let Some(default) = self.default() {
            schema["default"] = default;
        }
        schema
    }
}

/// Marks a key that is read as an `Option`.
pub struct NoDefault;
/// Marks a key that always has a value.
pub struct HasDefault;

/// A key whose shape `S` gives the type of its value.
pub struct Key<S: 'static, Absence = NoDefault> {
    pub declaration: Declaration,
    pub shape: &'static S,
    absence: PhantomData<Absence>,
}

impl<S: Shape> Key<S> {
    pub const fn new(name: &'static str, description: &'static str, shape: &'static S) -> Self {
        Key {
            declaration: Declaration { name, description, shape, default: None, role: Role::Defining },
            shape,
            absence: PhantomData,
        }
    }

    pub const fn with_role(mut self, role: Role) -> Self {
        self.declaration.role = role;
        self
    }

    /// For a key whose whole shape is known only to the crate that lists it.
    pub const fn with_shape<T: Shape>(self, shape: &'static T) -> Key<T> {
        Key::new(self.declaration.name, self.declaration.description, shape)
    }
}

impl<S, Absence> Key<S, Absence> {
    pub const fn with_default(self, default: &'static dyn Literal) -> Key<S, HasDefault> {
        let declaration = Declaration { default: Some(default), ..self.declaration };
        Key { declaration, shape: self.shape, absence: PhantomData }
    }

    pub const fn entry(self) -> Entry {
        Entry::Key(self.declaration)
    }
}

impl<S, Absence> Clone for Key<S, Absence> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, Absence> Copy for Key<S, Absence> {}

impl<S, Absence> Deref for Key<S, Absence> {
    type Target = Declaration;

    fn deref(&self) -> &Declaration {
        &self.declaration
    }
}

impl<S, Absence> AsRef<str> for Key<S, Absence> {
    fn as_ref(&self) -> &str {
        self.name
    }
}

#[derive(Clone, Copy)]
pub enum Entry {
    Key(Declaration),
    Group(Keys),
}

/// The keys of a table, or some of them. A name may be declared again, with another meaning.
#[derive(Clone, Copy)]
pub struct Keys(pub &'static [Entry]);

impl Keys {
    pub const fn entry(self) -> Entry {
        Entry::Group(self)
    }

    /// In the order in which they are declared.
    pub fn declarations(self) -> Vec<Declaration> {
        let flatten = |entry: &Entry| match *entry {
            Entry::Key(declaration) => vec![declaration],
            Entry::Group(keys) => keys.declarations(),
        };
        self.0.iter().flat_map(flatten).collect()
    }

    /// The JSON Schema of a table with these keys. None is required, since a base may supply any.
    pub fn schema(self) -> Json {
        let (declarations, mut properties) = (self.declarations(), Map::new());
        for name in self.names() {
            let meanings = declarations.iter().filter(|declaration| declaration.name == name);
            let schema = match &distinct(meanings.map(Declaration::schema))[..] {
                [only] => only.clone(),
                several => json!({ "anyOf": several }),
            };
            properties.insert(name.to_owned(), schema);
        }
        json!({ "type": "object", "properties": properties, "additionalProperties": false })
    }
}

fn distinct<T: PartialEq>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for each in all {
        if !kept.contains(&each) {
            kept.push(each);
        }
    }
    kept
}

/// One key.
pub trait Declared: Copy {
    fn name(self) -> &'static str;
}

impl Declared for Declaration {
    fn name(self) -> &'static str {
        self.name
    }
}

impl<S, Absence> Declared for Key<S, Absence> {
    fn name(self) -> &'static str {
        self.declaration.name
    }
}

/// One key, or a list of them.
pub trait KeySet: Copy {
    /// Each once.
    fn names(self) -> Vec<&'static str>;

    /// Those to suggest in place of an unknown key.
    fn suggestions(self) -> Vec<&'static str> {
        self.names()
    }
}

/// The keys of a table of several kinds, of which only some apply to its own.
#[derive(Clone, Copy)]
pub struct OfKind<'a> {
    pub all: Keys,
    pub applies: &'a dyn Fn(&str) -> bool,
}

impl KeySet for OfKind<'_> {
    fn names(self) -> Vec<&'static str> {
        self.all.names()
    }

    fn suggestions(self) -> Vec<&'static str> {
        self.names().into_iter().filter(|name| (self.applies)(name)).collect()
    }
}

impl KeySet for Keys {
    fn names(self) -> Vec<&'static str> {
        distinct(self.declarations().into_iter().map(Declared::name))
    }
}

impl<S, Absence> KeySet for Key<S, Absence> {
    fn names(self) -> Vec<&'static str> {
        vec![self.name()]
    }
}
