//! openTCS's plant models: points, paths and locations, in millimetres.

use super::draft::Draft;
use super::{Settings, Site};
use crate::formats::excerpt;
use crate::formats::xml::{self, Element};
use crate::model::{Point, VertexId};

pub fn read(source: &str, settings: &Settings) -> Result<Site, String> {
    let document = xml::parse(source)?;
    let model = Element(document.root_element());
    if !model.is("model") {
        return Err(model.fault("expected the <model> of an openTCS plant model"));
    }
    let (mut draft, mut paths, mut locations) = (Draft::default(), 0, 0);
    model.children().filter(|child| child.is("point")).try_for_each(|child| point(&mut draft, child))?;
    for child in model.children().filter(|child| !child.is("point")) {
        if child.is("path") {
            paths += 1;
            path(&mut draft, child)?;
        } else if child.is("location") {
            locations += 1;
            location(&mut draft, child)?;
        } else if child.is("block") {
            draft.notes.ignore("a block, which is not honoured");
        } else {
            ignore(&mut draft, child, "the model");
        }
    }
    let mut site = draft.finish("openTCS plant model", paths, settings)?;
    site.facts.push(("stations", locations.to_string()));
    Ok(site)
}

fn point(draft: &mut Draft, point: Element<'_>) -> Result<(), String> {
    // Old versions have the second spelling.
    let axis = |new, old| Ok::<_, String>(point.number(new)?.or(point.number(old)?).map(metres));
    let position = axis("positionX", "xPosition")?.zip(axis("positionY", "yPosition")?);
    let position = position.map(|(x, y)| Point { x, y });
    draft.node(point.text("name")?, position, None).map_err(|why| point.fault(why))?;
    if axis("positionZ", "zPosition")?.is_some_and(|height| height != 0.0) {
        draft.notes.ignore("the height of a point");
    }
    if matches!(point.number("vehicleOrientationAngle"), Ok(Some(_))) {
        draft.notes.ignore("\"vehicleOrientationAngle\" of a point");
    }
    if point.get("type").is_some_and(|kind| kind.eq_ignore_ascii_case("REPORT_POSITION")) {
        draft.notes.ignore("that a point is only for reports: robots may wait there");
    }
    point
        .children()
        .filter(|child| !child.is("outgoingPath"))
        .for_each(|child| ignore(draft, child, "a point"));
    Ok(())
}

fn path(draft: &mut Draft, path: Element<'_>) -> Result<(), String> {
    let (from, to) = (find(draft, path, "sourcePoint")?, find(draft, path, "destinationPoint")?);
    path.text("maxVelocity")?;
    let is_open = |velocity| Ok::<_, String>(path.number(velocity)?.is_some_and(|speed| speed != 0.0));
    let ways =
        [is_open("maxVelocity")?.then_some([from, to]), is_open("maxReverseVelocity")?.then_some([to, from])];
    if path.flag("locked")? == Some(true) || ways == [None, None] {
        draft.notes.ignore("a path that is locked, or has no velocity either way");
        return Ok(());
    }
    let (name, length) =
        (path.get("name").filter(|name| !name.is_empty()), path.number("length")?.map(metres));
    for ends in ways.into_iter().flatten() {
        draft.edge(ends, name, length).map_err(|why| path.fault(why))?;
    }
    draft.notes.ignore("the velocity of a path, other than that it is not 0");
    path.children().for_each(|child| ignore(draft, child, "a path"));
    Ok(())
}

fn location(draft: &mut Draft, location: Element<'_>) -> Result<(), String> {
    if location.flag("locked")? == Some(true) {
        draft.notes.ignore("that a location is locked");
    }
    for child in location.children() {
        if child.is("link") {
            let node = find(draft, child, "point")?;
            draft.name(location.text("name")?, node).map_err(|why| location.fault(why))?;
        } else {
            ignore(draft, child, "a location");
        }
    }
    Ok(())
}

fn find(draft: &Draft, element: Element<'_>, attribute: &str) -> Result<VertexId, String> {
    draft.find(element.text(attribute)?).map_err(|why| element.fault(format_args!("{attribute}: {why}")))
}

/// How the editor draws things is not worth a note.
fn ignore(draft: &mut Draft, element: Element<'_>, owner: &str) {
    if !element.name().ends_with("Layout") {
        draft.notes.ignore(format!("{} of {owner}", excerpt(element.name())));
    }
}

fn metres(millimetres: f64) -> f64 {
    millimetres / 1000.0
}
