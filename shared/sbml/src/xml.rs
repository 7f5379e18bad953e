//! Elements and attributes, and which of them belong to SBML core.

use std::ops::Range;

use crate::Fault;

pub(crate) type Element<'a> = roxmltree::Node<'a, 'a>;

pub(crate) const MATHML: &str = "http://www.w3.org/1998/Math/MathML";
/// They draw or group a model, or only allow operators that version 2 has anyway.
const HARMLESS_PACKAGES: &[&str] = &["layout", "render", "groups", "l3v2extendedmath"];

/// Of other packages. An exporter may declare one as `required`, and then use nothing of it.
const HARMLESS_ATTRIBUTES: &[&str] = &["required", "strict", "charge", "chemicalFormula"];
/// Those that any version of core gives to the elements whose values are read.
const CORE_ATTRIBUTES: &str = "id name metaid sboTerm constant units value size spatialDimensions outside \
    compartmentType compartment initialAmount initialConcentration substanceUnits spatialSizeUnits \
    hasOnlySubstanceUnits boundaryCondition charge conversionFactor speciesType species stoichiometry reversible fast \
    useValuesFromTriggerTime timeUnits initialValue persistent";

pub(crate) fn name<'a>(element: Element<'a>) -> &'a str {
    element.tag_name().name()
}

/// The front of the opening tag.
pub(crate) fn place(element: Element) -> Range<usize> {
    let start = element.range().start;
    let rest = &element.document().input_text()[start..];
    start..start + rest.find(|next: char| next.is_whitespace() || next == '>').unwrap_or(0)
}

pub(crate) fn fault(element: Element, message: impl Into<String>, help: impl Into<String>) -> Fault {
    Fault::new(place(element), message, help)
}

/// The child elements that bear on the mathematics.
pub(crate) fn children<'a>(element: Element<'a>) -> impl Iterator<Item = Element<'a>> {
    element.children().filter(|&child| {
        let package = child.tag_name().namespace().and_then(package_of);
        child.is_element()
            && !matches!(name(child), "notes" | "annotation" | "annotation-xml")
            && !package.is_some_and(|package| HARMLESS_PACKAGES.contains(&package))
    })
}

pub(crate) fn child<'a>(element: Element<'a>, wanted: &str) -> Option<Element<'a>> {
    children(element).find(|&child| name(child) == wanted)
}

/// The members of each of an element's lists with this name.
pub(crate) fn members<'a>(element: Element<'a>, list: &'static str) -> impl Iterator<Item = Element<'a>> {
    children(element).filter(move |&child| name(child) == list).flat_map(children)
}

pub(crate) fn required<'a>(element: Element<'a>, attribute: &str) -> Result<&'a str, Fault> {
    let missing = || fault(element, format!("this `{}` has no `{attribute}`", name(element)), "add it");
    element.attribute(attribute).map(str::trim).ok_or_else(missing)
}

pub(crate) fn number(element: Element, attribute: &str) -> Result<Option<f64>, Fault> {
    let parse = |found: roxmltree::Attribute| {
        let message = || format!("`{attribute}` must be a number");
        found.value().trim().parse().map_err(|_| Fault::new(found.range(), message(), "write 0.5 or 1e-3"))
    };
    element.attribute_node(attribute).map(parse).transpose()
}

/// False where it is left out.
pub(crate) fn flag(element: Element, attribute: &str) -> Result<bool, Fault> {
    match element.attribute(attribute).map(str::trim) {
        None | Some("false" | "0") => Ok(false),
        Some("true" | "1") => Ok(true),
        Some(_) => Err(fault(element, format!("`{attribute}` must be true or false"), "write one of them")),
    }
}

fn package_of(namespace: &str) -> Option<&str> {
    let package = namespace.strip_prefix("http://www.sbml.org/sbml/level3/")?.split('/').nth(1)?;
    (package != "core").then_some(package)
}

/// What core allows inside an element, or `None` for one whose content is read elsewhere.
fn allowed_in(parent: &str) -> Option<&'static [&'static str]> {
    Some(match parent {
        "sbml" => &["model"],
        "model" => &[
            "listOfFunctionDefinitions",
            "listOfUnitDefinitions",
            "listOfCompartmentTypes",
            "listOfSpeciesTypes",
            "listOfCompartments",
            "listOfSpecies",
            "listOfParameters",
            "listOfInitialAssignments",
            "listOfRules",
            "listOfConstraints",
            "listOfReactions",
            "listOfEvents",
        ],
        "listOfFunctionDefinitions" => &["functionDefinition"],
        "listOfCompartments" => &["compartment"],
        "listOfSpecies" => &["species"],
        "listOfParameters" => &["parameter"],
        "listOfLocalParameters" => &["localParameter"],
        "listOfInitialAssignments" => &["initialAssignment"],
        "listOfRules" => &["assignmentRule", "rateRule"],
        "listOfReactions" => &["reaction"],
        "reaction" => &["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"],
        "listOfReactants" | "listOfProducts" => &["speciesReference"],
        "speciesReference" => &["stoichiometryMath"],
        "kineticLaw" => &["math", "listOfParameters", "listOfLocalParameters"],
        "listOfEvents" => &["event"],
        "event" => &["trigger", "delay", "priority", "listOfEventAssignments"],
        "listOfEventAssignments" => &["eventAssignment"],
        "functionDefinition" | "initialAssignment" | "assignmentRule" | "rateRule" | "stoichiometryMath"
        | "trigger" | "delay" | "priority" | "eventAssignment" => &["math"],
        "compartment" | "species" | "parameter" | "localParameter" => &[],
        _ => return None,
    })
}

/// Names everything under `root` that would change the model's meaning and is not read.
pub(crate) fn refuse_unsupported(root: Element) -> Vec<Fault> {
    let mut faults: Vec<Fault> = Vec::new();
    let mut refuse = |fault: Fault| {
        if faults.len() < 20 && faults.iter().all(|earlier| earlier.message != fault.message) {
            faults.push(fault);
        }
    };
    let of_package = |namespace: Option<&str>, place| {
        let package = package_of(namespace?).filter(|package| !HARMLESS_PACKAGES.contains(package))?;
        let message = format!("the SBML package `{package}` is not supported");
        Some(Fault::new(
            place,
            message,
            "export the model as SBML core; one made with `comp` can be flattened",
        ))
    };
    let mut pending = vec![root];
    while let Some(element) = pending.pop() {
        for attribute in element.attributes() {
            let is_harmless = HARMLESS_ATTRIBUTES.contains(&attribute.name());
            of_package(attribute.namespace(), attribute.range()).filter(|_| !is_harmless).map(&mut refuse);
        }
        if name(element) == "reaction" && flag(element, "fast") != Ok(false) {
            refuse(fault(
                element,
                "fast reactions are not supported",
                "give it large rate constants instead",
            ));
        }
        let Some(allowed) = allowed_in(name(element)) else { continue };
        let first = pending.len();
        for child in children(element) {
            match (of_package(child.tag_name().namespace(), place(child)), name(child)) {
                (Some(fault), _) => refuse(fault),
                (_, known) if allowed.contains(&known) => pending.push(child),
                (_, "algebraicRule") => refuse(fault(
                    child,
                    "SBML algebraic rules are not supported",
                    "solve it for one symbol, and write that as an assignment rule",
                )),
                (_, other) => {
                    let message = format!("SBML core has no `{other}` inside `{}`", name(element));
                    refuse(fault(child, message, "check its spelling, or remove it"));
                }
            }
        }
        pending[first..].reverse();
    }
    faults
}

/// A sentence on each attribute that core lacks. A misspelt one would silently leave its default in force.
pub(crate) fn unknown_attributes(root: Element) -> Vec<String> {
    let is_read = |element: &Element| {
        let kinds = [
            "compartment",
            "species",
            "parameter",
            "localParameter",
            "speciesReference",
            "reaction",
            "event",
            "trigger",
        ];
        element.tag_name().namespace() == root.tag_name().namespace() && kinds.contains(&name(*element))
    };
    let mut unknown = std::collections::BTreeSet::new();
    for element in root.descendants().filter(is_read) {
        let own = element.attributes().filter(|attribute| attribute.namespace().is_none());
        let names = own.map(|attribute| attribute.name());
        let others = names.filter(|found| CORE_ATTRIBUTES.split_whitespace().all(|known| known != *found));
        unknown.extend(others.map(|found| (name(element), found)));
    }
    let sentence = |(element, found)| {
        format!("SBML has no attribute `{found}` of a `{element}`, so it is ignored; check its spelling")
    };
    unknown.into_iter().take(20).map(sentence).collect()
}
