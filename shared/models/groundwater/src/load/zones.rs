//! `[model.zones]`. For each property a later zone lies over an earlier, and all over the value under `[model]`.

use sinodal_config::keys::Declared;
use sinodal_config::wording::counted;
use sinodal_config::{Checked, Field, Table, check_all, key, keys};

use super::inputs::{Before, Inputs, SCHEDULE};
use super::{WITHOUT_STEP, places};
use crate::{Exchange, Mesh, Purpose, Rule, Tensor, Zone};

key! {
    /// Areas with properties of their own, of which a later lies over an earlier.
    pub(super) ZONES = "zones": Ordered(&Section(KEYS));
}

keys! { KEYS:
    ..places::AREA_KEYS;
    ..PROPERTY_KEYS;
}

keys! { pub(super) PROPERTY_KEYS:
    /// One value, or a tensor.
    TRANSMISSIVITY = "transmissivity": Either(&[XX.shape, &Section(TENSOR_KEYS)]);
    /// The storage coefficient of a transient model.
    STORAGE = "storage": Coefficient(NOT_NEGATIVE);
    /// The inflow for a unit of area.
    RECHARGE = "recharge": Either(SCHEDULE) = 0;
}

keys! { TENSOR_KEYS:
    /// The transmissivity along x.
    XX = "xx": Coefficient(POSITIVE);
    /// The transmissivity along y.
    YY = "yy": Coefficient(POSITIVE);
    /// The term off the diagonal, where the principal axes are not x and y.
    XY = "xy": Coefficient(FINITE) = 0;
}

pub(super) struct Zones {
    pub(super) transmissivity: Vec<Zone<Tensor>>,
    pub(super) storage: Vec<Zone<usize>>,
    pub(super) recharge: Vec<Exchange>,
}

struct Layer<'t, 'a> {
    name: &'a str,
    table: &'t Table<'a>,
    triangles: Vec<usize>,
}

pub(super) fn read<'a>(model: &Table<'a>, mesh: &Mesh, inputs: &mut Inputs<'a>) -> Checked<Zones> {
    let fields = model.entries(ZONES)?;
    let tables = check_all(fields.iter().map(|field| field.table(KEYS)))?;
    let mut layers = check_all(fields.iter().zip(&tables).map(|(field, table)| {
        if PROPERTY_KEYS.declarations().into_iter().all(|key| matches!(table.get(key), Ok(None))) {
            table.error("this zone sets nothing", "give it a `transmissivity`, a `storage` or a `recharge`");
        }
        Ok(Layer { name: field.key(), table, triangles: places::area(table, mesh)? })
    }))?;
    layers
        .insert(0, Layer { name: "elsewhere", table: model, triangles: (0..mesh.triangles.len()).collect() });

    let transmissivity = lay(&layers, TRANSMISSIVITY, |field| read_tensor(field, inputs))
        .and_then(|zones| require_cover(zones, TRANSMISSIVITY.name, model, mesh));
    let storage = if inputs.is_transient {
        lay(&layers, STORAGE, |field| inputs.add(field, STORAGE.shape))
            .and_then(|zones| require_cover(zones, STORAGE.name, model, mesh))
    } else {
        layers.iter().for_each(|layer| layer.table.set_aside(STORAGE, None, WITHOUT_STEP));
        Ok(Vec::new())
    };
    let recharge = lay(&layers, RECHARGE, |field| inputs.schedule(field, Before::Nothing));
    let recharge = recharge?.into_iter().map(|Zone { name, triangles, value }| Exchange {
        name,
        purpose: Purpose::Recharge,
        weights: mesh.weights_over(&triangles),
        rule: Rule::Inflow(value),
    });
    Ok(Zones { transmissivity: transmissivity?, storage: storage?, recharge: recharge.collect() })
}

/// The layers that set `key`, each with the triangles that no later one takes.
fn lay<'a, T>(
    layers: &[Layer<'_, 'a>],
    key: impl Declared,
    mut read: impl FnMut(Field<'a>) -> Checked<T>,
) -> Checked<Vec<Zone<T>>> {
    let mut is_taken = vec![false; layers[0].triangles.len()];
    let zones = check_all(layers.iter().rev().map(|layer| {
        let Some(field) = layer.table.get(key)? else { return Ok(None) };
        let mut triangles = layer.triangles.clone();
        triangles.retain(|&triangle| !std::mem::replace(&mut is_taken[triangle], true));
        let value = read(field)?;
        if triangles.is_empty() {
            let message = format!("{} lies wholly under later zones, so it has no effect", field.name());
            field.notes.warn("unused-key", message);
        }
        let is_alone = std::ptr::eq(layer, &layers[0]) && triangles.len() == is_taken.len();
        let name = if is_alone { "everywhere" } else { layer.name };
        Ok((!triangles.is_empty()).then(|| Zone { name: name.to_owned(), triangles, value }))
    }))?;
    Ok(zones.into_iter().flatten().rev().collect())
}

fn require_cover<T>(zones: Vec<Zone<T>>, key: &str, model: &Table, mesh: &Mesh) -> Checked<Vec<Zone<T>>> {
    let mut is_bare = vec![true; mesh.triangles.len()];
    zones.iter().flat_map(|zone| &zone.triangles).for_each(|&triangle| is_bare[triangle] = false);
    let Some(first) = is_bare.iter().position(|is_bare| *is_bare) else { return Ok(zones) };
    let count = counted(is_bare.iter().filter(|is_bare| **is_bare).count(), "triangle");
    let corner = places::written(mesh.nodes[mesh.triangles[first][0]]);
    Err(model.error(
        format!("there is no {key} in {count}, the first beside {corner}"),
        format!("write `{key}` under [model] for wherever no zone gives one"),
    ))
}

fn read_tensor<'a>(field: Field<'a>, inputs: &mut Inputs<'a>) -> Checked<Tensor> {
    if !field.is_table() {
        return inputs.add(field, XX.shape).map(|both| Tensor { xx: both, yy: both, xy: None });
    }
    let table = field.table(TENSOR_KEYS)?;
    let help = "write { xx = 40, yy = 10 }, with `xy` if the principal axes are not x and y";
    let [xx, yy] = [XX, YY].map(|key| inputs.add(table.require(key, help)?, key.shape));
    let xy = table.read(XY, |field| inputs.add(field, XY.shape));
    Ok(Tensor { xx: xx?, yy: yy?, xy: xy? })
}
