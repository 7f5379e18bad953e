//! Where on the mesh something is: an area, a line or some points.

use sinodal_config::keys::Keys;
use sinodal_config::keys::shape::{FINITE, Number, Pair};
use sinodal_config::wording::{number, quoted, suggest};
use sinodal_config::{Checked, Field, Reported, Table, check_all, keys, later_of};

use crate::{Group, Mesh, Point, Weights};

pub(super) const POINT: Pair = Pair(&Number(FINITE));

keys! { pub(super) AREA_KEYS:
    /// The extent along x of a rectangular area, as [from, to].
    X = "x": Pair(&Number(FINITE));
    /// The extent along y of a rectangular area, as [from, to].
    Y = "y": Pair(&Number(FINITE));
    /// The corners of an area.
    POLYGON = "polygon": List(&POINT);
    /// A physical group of a Gmsh mesh, by its name, or by its number if it has none.
    GROUP = "group": Either(&[&Text, &Count(0..=u64::MAX)]);
}

keys! { pub(super) KEYS:
    ..AREA_KEYS;
    /// A side of the rectangle around the mesh.
    SIDE = "side": Choice<(usize, usize)>(SIDES);
    /// The points that a line runs through.
    LINE = "line": OneOrList(&POINT);
    /// A point, or a list of them.
    AT = "at": OneOrList(&POINT);
}

/// The axis across each side, and which end of it.
const SIDES: &[(&str, (usize, usize))] =
    &[("left", (0, 0)), ("right", (0, 1)), ("bottom", (1, 0)), ("top", (1, 1))];

pub(super) fn written([x, y]: Point) -> String {
    format!("({}, {})", number(x), number(y))
}

fn pair(field: Field, shape: &str) -> Checked<[f64; 2]> {
    let [first, second] = field.members()[..] else {
        return Err(field.error(format!("{} needs two numbers here", field.name()), format!("write {shape}")));
    };
    Ok([first.number()?, second.number()?])
}

pub(super) fn range(field: Field) -> Checked<[f64; 2]> {
    let [low, high] = pair(field, "[from, to]")?;
    if low < high {
        return Ok([low, high]);
    }
    Err(field.error(format!("{} must run from a lower number to a higher", field.name()), "write [from, to]"))
}

fn points(field: Field, fewest: usize) -> Checked<Vec<Point>> {
    let shape = "a list of points, as in [[0, 0], [10, 5], [20, 5]]";
    let points = match field.members() {
        members if members.first().is_some_and(|first| first.members().len() == 1) => {
            vec![pair(field, shape)?]
        }
        members => check_all(members.into_iter().map(|member| pair(member, shape)))?,
    };
    if points.len() < fewest {
        return Err(
            field.error(format!("{} has too few points", field.name()), format!("list at least {fewest}"))
        );
    }
    Ok(points)
}

fn outside(field: Field, point: Point, mesh: &Mesh) -> Reported {
    let [x, y] = mesh.extent().map(|[low, high]| format!("{} to {}", number(low), number(high)));
    let message = format!("{} is outside the mesh at {}", field.name(), written(point));
    field.error(message, format!("move it onto the triangles, which cover all or part of x = {x}, y = {y}"))
}

pub(super) fn point_inside(field: Field, mesh: &Mesh) -> Checked<(Point, Weights)> {
    let point = pair(field, "[x, y]")?;
    Ok((point, mesh.weights_at(point).ok_or_else(|| outside(field, point, mesh))?))
}

/// The one key among `keys` that gives the place. `x` and `y` go together.
fn chosen<'a>(table: &Table<'a>, keys: Keys) -> Checked<Option<Field<'a>>> {
    let mut chosen: Option<Field> = None;
    for key in keys.declarations() {
        let field = table.get(key)?.filter(|_| key.name != Y.name || chosen.is_none());
        let (earlier, later) = later_of(chosen, field, "give one place, and make a new entry for another")?;
        chosen = earlier.or(later);
    }
    Ok(chosen)
}

/// The first of these dimensions in which the name is a group's.
fn group<'m>(field: Field, mesh: &'m Mesh, dimensions: &[usize]) -> Checked<&'m Group> {
    let name = field.as_written();
    let named =
        || mesh.groups.iter().filter(|group| group.name.split_whitespace().eq(name.split_whitespace()));
    let found = dimensions.iter().find_map(|dimension| named().find(|group| group.dimension == *dimension));
    found.ok_or_else(|| {
        let fitting = mesh.groups.iter().filter(|group| dimensions.contains(&group.dimension));
        let names: Vec<&str> = fitting.map(|group| group.name.as_str()).collect();
        let noun = if dimensions == [2] { "physical surface" } else { "physical group" };
        field.error(
            format!("the mesh has no {noun} {}", quoted(&name)),
            suggest(&name, &names, &format!("{noun}s")),
        )
    })
}

fn triangles(field: Field, table: &Table, mesh: &Mesh) -> Checked<Vec<usize>> {
    let triangles = match field.key() {
        key if key == GROUP.name => group(field, mesh, &[2])?.triangles.clone(),
        key if key == POLYGON.name => mesh.triangles_inside(&points(field, 3)?),
        _ => {
            let [x, y] = [X, Y].map(|key| table.read(key, range));
            let ranges = [x?, y?].map(|range| range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]));
            let is_inside =
                |point: Point| (0..2).all(|axis| (ranges[axis][0]..ranges[axis][1]).contains(&point[axis]));
            (0..mesh.triangles.len()).filter(|&triangle| is_inside(mesh.centroid(triangle))).collect()
        }
    };
    if triangles.is_empty() {
        let help = "a triangle belongs where its centroid is: check the coordinates, or refine the mesh";
        return Err(field.error("this area holds no triangle of the mesh", help));
    }
    Ok(triangles)
}

pub(super) fn area(table: &Table, mesh: &Mesh) -> Checked<Vec<usize>> {
    let help = "give `x` and `y` as [from, to], a `polygon` or a `group`; values for the whole mesh go under [model]";
    let field = chosen(table, AREA_KEYS)?.ok_or_else(|| table.error("this zone has no place", help))?;
    triangles(field, table, mesh)
}

/// With `needs_nodes`, a line must follow the mesh's edges, and a point must be a node.
pub(super) fn weights(table: &Table, mesh: &Mesh, needs_nodes: bool) -> Checked<Weights> {
    let help = "give a `side`, a `line`, points `at`, a `group`, or an area as for a zone";
    let field = chosen(table, KEYS)?.ok_or_else(|| table.error("this boundary has no place", help))?;
    let path = match field.key() {
        key if key == SIDE.name => {
            let (axis, end) = SIDE.read(field)?;
            let extent = mesh.extent();
            let corner =
                |along: f64| if axis == 0 { [extent[0][end], along] } else { [along, extent[1][end]] };
            extent[1 - axis].map(corner).to_vec()
        }
        key if key == LINE.name => points(field, 2)?,
        key if key == AT.name => points(field, 1)?,
        key if key == GROUP.name => {
            let help = "in Gmsh, embed it in the surface, as with `Curve{5} In Surface{1};`";
            let weights = group(field, mesh, &[1, 0, 2])?.weights.clone();
            return weights
                .ok_or_else(|| field.error("this group has nodes that belong to no triangle", help));
        }
        _ => return Ok(mesh.weights_over(&triangles(field, table, mesh)?)),
    };
    let is_line = field.key() != AT.name;
    let weights = if is_line { mesh.weights_along(&path) } else { mesh.weights_at_each(&path) };
    let weights = weights.map_err(|point| outside(field, point, mesh))?;
    if weights.is_empty() {
        return Err(field.error("this line has no length", "give different points, or use `at`"));
    }
    let is_astray =
        |node: &usize| !path.chunks(if is_line { path.len() } else { 1 }).any(|part| mesh.is_on(*node, part));
    match weights.iter().map(|(node, _)| *node).find(|node| needs_nodes && is_astray(node)) {
        None => Ok(weights),
        Some(node) => Err(field.error(
            format!(
                "a head can be fixed only at nodes, and this passes between them, near {}",
                written(mesh.nodes[node])
            ),
            "follow the mesh's nodes and edges, or add a large `conductance`",
        )),
    }
}
