//! What `inspect` says of jams.

use crate::support::Site;

/// Four places in a ring of two-way lanes.
const RING: &str = "from,to,one_way\na,b,no\nb,c,no\nc,d,no\nd,a,no\n";

/// The lines of the section on jams, for a map and a fleet.
fn jams(file: &str, map: &str, robots: usize) -> Vec<String> {
    let run = Site::new().write(file, map).run(&format!("inspect {file} --robots {robots}"));
    assert_eq!(run.code, 0, "{}", run.err);
    run.out.lines().skip_while(|&line| line != "Jams:").skip(1).map(|line| line.trim().into()).collect()
}

#[test]
fn a_ring_is_in_the_class_while_one_place_is_free() {
    let expected = [
        "Robots that are points can be left standing at 4 places.",
        "No jam can last with up to 3 robots.",
        "A fleet of 3 is in the class.",
    ];
    assert_eq!(jams("ring.csv", RING, 3), expected);
    assert_eq!(jams("ring.csv", RING, 5)[2], "A fleet of 5 is not in the class: it has no room.");
}

#[test]
fn a_dead_end_is_named_if_the_fleet_is_too_large_to_clear_it() {
    let map = format!("{RING}a,p,no\np,q,no\nq,r,no\n");
    assert_eq!(jams("spur.csv", &map, 3)[2], "A fleet of 3 is in the class.");
    let expected = [
        "No jam can last with up to 3 robots.",
        "A fleet of 6 is not in the class. Robots may find no room to pass at:",
        "\"a\"",
        "\"p\"",
        "\"q\"",
        "\"r\"",
    ];
    assert_eq!(jams("spur.csv", &map, 6)[1..], expected);
}

#[test]
fn a_station_that_cannot_be_left_is_named_and_left_out_of_the_proof() {
    let point = |(name, x, y)| {
        format!(r#"<point name="{name}" positionX="{x}" positionY="{y}" type="HALT_POSITION"/>"#)
    };
    let points =
        [("a", 0, 0), ("b", 2000, 0), ("c", 2000, 2000), ("d", 0, 2000), ("trap", 4000, 0)].map(point);
    let path = |(from, to)| {
        format!(
            r#"<path name="{from}{to}" sourcePoint="{from}" destinationPoint="{to}" maxVelocity="800" maxReverseVelocity="0"/>"#
        )
    };
    let paths = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("b", "trap")].map(path);
    let stations = r#"<location name="press"><link point="d"/></location><location name="bin"><link point="trap"/></location>"#;
    let plant = format!(
        r#"<model version="7.0.0" name="plant">{}{}{stations}</model>"#,
        points.concat(),
        paths.concat()
    );
    let expected = [
        "No jam can last with up to 3 robots.",
        "That leaves out 1 station, which not every robot can get to and back from:",
        "\"trap\"",
        "A fleet of 2 is in the class.",
    ];
    assert_eq!(jams("plant.xml", &plant, 2)[1..5], expected);
}
