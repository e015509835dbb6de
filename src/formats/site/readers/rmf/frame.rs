//! From the coordinates in which a building's levels are drawn, to metres.

use std::collections::{BTreeMap, HashMap};

use super::level::{self, Parameters};
use super::projection::Projection;
use crate::formats::excerpt;
use crate::formats::site::builder::MAX_METRES;
use crate::formats::site::contents::Notes;
use crate::formats::syntax::tree::Field;
use crate::model::Point;

pub const VERTEX: &str = "[x, y, z, name, {parameters}]";

/// A level is lined up by no more than these, since every pair of them counts.
const MOST_FIDUCIALS: usize = 64;

#[derive(Clone, Copy)]
pub enum Frame {
    Metres,
    /// With y downward. They are flipped, and then scaled, turned and shifted.
    Pixels {
        scale: f64,
        yaw: f64,
        shift: Point,
    },
    /// Longitude and latitude.
    Degrees(Projection),
}

pub struct Frames<'a> {
    /// That of the reference level, and of any that has none of its own.
    reference: Frame,
    by_level: HashMap<&'a str, Frame>,
}

impl<'a> Frames<'a> {
    pub fn read(
        root: &Field<'_>,
        levels: &[(&'a str, Field<'a>)],
        notes: &mut Notes,
    ) -> Result<Self, String> {
        let system = root.get("coordinate_system");
        let reference = match system.clone().label()?.as_deref() {
            None | Some("reference_image") => return Self::of_images(root, levels, notes),
            Some("cartesian_meters") => Frame::Metres,
            Some("wgs84") => Frame::Degrees(projection(root, levels, notes)?),
            Some(other) => {
                let known = "reference_image, cartesian_meters or wgs84";
                return Err(system.fault(format!("expected {known}, found {}", excerpt(other))));
            }
        };
        Ok(Self { reference, by_level: HashMap::new() })
    }

    pub fn of(&self, level: &str) -> Frame {
        self.by_level.get(level).copied().unwrap_or(self.reference)
    }

    /// The reference level's measurements give the scale, and fiducials lay the other levels onto it.
    fn of_images(
        root: &Field<'_>,
        levels: &[(&'a str, Field<'a>)],
        notes: &mut Notes,
    ) -> Result<Self, String> {
        let field = root.get("reference_level_name");
        let wanted = field.clone().label()?;
        let found = levels.iter().find(|(name, _)| wanted.as_ref().is_none_or(|wanted| wanted == name));
        let (first, level) = found.ok_or_else(|| field.fault("no level has this name"))?;
        let scale = measured_scale(first, level)?.unwrap_or_else(|| {
            notes
                .oddities
                .push(format!("the level {} has no measurement, so a pixel is taken as 1 m", excerpt(first)));
            1.0
        });
        let (reference, marks) = (Frame::scaled(scale), fiducials(level)?);

        let mut by_level = HashMap::new();
        for (name, level) in levels.iter().filter(|(name, _)| name != first) {
            let own = fiducials(level)?;
            let pairs =
                own.iter().filter_map(|(name, &at)| Some([flipped(at), reference.metres(*marks.get(name)?)]));
            let fitted = Frame::fitted(&pairs.take(MOST_FIDUCIALS).collect::<Vec<_>>());
            if fitted.is_none() {
                let [name, first] = [name, first].map(|name| excerpt(name));
                notes.oddities.push(format!(
                    "the level {name} is not lined up with {first}: it takes two shared fiducials"
                ));
            }
            by_level.insert(
                *name,
                fitted.unwrap_or(Frame::scaled(measured_scale(name, level)?.unwrap_or(scale))),
            );
        }
        Ok(Self { reference, by_level })
    }
}

impl Frame {
    /// Where a point is that `field` draws.
    pub fn place(self, field: &Field<'_>, drawn: Point) -> Result<Point, String> {
        if matches!(self, Self::Degrees(_)) && (drawn.x.abs() > 180.0 || drawn.y.abs() >= 90.0) {
            return Err(field.fault("expected a longitude and then a latitude, in degrees"));
        }
        let is_near = |point: &Point| point.x.abs() <= MAX_METRES && point.y.abs() <= MAX_METRES;
        let fault = || field.fault(format!("the position is over {MAX_METRES} m from the origin"));
        Some(self.metres(drawn)).filter(is_near).ok_or_else(fault)
    }

    /// In radians.
    pub fn yaw(self) -> f64 {
        if let Self::Pixels { yaw, .. } = self { yaw } else { 0.0 }
    }

    fn metres(self, drawn: Point) -> Point {
        match self {
            Self::Metres => drawn,
            Self::Degrees(projection) => projection.metres(drawn),
            Self::Pixels { scale, yaw, shift } => {
                let (Point { x, y }, (sin, cos)) = (flipped(drawn), yaw.sin_cos());
                Point { x: shift.x + scale * (x * cos - y * sin), y: shift.y + scale * (x * sin + y * cos) }
            }
        }
    }

    fn scaled(scale: f64) -> Self {
        Self::Pixels { scale, yaw: 0.0, shift: Point { x: 0.0, y: 0.0 } }
    }

    /// The frame that takes each fiducial from its flipped pixels to its metres. As in Open-RMF, the scale and
    /// the yaw are means over the lines between any two, so that robots report the same positions.
    fn fitted(fiducials: &[[Point; 2]]) -> Option<Self> {
        let (mut scales, mut sin, mut cos) = (Vec::new(), 0.0, 0.0);
        for (index, [pixels, metres]) in fiducials.iter().enumerate() {
            for other in fiducials[..index].iter().filter(|other| other[0] != *pixels) {
                scales.push(metres.distance(other[1]) / pixels.distance(other[0]));
                let yaw = (metres.bearing(other[1]) - pixels.bearing(other[0])).to_radians();
                (sin, cos) = (sin + yaw.sin(), cos + yaw.cos());
            }
        }
        let (scale, yaw) = (mean(&scales).filter(|scale| scale.is_normal())?, f64::atan2(sin, cos));
        let unshifted = Self::Pixels { scale, yaw, shift: Point { x: 0.0, y: 0.0 } };
        let misses = fiducials.iter().map(|&[pixels, metres]| {
            let at = unshifted.metres(flipped(pixels));
            (metres.x - at.x, metres.y - at.y)
        });
        let (x, y): (Vec<_>, Vec<_>) = misses.unzip();
        Some(Self::Pixels { scale, yaw, shift: Point { x: mean(&x)?, y: mean(&y)? } })
    }
}

fn mean(numbers: &[f64]) -> Option<f64> {
    (!numbers.is_empty()).then(|| numbers.iter().sum::<f64>() / numbers.len() as f64)
}

/// A vertex's coordinates as the file has them.
pub fn drawn_at(vertex: &Field<'_>) -> Result<Point, String> {
    let [x, y, ..] = vertex.tuple::<5>(4, VERTEX)?;
    Ok(Point { x: x.number()?, y: y.number()? })
}

fn flipped(Point { x, y }: Point) -> Point {
    Point { x, y: -y }
}

/// Metres a pixel: the mean over the level's measurements, if it has any.
fn measured_scale(name: &str, level: &Field<'_>) -> Result<Option<f64>, String> {
    let vertices: Vec<_> = level.get("vertices").items()?.collect();
    let scale = |measurement: Field<'_>| {
        let ([from, to], parameters) = level::segment(&measurement, name, vertices.len())?;
        let pixels = drawn_at(&vertices[from])?.distance(drawn_at(&vertices[to])?);
        let scale = Parameters::typed(parameters).get("distance")?.number()? / pixels;
        let fault = || measurement.fault("a measurement needs a distance over 0, and ends that are apart");
        (scale.is_finite() && scale > 0.0).then_some(scale).ok_or_else(fault)
    };
    let scales: Vec<_> = level.get("measurements").items()?.map(scale).collect::<Result<_, _>>()?;
    Ok(mean(&scales))
}

/// Those that have a name.
fn fiducials(level: &Field<'_>) -> Result<BTreeMap<String, Point>, String> {
    let mut named = BTreeMap::new();
    for fiducial in level.get("fiducials").items()? {
        let [x, y, name] = fiducial.tuple(2, "[x, y, name]")?;
        let point = Point { x: x.number()?, y: y.number()? };
        named.extend(name.label()?.map(|name| (name, point)));
    }
    Ok(named)
}

/// That of `generate_crs`. For one that is not known here, lengths are still right in a frame of the site's own.
fn projection(
    root: &Field<'_>,
    levels: &[(&str, Field<'_>)],
    notes: &mut Notes,
) -> Result<Projection, String> {
    let name = Parameters::typed(root.get("parameters")).get("generate_crs")?.label()?.unwrap_or_default();
    if let Some(projection) = Projection::named(&name) {
        return Ok(projection);
    }
    let first = levels.iter().find_map(|(_, level)| level.get("vertices").items().ok()?.next());
    let origin = drawn_at(&first.ok_or("the file has no vertices")?)?;
    let instead = "so positions are in metres east and north of the first vertex";
    notes.oddities.push(format!("generate_crs {} is neither UTM nor EPSG:3414, {instead}", excerpt(&name)));
    Ok(Projection::around(origin))
}
