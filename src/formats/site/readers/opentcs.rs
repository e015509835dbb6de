//! openTCS's plant models: points, paths and locations, in millimetres.

use crate::formats::excerpt;
use crate::formats::site::builder::RoadmapBuilder;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::xml::{self, Element};
use crate::model::{Point, VertexId};

pub fn read(source: &str, options: &ReadOptions) -> Result<Site, String> {
    let document = xml::parse(source)?;
    let model = Element(document.root_element());
    if !model.is("model") {
        return Err(model.fault("expected the <model> of an openTCS plant model"));
    }
    let (mut builder, mut paths, mut locations) = (RoadmapBuilder::default(), 0, 0);
    model.children().filter(|child| child.is("point")).try_for_each(|child| point(&mut builder, child))?;
    for child in model.children().filter(|child| !child.is("point")) {
        if child.is("path") {
            paths += 1;
            path(&mut builder, child)?;
        } else if child.is("location") {
            locations += 1;
            location(&mut builder, child)?;
        } else if child.is("block") {
            builder.notes.ignore("a block, which is not honoured");
        } else {
            ignore(&mut builder, child, "the model");
        }
    }
    let mut site = builder.finish("openTCS plant model", paths, options)?;
    site.facts.push(("stations", locations.to_string()));
    Ok(site)
}

fn point(builder: &mut RoadmapBuilder, point: Element<'_>) -> Result<(), String> {
    // Old versions have the second spelling.
    let axis = |new, old| Ok::<_, String>(point.number(new)?.or(point.number(old)?).map(metres));
    let position = axis("positionX", "xPosition")?.zip(axis("positionY", "yPosition")?);
    let position = position.map(|(x, y)| Point { x, y });
    builder.node(point.text("name")?, position, None).map_err(|why| point.fault(why))?;
    if axis("positionZ", "zPosition")?.is_some_and(|height| height != 0.0) {
        builder.notes.ignore("the height of a point");
    }
    if matches!(point.number("vehicleOrientationAngle"), Ok(Some(_))) {
        builder.notes.ignore("\"vehicleOrientationAngle\" of a point");
    }
    if point.get("type").is_some_and(|kind| kind.eq_ignore_ascii_case("REPORT_POSITION")) {
        builder.notes.ignore("that a point is only for reports: robots may wait there");
    }
    let others = point.children().filter(|child| !child.is("outgoingPath"));
    others.for_each(|child| ignore(builder, child, "a point"));
    Ok(())
}

fn path(builder: &mut RoadmapBuilder, path: Element<'_>) -> Result<(), String> {
    let (from, to) = (find(builder, path, "sourcePoint")?, find(builder, path, "destinationPoint")?);
    path.text("maxVelocity")?;
    let is_open = |velocity| Ok::<_, String>(path.number(velocity)?.is_some_and(|speed| speed != 0.0));
    let ways =
        [is_open("maxVelocity")?.then_some([from, to]), is_open("maxReverseVelocity")?.then_some([to, from])];
    if path.flag("locked")? == Some(true) || ways == [None, None] {
        builder.notes.ignore("a path that is locked, or has no velocity either way");
        return Ok(());
    }
    let (name, length) =
        (path.get("name").filter(|name| !name.is_empty()), path.number("length")?.map(metres));
    for ends in ways.into_iter().flatten() {
        builder.edge(ends, false, name, length).map_err(|why| path.fault(why))?;
    }
    builder.notes.ignore("the velocity of a path, other than that it is not 0");
    path.children().for_each(|child| ignore(builder, child, "a path"));
    Ok(())
}

fn location(builder: &mut RoadmapBuilder, location: Element<'_>) -> Result<(), String> {
    if location.flag("locked")? == Some(true) {
        builder.notes.ignore("that a location is locked");
    }
    for child in location.children() {
        if child.is("link") {
            let node = find(builder, child, "point")?;
            builder.name(location.text("name")?, node).map_err(|why| location.fault(why))?;
        } else {
            ignore(builder, child, "a location");
        }
    }
    Ok(())
}

fn find(builder: &RoadmapBuilder, element: Element<'_>, attribute: &str) -> Result<VertexId, String> {
    builder.find(element.text(attribute)?).map_err(|why| element.fault(format_args!("{attribute}: {why}")))
}

/// Notes an element as ignored, unless it only says how the editor draws something.
fn ignore(builder: &mut RoadmapBuilder, element: Element<'_>, owner: &str) {
    if !element.name().ends_with("Layout") {
        builder.notes.ignore(format!("{} of {owner}", excerpt(element.name())));
    }
}

fn metres(millimetres: f64) -> f64 {
    millimetres / 1000.0
}
