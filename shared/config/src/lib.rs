//! Layered TOML, read with every problem gathered on the way.
//!
//! [`layers`] merges a study's files and overrides into one [`tree`]. Readers take it apart through
//! [`Table`] and [`Field`], open what it names through [`Files`], and report to [`Notes`].

mod bundle;
mod diagnostic;
mod encoding;
mod field;
mod files;
pub mod fingerprint;
mod formula;
pub mod keys;
pub mod layers;
mod names;
mod notes;
mod source;
mod table;
pub mod tree;
mod units;
mod warning;
pub mod wording;

pub use bundle::Bundle;
pub use diagnostic::{Diagnostic, Place};
pub use encoding::{decode, in_utf8};
pub use field::{Field, later_of};
pub use files::Files;
pub use formula::{Formula, Scope};
pub use names::Names;
pub use notes::{Checked, Notes, Repeated, Reported, borrowed, check_all, outcome};
pub use source::{DATA_LAYER, FACTOR_LAYER, Source, Span};
pub use table::Table;
pub use units::{Dating, Units};
pub use warning::Warning;
