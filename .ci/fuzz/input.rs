//! Fuzzes the kind of input that the variable `KIND` names.

#![no_main]

use std::sync::LazyLock;

use clearway::fuzzing::KINDS;

static FEED: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let wanted = std::env::var("KIND").unwrap_or_default();
    let found = KINDS.iter().find(|(kind, _)| *kind == wanted);
    found.unwrap_or_else(|| panic!("set KIND to one of {:?}", KINDS.map(|(kind, _)| kind))).1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| FEED(bytes));
