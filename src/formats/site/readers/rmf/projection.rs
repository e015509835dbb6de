//! The transverse Mercator projection of WGS 84, by Krüger's series. It is right to a millimetre within a zone.

use crate::model::Point;

const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const THIRD_FLATTENING: f64 = FLATTENING / (2.0 - FLATTENING);

#[derive(Clone, Copy)]
pub struct Projection {
    /// A longitude and a latitude.
    origin: Point,
    /// On the origin's meridian.
    scale: f64,
    /// Where the origin is put.
    false_origin: Point,
}

impl Projection {
    /// Singapore's SVY21, which Open-RMF's own sites use, or a zone of UTM.
    pub fn named(name: &str) -> Option<Self> {
        let utm = |zone: u32, northing| Self {
            origin: Point { x: f64::from(zone) * 6.0 - 183.0, y: 0.0 },
            scale: 0.9996,
            false_origin: Point { x: 500_000.0, y: northing },
        };
        match name.trim().to_ascii_uppercase().strip_prefix("EPSG:")?.parse().ok()? {
            3414 => Some(Self {
                false_origin: Point { x: 28_001.642, y: 38_744.572 },
                ..Self::around(Point { x: 103.0 + 50.0 / 60.0, y: 1.0 + 22.0 / 60.0 })
            }),
            code @ (25_828..=25_837 | 32_601..=32_660) => Some(utm(code % 100, 0.0)),
            code @ 32_701..=32_760 => Some(utm(code % 100, 10_000_000.0)),
            _ => None,
        }
    }

    pub fn around(origin: Point) -> Self {
        Self { origin, scale: 1.0, false_origin: Point { x: 0.0, y: 0.0 } }
    }

    /// East and north, for a longitude and a latitude.
    pub fn metres(self, degrees: Point) -> Point {
        let (at, origin) = (project(degrees.x - self.origin.x, degrees.y), project(0.0, self.origin.y));
        Point {
            x: self.false_origin.x + self.scale * at.x,
            y: self.false_origin.y + self.scale * (at.y - origin.y),
        }
    }
}

/// Metres from where the central meridian meets the equator. The longitude is from that meridian.
fn project(longitude: f64, latitude: f64) -> Point {
    let n = THIRD_FLATTENING;
    let (longitude, sin) = (longitude.to_radians(), latitude.to_radians().sin());
    let eccentricity = 2.0 * n.sqrt() / (1.0 + n);
    // First onto a sphere, keeping angles; the series then corrects for the ellipsoid.
    let tan = (sin.atanh() - eccentricity * (eccentricity * sin).atanh()).sinh();
    let (north, east) = (tan.atan2(longitude.cos()), (longitude.sin() / tan.hypot(1.0)).atanh());
    let terms = [
        (2.0, n / 2.0 - n.powi(2) * 2.0 / 3.0 + n.powi(3) * 5.0 / 16.0),
        (4.0, n.powi(2) * 13.0 / 48.0 - n.powi(3) * 3.0 / 5.0),
        (6.0, n.powi(3) * 61.0 / 240.0),
    ];
    let (x, y) = terms.iter().fold((east, north), |(x, y), (order, weight)| {
        let (north, east) = (order * north, order * east);
        (x + weight * north.cos() * east.sinh(), y + weight * north.sin() * east.cosh())
    });
    let radius = EQUATORIAL_RADIUS / (1.0 + n) * (1.0 + n.powi(2) / 4.0 + n.powi(4) / 64.0);
    Point { x: radius * x, y: radius * y }
}
