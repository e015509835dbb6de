//! Tests that no fleet of the class jams, and that robots with mass are planned in seconds.

mod shift;
mod sites;

use shift::Shift;

use crate::testing::check_seeds;

/// `MOST_ROBOTS=300 PROPTEST_CASES=1000` makes this the long run.
#[test]
fn every_shift_on_a_site_of_the_class_is_done() {
    let most_robots = std::env::var("MOST_ROBOTS").map_or(16, |most| most.parse().unwrap());
    check_seeds(56, 0.9, |seed| {
        let mut shift = Shift::draw(seed, most_robots)?;
        Some(shift.work().unwrap_or_else(|fault| panic!("{}: {fault}", shift.name))).map(drop)
    });
}
