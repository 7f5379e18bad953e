//! Gmsh's ASCII formats 2.2 and 4.1, with their physical groups.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::str::FromStr;

use sinodal_order::{CollectTree, Order};

use super::{Flaw, Group, Mesh, Point, distance, gathered};

const SAVE_AS: &str = "save it as ASCII, with `gmsh -2 -format msh41` or `-format msh22`";
const DAMAGED: &str = "the file is damaged or cut short; write it again from Gmsh";

/// A dimension and a tag.
type Key = (usize, i64);

struct Words<'a> {
    text: &'a str,
    last: Range<usize>,
}

/// What the file holds, still by its own tags.
#[derive(Default)]
struct Contents {
    names: BTreeMap<Key, String>,
    groups_of_entities: BTreeMap<Key, Vec<i64>>,
    nodes: BTreeMap<u64, Point>,
    /// Each with its nodes in ascending order: format 2.2 repeats an element for each of its groups.
    triangles: BTreeSet<Vec<u64>>,
    groups: BTreeMap<Key, BTreeSet<Vec<u64>>>,
}

pub fn read_gmsh(text: &str) -> Result<Mesh, Flaw> {
    let mut words = Words { text, last: 0..0 };
    let mut contents = Contents::default();
    if words.next() != Some("$MeshFormat") {
        return Err(words.flaw("this is not a Gmsh mesh, which begins with `$MeshFormat`", SAVE_AS));
    }
    let has_blocks = match words.next() {
        Some("2.2") => false,
        Some("4.1") => true,
        _ => return Err(words.flaw("only Gmsh's formats 2.2 and 4.1 can be read", SAVE_AS)),
    };
    if words.next() != Some("0") {
        return Err(words.flaw("the mesh is in Gmsh's binary format", SAVE_AS));
    }
    words.next();
    words.expect("$EndMeshFormat")?;
    while let Some(word) = words.next() {
        let section = word.strip_prefix('$').ok_or_else(|| words.flaw("expected a section", DAMAGED))?;
        let end = format!("$End{section}");
        match (section, has_blocks) {
            ("PhysicalNames", _) => contents.read_names(&mut words)?,
            ("Entities", true) => contents.read_entities(&mut words)?,
            ("Nodes", true) => contents.read_node_blocks(&mut words)?,
            ("Nodes", false) => contents.read_node_list(&mut words)?,
            ("Elements", true) => contents.read_element_blocks(&mut words)?,
            ("Elements", false) => contents.read_element_list(&mut words)?,
            ("PartitionedEntities", _) => {
                return Err(words.flaw("the mesh is partitioned", "save it without partitions"));
            }
            _ => {
                while words.next().ok_or_else(|| words.flaw(format!("expected `{end}`"), DAMAGED))? != end {}
                continue;
            }
        }
        words.expect(&end)?;
    }
    contents.into_mesh()
}

impl<'a> Words<'a> {
    fn next(&mut self) -> Option<&'a str> {
        let rest = self.text[self.last.end..].trim_ascii_start();
        let word = rest.split_ascii_whitespace().next()?;
        let start = self.text.len() - rest.len();
        self.last = start..start + word.len();
        Some(word)
    }

    fn rest_of_line(&mut self) -> &'a str {
        let line = self.text[self.last.end..].lines().next().unwrap_or_default();
        self.last = self.last.end..self.last.end + line.len();
        line
    }

    fn flaw(&self, message: impl Into<String>, help: &'static str) -> Flaw {
        Flaw { message: message.into(), help, place: Some(self.last.clone()) }
    }

    fn expect(&mut self, word: &str) -> Result<(), Flaw> {
        if self.next() == Some(word) { Ok(()) } else { Err(self.flaw(format!("expected `{word}`"), DAMAGED)) }
    }

    fn parse<T: FromStr>(&mut self, what: &str) -> Result<T, Flaw> {
        let word = self.next().ok_or_else(|| self.flaw(format!("the file ends before {what}"), DAMAGED))?;
        word.parse().map_err(|_| self.flaw(format!("expected {what}"), DAMAGED))
    }

    fn count(&mut self) -> Result<usize, Flaw> {
        self.parse("a count")
    }

    fn tag(&mut self) -> Result<i64, Flaw> {
        self.parse("a tag")
    }

    /// A count, and so many tags.
    fn tags(&mut self) -> Result<Vec<i64>, Flaw> {
        (0..self.count()?).map(|_| self.tag()).collect()
    }

    fn key(&mut self) -> Result<Key, Flaw> {
        Ok((self.parse("a dimension")?, self.tag()?))
    }

    fn skip_numbers(&mut self, count: usize) -> Result<(), Flaw> {
        (0..count).try_for_each(|_| self.parse::<f64>("a number").map(drop))
    }

    fn coordinate(&mut self) -> Result<f64, Flaw> {
        let value: f64 = self.parse("a coordinate")?;
        // Adding zero turns -0 into 0.
        if value.is_finite() { Ok(value + 0.0) } else { Err(self.flaw("expected a coordinate", DAMAGED)) }
    }

    /// The dimension of an element, from its type.
    fn element_type(&mut self) -> Result<usize, Flaw> {
        let shape = match self.parse("an element's type")? {
            15 => return Ok(0),
            1 => return Ok(1),
            2 => return Ok(2),
            3 => "quadrangles".to_owned(),
            4..=7 => "solid elements".to_owned(),
            8..=10 | 16 => "second-order elements".to_owned(),
            other => format!("elements of type {other}"),
        };
        let help = "make first-order triangles, with `gmsh -2 -order 1` and without `Recombine`";
        Err(self.flaw(format!("the mesh has {shape}"), help))
    }
}

impl Contents {
    fn read_names(&mut self, words: &mut Words) -> Result<(), Flaw> {
        for _ in 0..words.count()? {
            self.names.insert(words.key()?, words.rest_of_line().trim().trim_matches('"').to_owned());
        }
        Ok(())
    }

    fn read_entities(&mut self, words: &mut Words) -> Result<(), Flaw> {
        let counts = [words.count()?, words.count()?, words.count()?, words.count()?];
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = words.tag()?;
                words.skip_numbers(if dimension == 0 { 3 } else { 6 })?;
                self.groups_of_entities.insert((dimension, tag), words.tags()?);
                if dimension > 0 {
                    words.tags()?;
                }
            }
        }
        Ok(())
    }

    fn read_node(&mut self, words: &mut Words, tag: u64) -> Result<(), Flaw> {
        if self.nodes.insert(tag, [words.coordinate()?, words.coordinate()?]).is_some() {
            return Err(words.flaw(format!("node {tag} is given twice"), DAMAGED));
        }
        words.skip_numbers(1)
    }

    fn read_node_list(&mut self, words: &mut Words) -> Result<(), Flaw> {
        for _ in 0..words.count()? {
            let tag = words.parse("a node's tag")?;
            self.read_node(words, tag)?;
        }
        Ok(())
    }

    fn read_node_blocks(&mut self, words: &mut Words) -> Result<(), Flaw> {
        let blocks = words.count()?;
        words.skip_numbers(3)?;
        for _ in 0..blocks {
            let ((dimension, _), is_parametric) = (words.key()?, words.count()? != 0);
            let tags = (0..words.count()?).map(|_| words.parse("a node's tag"));
            for tag in tags.collect::<Result<Vec<u64>, _>>()? {
                self.read_node(words, tag)?;
                words.skip_numbers(if is_parametric { dimension } else { 0 })?;
            }
        }
        Ok(())
    }

    fn read_element(&mut self, words: &mut Words, dimension: usize, groups: &[i64]) -> Result<(), Flaw> {
        let mut nodes = Vec::new();
        for _ in 0..=dimension {
            let node = words.parse("a node's tag")?;
            if !self.nodes.contains_key(&node) {
                return Err(words.flaw(format!("there is no node {node}"), DAMAGED));
            }
            nodes.push(node);
        }
        nodes.order();
        // Zero stands for no group, and a sign for an orientation.
        for group in groups.iter().filter(|group| **group != 0) {
            self.groups.entry((dimension, group.saturating_abs())).or_default().insert(nodes.clone());
        }
        if dimension == 2 {
            self.triangles.insert(nodes);
        }
        Ok(())
    }

    fn read_element_list(&mut self, words: &mut Words) -> Result<(), Flaw> {
        for _ in 0..words.count()? {
            words.tag()?;
            let (dimension, tags) = (words.element_type()?, words.tags()?);
            self.read_element(words, dimension, &tags[..tags.len().min(1)])?;
        }
        Ok(())
    }

    fn read_element_blocks(&mut self, words: &mut Words) -> Result<(), Flaw> {
        let blocks = words.count()?;
        words.skip_numbers(3)?;
        for _ in 0..blocks {
            let groups = self.groups_of_entities.get(&words.key()?).cloned().unwrap_or_default();
            let dimension = words.element_type()?;
            for _ in 0..words.count()? {
                words.tag()?;
                self.read_element(words, dimension, &groups)?;
            }
        }
        Ok(())
    }

    /// Nodes that belong to no triangle are left out.
    fn into_mesh(self) -> Result<Mesh, Flaw> {
        if self.triangles.is_empty() {
            let help = "mesh it with `gmsh -2`; once there is a physical group, the surfaces need one too";
            return Err(Flaw { message: "the mesh has no triangles".into(), help, place: None });
        }
        let labels = Vec::from_iter(self.triangles.iter().flatten().copied().collect_tree::<BTreeSet<u64>>());
        let indices = |tags: &Vec<u64>| -> Option<Vec<usize>> {
            tags.iter().map(|tag| labels.binary_search(tag).ok()).collect()
        };
        let listed = Vec::from_iter(&self.triangles);
        let triangles = self.triangles.iter().filter_map(|tags| indices(tags)?.try_into().ok()).collect();
        let nodes = labels.iter().map(|tag| self.nodes[tag]).collect();
        let mut mesh = Mesh::new(nodes, labels.clone(), triangles)?;

        for (key @ (dimension, tag), elements) in &self.groups {
            let triangles =
                Vec::from_iter(elements.iter().filter_map(|tags| listed.binary_search(&tags).ok()));
            let shares = |nodes: Vec<usize>| {
                let share =
                    if let [a, b] = nodes[..] { distance(mesh.nodes[a], mesh.nodes[b]) / 2.0 } else { 1.0 };
                nodes.into_iter().map(move |node| (node, share))
            };
            let weights = if *dimension == 2 {
                Some(mesh.weights_over(&triangles))
            } else {
                let elements: Option<Vec<_>> = elements.iter().map(indices).collect();
                elements.map(|elements| gathered(elements.into_iter().flat_map(shares)))
            };
            let name = self.names.get(key).cloned().unwrap_or_else(|| tag.to_string());
            mesh.groups.push(Group { name, dimension: *dimension, triangles, weights });
        }
        Ok(mesh)
    }
}
