//! `[model.mesh]`: a rectangle, or a Gmsh file.

use sinodal_config::keys::Read;
use sinodal_config::keys::shape::Count;
use sinodal_config::{Checked, Field, Files, Table, decode, key, keys};

use super::places::range;
use crate::{Mesh, read_gmsh};

key! {
    /// The triangles: a rectangle, or a Gmsh file.
    pub(super) MESH = "mesh": Section(KEYS);
}

keys! { KEYS:
    /// A mesh in Gmsh's text format.
    FILE = "file": Path;
    /// A rectangle's extent along x, as [from, to].
    X = "x": Pair(&Number(FINITE));
    /// A rectangle's extent along y, as [from, to].
    Y = "y": Pair(&Number(FINITE));
    /// A rectangle's cells along x and along y.
    CELLS = "cells": Pair(&CELLS_ALONG);
}

const CELLS_ALONG: Count = Count(1..=MOST_CELLS);
const MOST_CELLS: u64 = 250_000;
const HELP: &str =
    "write mesh = { x = [0, 100], y = [0, 50], cells = [20, 10] }, or mesh = { file = \"site.msh\" }";

pub(super) fn read(model: &Table, files: &mut Files) -> Checked<Mesh> {
    let section = model.require(MESH, HELP)?;
    if !section.is_table() {
        return Err(section.wrong_type("a table", HELP));
    }
    let table = section.table(KEYS)?;
    if let Some(file) = table.get(FILE)? {
        table.set_aside_rest(Some(file), "to a mesh from a file");
        return read_file(file, files);
    }
    let [x, y] = [X, Y].map(|key| table.require(key, HELP).and_then(range));
    let cells = table.require(CELLS, HELP).and_then(read_cells);
    Mesh::rectangle(x?, y?, cells?)
        .map_err(|flaw| table.error(flaw.message, "choose cells of an ordinary size, and nearer to square"))
}

fn read_cells(field: Field) -> Checked<[usize; 2]> {
    let [across, up] = field.members()[..] else {
        return Err(field.error(format!("{} must be two counts, along x and along y", field.name()), HELP));
    };
    let (across, up) = (CELLS_ALONG.read(across)?, CELLS_ALONG.read(up)?);
    if across * up > MOST_CELLS {
        let message = format!("this makes {} cells, and a rectangle may have {MOST_CELLS}", across * up);
        return Err(field.error(message, "use fewer, or a Gmsh mesh that is fine only where it matters"));
    }
    Ok([across as usize, up as usize])
}

fn read_file(field: Field, files: &mut Files) -> Checked<Mesh> {
    let source = files.open_named(field)?;
    // A binary mesh is not text, but its first lines are, and say what it is.
    let text = match source.bytes().utf8_chunks().next() {
        Some(chunk) if chunk.valid().contains('\0') && chunk.valid().starts_with("$MeshFormat") => {
            chunk.valid()
        }
        _ => decode(&source, field.notes)?,
    };
    read_gmsh(text).map_err(|flaw| match flaw.place {
        Some(place) => field.notes.error(Some(&source.span(place)), flaw.message, flaw.help),
        None => field.error(format!("in `{}`, {}", source.name, flaw.message), flaw.help),
    })
}
