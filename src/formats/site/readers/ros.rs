//! A ROS occupancy map: YAML that names an image, and says which of its shades are free.

use std::io::Cursor;

use image::{DynamicImage, GenericImageView, ImageError, ImageReader, Rgba};

use super::occupancy::OccupancyImage;
use crate::formats::excerpt;
use crate::formats::site::builder::MAX_METRES;
use crate::formats::site::contents::Notes;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;
use crate::model::{Cell, Geometry, Map, Point, VertexId};

/// 400 m square at 5 cm.
const MAX_PIXELS: u64 = 1 << 26;

const KEYS: [&str; 7] = ["image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode"];

/// Gives the bytes of the image that a file names.
pub type Images<'a> = &'a dyn Fn(&str) -> Result<Vec<u8>, String>;

pub fn read(root: &Field<'_>, options: &ReadOptions, images: Images<'_>) -> Result<Site, String> {
    let mut notes = Notes::default();
    notes.ignore_others(root, "the file", &KEYS);
    let resolution = within(&root.get("resolution"), 1e-4, 1e3)?;
    let [x, y, yaw] = root.get("origin").tuple(2, "[x, y, yaw]")?;
    let origin = Point { x: within(&x, -MAX_METRES, MAX_METRES)?, y: within(&y, -MAX_METRES, MAX_METRES)? };
    let (sin, cos) = yaw.given().map_or(Ok(0.0), |yaw| yaw.number())?.sin_cos();
    let is_free = free_shades(root)?;

    let name = root.get("image").text()?;
    let image = images(&name).and_then(|bytes| decode(&bytes));
    let image = image.map_err(|why| format!("image {}: {why}", excerpt(&name)))?;
    let (width, height) = image.dimensions();
    // The origin is at the bottom left. A pixel that is not opaque is unknown.
    let occupancy = OccupancyImage::new(width, height, resolution, |x, y| {
        let Rgba([red, green, blue, alpha]) = image.get_pixel(x, height - 1 - y);
        alpha == u8::MAX && is_free[usize::from(red) + usize::from(green) + usize::from(blue)]
    });
    let grid = occupancy.cut(options.cell_size, options.robot_radius)?;

    let centre = |Cell { x, y }| {
        let [x, y] = [x, grid.height() - 1 - y].map(|at| (f64::from(at) + 0.5) * options.cell_size);
        Point { x: origin.x + x * cos - y * sin, y: origin.y + x * sin + y * cos }
    };
    let vertices = (0..64 * grid.tiles().len() as u32).map(VertexId);
    let positions = vertices.map(|vertex| grid.is_free(vertex).then(|| centre(grid.cell(vertex)))).collect();
    let map = Map::from_grid(grid).with_geometry(Geometry::new(positions, Vec::new()));
    if is_free[3 * 205] {
        let oddity = "grey 205, which ROS saves for unknown, is free; free_thresh 0.196 closes it";
        notes.oddities.push(oddity.into());
    }
    let mut site = Site::new("ROS occupancy map", map, notes);
    site.facts.push(("image", format!("{width} x {height} pixels of {resolution} m")));
    site.facts.push(("cell size", format!("{} m", options.cell_size)));
    Ok(site)
}

/// For each sum of red, green and blue, whether it is free.
fn free_shades(root: &Field<'_>) -> Result<Vec<bool>, String> {
    let negate = root.get("negate").flag()?;
    let free = within(&root.get("free_thresh"), 0.0, 1.0)?;
    let occupied = within(&root.get("occupied_thresh"), 0.0, 1.0)?;
    let mode = root.get("mode").label()?.unwrap_or_default();
    let is_raw = match mode.to_ascii_lowercase().as_str() {
        // They differ only between the thresholds, and that is not free in either.
        "" | "trinary" | "scale" => false,
        "raw" => true,
        _ => return Err(format!("mode: expected trinary, scale or raw, found {}", excerpt(&mode))),
    };
    let is_free = |sum: u32| {
        let occupancy = f64::from(if negate { sum } else { 765 - sum }) / 765.0;
        if is_raw { sum == 0 } else { occupancy <= free && occupancy < occupied }
    };
    Ok((0..=765).map(is_free).collect())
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
