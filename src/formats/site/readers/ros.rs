//! A ROS occupancy map: YAML that names an image, and says which of its shades are free.

use std::io::Cursor;

use image::{DynamicImage, GenericImageView, ImageError, ImageReader, Rgba};

use super::occupancy::OccupancyImage;
use crate::formats::excerpt;
use crate::formats::site::builder::MAX_METRES;
use crate::formats::site::contents::Notes;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;
use crate::model::{Cell, Geometry, Map, Point, Restrictions, VertexId};

/// 400 m square at 5 cm.
const MAX_PIXELS: u64 = 1 << 26;

const KEYS: [&str; 7] = ["image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode"];

/// Gives the bytes of the image that a file names.
pub type Images<'a> = &'a dyn Fn(&str) -> Result<Vec<u8>, String>;

/// A map or a keep-out mask, which are written alike.
pub struct Picture {
    image: DynamicImage,
    /// Metres a pixel.
    resolution: f64,
    /// Of the bottom left corner.
    origin: Point,
    /// The sine and cosine of its yaw.
    turn: (f64, f64),
    /// For each sum of red, green and blue.
    shades: Vec<Shade>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shade {
    Free,
    Occupied,
    /// Unknown, or only costly.
    Other,
}

/// A robot's whole body stays off what `keep_out` has as occupied, as it does off a wall.
pub fn read(
    root: &Field<'_>,
    options: &ReadOptions,
    images: Images<'_>,
    keep_out: Option<Picture>,
) -> Result<Site, String> {
    let mut notes = Notes::default();
    notes.ignore_others(root, "the file", &KEYS);
    let picture = Picture::read(root, images)?;
    let (width, height) = picture.image.dimensions();
    let is_barred = keep_out.as_ref().map(|mask| mask.bars_on(&picture));
    let barred = std::cell::Cell::new(0_u32);
    let occupancy = OccupancyImage::new(width, height, picture.resolution, |x, y| {
        let is_free = picture.shade(x, y) == Shade::Free;
        let is_barred = is_free && is_barred.as_ref().is_some_and(|is_barred| is_barred(x, y));
        barred.set(barred.get() + u32::from(is_barred));
        is_free && !is_barred
    });
    let radius = options.radius_or_usual();
    let grid = occupancy.cut(options.cell_size, radius)?;

    let centre = |Cell { x, y }| {
        picture.place([x, grid.height() - 1 - y].map(|at| (f64::from(at) + 0.5) * options.cell_size))
    };
    let vertices = (0..64 * grid.tiles().len() as u32).map(VertexId);
    let positions = vertices.map(|vertex| grid.is_free(vertex).then(|| centre(grid.cell(vertex)))).collect();
    let restrictions =
        Restrictions { default_radius: radius, widest_radius: Some(radius), ..Restrictions::default() };
    let map = Map::from_grid(grid).with_geometry(Geometry::new(positions, Vec::new()));
    if picture.shades[3 * 205] == Shade::Free {
        let oddity = "grey 205, which ROS saves for unknown, is free; free_thresh 0.196 closes it";
        notes.oddities.push(oddity.into());
    }
    if keep_out.is_some() && barred.get() == 0 {
        notes
            .oddities
            .push("the keep-out mask bars nothing that is free; check its origin and negate".into());
    }
    let mut site = Site::new("ROS occupancy map", map.with_restrictions(restrictions), notes);
    site.facts.push(("image", format!("{width} x {height} pixels of {} m", picture.resolution)));
    site.facts.extend(keep_out.is_some().then(|| ("keep-out", format!("{} free pixels", barred.get()))));
    site.facts.push(("cell size", format!("{} m", options.cell_size)));
    Ok(site)
}

impl Picture {
    pub fn read(root: &Field<'_>, images: Images<'_>) -> Result<Self, String> {
        let resolution = within(&root.get("resolution"), 1e-4, 1e3)?;
        let [x, y, yaw] = root.get("origin").tuple(2, "[x, y, yaw]")?;
        let origin =
            Point { x: within(&x, -MAX_METRES, MAX_METRES)?, y: within(&y, -MAX_METRES, MAX_METRES)? };
        let turn = yaw.given().map_or(Ok(0.0), |yaw| yaw.number())?.sin_cos();
        let shades = shades(root)?;
        let name = root.get("image").text()?;
        let image = images(&name).and_then(|bytes| decode(&bytes));
        let image = image.map_err(|why| format!("image {}: {why}", excerpt(&name)))?;
        Ok(Self { image, resolution, origin, turn, shades })
    }

    /// Takes a column, and a row from the bottom. A pixel that is not opaque is unknown.
    fn shade(&self, x: u32, y: u32) -> Shade {
        match self.image.get_pixel(x, self.image.height() - 1 - y) {
            Rgba([red, green, blue, u8::MAX]) => {
                self.shades[usize::from(red) + usize::from(green) + usize::from(blue)]
            }
            _ => Shade::Other,
        }
    }

    /// The point that is so many metres right of the bottom left corner, and above it.
    fn place(&self, [x, y]: [f64; 2]) -> Point {
        let (sin, cos) = self.turn;
        Point { x: self.origin.x + x * cos - y * sin, y: self.origin.y + x * sin + y * cos }
    }

    /// Tells whether a pixel of `map` overlaps one that this mask has as occupied.
    fn bars_on(&self, map: &Self) -> impl Fn(u32, u32) -> bool {
        let (width, height) = self.image.dimensions();
        let mask =
            OccupancyImage::new(width, height, self.resolution, |x, y| self.shade(x, y) != Shade::Occupied);
        // If the two are turned differently, the map's pixel is taken as the square around it.
        let ((sin, cos), (map_sin, map_cos)) = (self.turn, map.turn);
        let spread = (cos * map_cos + sin * map_sin).abs() + (sin * map_cos - cos * map_sin).abs();
        move |x, y| {
            let centre = map.place([x, y].map(|at| (f64::from(at) + 0.5) * map.resolution));
            let (x, y) = (centre.x - self.origin.x, centre.y - self.origin.y);
            mask.touches([x * cos + y * sin, y * cos - x * sin], spread * map.resolution / 2.0)
        }
    }
}

fn shades(root: &Field<'_>) -> Result<Vec<Shade>, String> {
    let negate = root.get("negate").flag()?;
    let free = within(&root.get("free_thresh"), 0.0, 1.0)?;
    let occupied = within(&root.get("occupied_thresh"), 0.0, 1.0)?;
    let mode = root.get("mode").label()?.unwrap_or_default();
    let is_raw = match mode.to_ascii_lowercase().as_str() {
        // They differ only between the thresholds, and that is neither free nor occupied in either.
        "" | "trinary" | "scale" => false,
        "raw" => true,
        _ => return Err(format!("mode: expected trinary, scale or raw, found {}", excerpt(&mode))),
    };
    let shade = |sum: u32| match f64::from(if negate { sum } else { 765 - sum }) / 765.0 {
        _ if is_raw && sum == 0 => Shade::Free,
        _ if is_raw && sum == 3 * 100 => Shade::Occupied,
        _ if is_raw => Shade::Other,
        occupancy if occupancy >= occupied => Shade::Occupied,
        occupancy if occupancy <= free => Shade::Free,
        _ => Shade::Other,
    };
    Ok((0..=765).map(shade).collect())
}

fn decode(bytes: &[u8]) -> Result<DynamicImage, String> {
    let reader = || ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(ImageError::from);
    let fault = |error| format!("cannot read it as PGM or PNG: {error}");
    let (width, height) = reader().and_then(ImageReader::into_dimensions).map_err(fault)?;
    if !(1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
        return Err(format!("it has {width} x {height} pixels, but must have from 1 to {MAX_PIXELS}"));
    }
    reader().and_then(ImageReader::decode).map_err(fault)
}

fn within(field: &Field<'_>, least: f64, most: f64) -> Result<f64, String> {
    let number = field.number()?;
    let fault = || field.fault(format_args!("expected a number from {least} to {most}, found {number:?}"));
    (least..=most).contains(&number).then_some(number).ok_or_else(fault)
}
