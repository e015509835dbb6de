//! Holds the source to the order of modules in the manual, and the binary to what was released.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Site;

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter((path.extension().unwrap() == "rs").then(|| path.into())),
    }
}

#[test]
fn a_module_uses_only_those_in_lower_rows() {
    let table =
        include_str!("../../docs/architecture.md").split("\n\n").find(|part| part.starts_with("| Module"));
    let rows = table.unwrap().lines().skip(2).map(|row| row.split('|').nth(1).unwrap());
    let rows: Vec<Vec<_>> =
        rows.map(|names| names.split(',').map(|name| name.trim_matches([' ', '`', '/'])).collect()).collect();
    let row_of = |module: &str| rows.iter().position(|row| row.contains(&module));
    let mut uses = 0;
    for file in sources("src".as_ref()) {
        let module = file.iter().nth(1).unwrap().to_str().unwrap().trim_end_matches(".rs");
        let source = std::fs::read_to_string(&file).unwrap();
        let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        if ["lib", "main", "fuzzing", "testing"].contains(&module) || code.contains("#[test]") {
            continue;
        }
        let own = row_of(module).unwrap_or_else(|| panic!("{module} has no row"));
        let knows_grpc = ["tokio::", "tonic::", "prost::"].iter().any(|name| code.contains(name));
        assert!(!knows_grpc || Some(own) <= row_of("api"), "{} is below api", file.display());
        for after in code.split("crate::").skip(1) {
            let names = after
                .strip_prefix('{')
                .map_or(vec![after], |list| list.split('}').next().unwrap().split(", ").collect());
            for used in
                names.iter().map(|name| name.split(|letter: char| !letter.is_alphabetic()).next().unwrap())
            {
                assert!(used == module || row_of(used) > Some(own), "{} uses {used}", file.display());
                uses += 1;
            }
        }
    }
    assert!(uses > 100);
}

#[test]
fn all_that_was_released_is_still_there() {
    let (site, metrics) = (Site::new(), include_str!("../../src/server/telemetry/names.rs"));
    let chart: Value = serde_json::from_str(include_str!("../../helm/values.schema.json")).unwrap();
    for line in include_str!("../data/released.txt").lines() {
        let (subject, names) = line.split_once(": ").unwrap();
        let help =
            (!["metrics", "chart"].contains(&subject)).then(|| site.run(&format!("{subject} --help")).out);
        for name in names.split(' ') {
            let is_there = match &help {
                Some(help) => help
                    .split(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter))
                    .any(|word| word == name),
                None if subject == "metrics" => metrics.contains(&format!("{name:?}")),
                None => !name.split('.').fold(&chart, |schema, key| &schema["properties"][key]).is_null(),
            };
            assert!(is_there, "{subject} has lost {name}");
        }
    }
}
