//! What the declarations say of each part of a study, whether or not a reader has a use for it.

use super::shape::{AnyShape, Section, Shape};
use super::{Keys, Role};

/// A place in a study's tree. The members of a list are at the list's position.
pub struct Position {
    /// Only at the root.
    keys: Option<Keys>,
    /// Every shape that some declaration allows here.
    shapes: Vec<AnyShape>,
}

impl Position {
    pub fn root(keys: Keys) -> Position {
        Position { keys: Some(keys), shapes: Vec::new() }
    }

    pub fn entry(&self, key: &str) -> Position {
        let of_root = self.keys.into_iter().flat_map(|keys| Section(keys).entry(key));
        let mut pending: Vec<AnyShape> =
            self.shapes.iter().flat_map(|shape| shape.entry(key)).chain(of_root).collect();
        let mut shapes = Vec::new();
        while let Some(shape) = pending.pop() {
            pending.extend(shape.parts());
            shapes.push(shape);
        }
        Position { keys: None, shapes }
    }

    /// Of the entry `key`. Where declarations differ, the one that counts most.
    pub fn role_of(&self, key: &str) -> Role {
        let of_root = self.keys.into_iter().flat_map(|keys| Section(keys).declarations(key));
        let declarations = self.shapes.iter().flat_map(|shape| shape.declarations(key)).chain(of_root);
        declarations.map(|declared| declared.role).max().unwrap_or(Role::Defining)
    }

    pub fn is_path(&self) -> bool {
        self.shapes.iter().any(|shape| shape.is_path())
    }

    pub fn keeps_order(&self) -> bool {
        self.shapes.iter().any(|shape| shape.keeps_order())
    }
}
