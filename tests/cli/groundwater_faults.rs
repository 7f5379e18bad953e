//! Aquifers that cannot be solved are refused with the cause.

use crate::support::{Sandbox, warning};

const SITE: &str = r#"
[model]
kind = "groundwater"
mesh = { x = [0, 10], y = [0, 3], cells = [10, 3] }
transmissivity = 2
boundaries.east = { side = "right", head = 1 }
points.a = [1, 1]
[experiment]
kind = "simulate"
"#;
const RECTANGLE: &str = "x = [0, 10], y = [0, 3], cells = [10, 3]";
const MESH: &str = include_str!("../meshes/strip-2.2.msh");

#[test]
fn a_site_at_fault_is_refused_with_the_cause() {
    let (side, point) = ("side = \"right\"", "points.a = [1, 1]");
    let with = |more: &str| SITE.replace(point, &format!("{point}\n{more}"));
    for (study, cause) in [
        (SITE.replace("[1, 1]", "[1, 3.1]"), "`model.points.a` is outside the mesh at (1, 3.1)"),
        (SITE.replace(point, ""), "no observation points"),
        (SITE.replace("head = 1", "inflow = 1"), "nothing fixes the head in the aquifer"),
        (SITE.replace("head = 1", "conductance = 1"), "neither `head` nor `inflow`"),
        (SITE.replace("head = 1", "head = [[0, 1]]"), "is a schedule, but the model is steady"),
        (SITE.replace(side, "at = [2.5, 1]"), "only at nodes"),
        (SITE.replace(side, "line = [[0, 0], [10, 3]]"), "only at nodes"),
        (SITE.replace(side, "line = [[0, 0], [11, 0]]"), "outside the mesh at (11, 0)"),
        (SITE.replace(side, "group = \"east\""), "no physical group `east`"),
        (SITE.replace(side, "side = \"right\", x = [0, 1]"), "cannot be combined"),
        (SITE.replace("transmissivity = 2", "transmissivity = 0"), "must be positive"),
        (SITE.replace("transmissivity = 2", "transmissivity = \"2 * a\""), "cannot read `a`"),
        (
            SITE.replace("transmissivity = 2", "zones.z = { x = [0, 9], transmissivity = 2 }"),
            "no transmissivity in 6 triangles",
        ),
        (SITE.replace("[10, 3] }", "[1000, 1000] }"), "1000000 cells"),
        (with("zones.z = { x = [20, 30], recharge = 1 }"), "holds no triangle"),
        (with("wells.w = { at = [-1, 0], pumping = 1 }"), "outside the mesh at (-1, 0)"),
        (with("storage = 0.1"), "does not apply to a steady model"),
        (with("step = 1\nend = 2"), "no storage in 60 triangles"),
        (with("step = 1\nend = 2\nstorage = 1\ntheta = 0"), "from 0.5 to 1"),
        (with("step = 1\nend = 2\nstorage = 1\nrecharge = [[2, 1], [1, 0]]"), "does not come after 2"),
        (with("step = 1\nend = 2\nstorage = 1\nrecharge = [2, 1]"), "a time and a value"),
    ] {
        Sandbox::with_study(&study).sinodal("check study.toml").exits(2).says(cause);
    }
}

#[test]
fn a_bad_mesh_is_refused_with_the_cause() {
    let sandbox = Sandbox::with_study(&SITE.replace(RECTANGLE, "file = \"site.msh\""));
    let with_triangle = |nodes: [&str; 3], corners: &str| {
        let nodes = format!("$Nodes\n14\n12 {} 0\n13 {} 0\n14 {} 0\n", nodes[0], nodes[1], nodes[2]);
        MESH.replace("$Nodes\n11\n", &nodes)
            .replace("$Elements\n27\n", &format!("$Elements\n28\n28 2 0 {corners}\n"))
    };
    for (mesh, cause) in [
        ("x,y\n1,2\n".to_owned(), "not a Gmsh mesh"),
        (MESH.replace("2.2 0 8", "4 0 8"), "formats 2.2 and 4.1"),
        (MESH.replace("2.2 0 8", "2.2 1 8\n\u{1}\0\0\0"), "binary format"),
        (MESH.replace("4 2 2 1 1 1 2 9", "4 3 2 1 1 1 2 9 6"), "quadrangles"),
        (MESH.replace("4 2 2 1 1 1 2 9", "4 2 2 1 1 1 2 99"), "site.msh:31"),
        (MESH.replace("9 2 1.5 0", "9 2 0 0"), "has no area"),
        (MESH.replace("9 2 1.5 0", "9 5 1 0"), "triangles overlap"),
        (MESH.replace("$EndElements", ""), "expected `$EndElements`"),
        (with_triangle(["0 0", "-1 0", "0 -1"], "12 13 14"), "coincide"),
        (with_triangle(["2 0", "1 -1", "9 9"], "1 12 13"), "node 12 at (2, 0) lies in a triangle"),
        (with_triangle(["-5 0", "-4 0", "-5 1"], "12 13 14"), "cut off from the rest"),
    ] {
        sandbox.write("site.msh", mesh);
        sandbox.sinodal("check study.toml").exits(2).says(cause);
    }
}

#[test]
fn a_point_with_a_negative_transmissivity_fails_alone() {
    let sweep = "\"sweep\"\ndesign = \"grid\"\nlevels = 2\n[parameters]\nT = { min = -1, max = 1 }";
    let sandbox = Sandbox::with_study(&SITE.replace("= 2", "= \"T\"").replace("\"simulate\"", sweep));
    assert!(warning(&sandbox.run(""), "failed-evaluations").contains("transmissivity is not positive"));
    let rows = sandbox.table("out/results.csv");
    assert_eq!([rows[0].text("status"), rows[1].text("status")], ["unphysical-aquifer", "ok"]);
}

#[test]
fn heads_spoilt_by_rounding_are_warned_of_and_still_water_is_not() {
    let sandbox = Sandbox::with_study(SITE);
    assert_eq!(sandbox.run("")["warnings"], serde_json::json!([]));
    let summary = sandbox.run("--set model.recharge=0.01 --set model.zones.z={x=[0,5],transmissivity=1e13}");
    assert!(warning(&summary, "water-balance").contains("rounding"));
}
