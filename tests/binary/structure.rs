//! Holds the source to the layout that `docs/architecture.md` describes.
//!
//! The source is read as text, which is enough once rustfmt has laid it out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The code of each file, without its comments and tests.
type Sources = BTreeMap<PathBuf, String>;

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|end| end == "rs").then(|| path.into())),
    }
}

fn is_place_for_tests(path: &Path) -> bool {
    path.starts_with("src/testing") || path.iter().any(|part| part == "tests" || part == "tests.rs")
}

fn sources() -> Sources {
    let files = rust_files("src".as_ref()).into_iter().filter(|file| !is_place_for_tests(file));
    let sources: Sources =
        files.map(|file| (file.clone(), code(&fs::read_to_string(file).unwrap()))).collect();
    assert!(sources.len() > 100);
    sources
}

/// Leaves out comments, and each item under `#[cfg(test)]`.
fn code(source: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut lines = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let mut code = String::new();
    while let Some(line) = lines.next() {
        if line.trim() == "#[cfg(test)]" {
            lines.find(|last| indent(last) == indent(line) && last.ends_with([';', '}', ',']));
        } else {
            code.extend([line, "\n"]);
        }
    }
    code
}

/// Every path in the code, with `a::{b, c}` spelt out as `a::b` and `a::c`, and `a::b as d` as `a::b::d`.
fn paths(code: &str) -> Vec<String> {
    let ends_path = |letter: char| !letter.is_alphanumeric() && !"_:".contains(letter);
    let (code, mut paths, mut prefixes) = (code.replace(" as ", "::"), Vec::new(), Vec::new());
    for piece in code.split_inclusive(ends_path) {
        let word = piece.trim_end_matches(ends_path);
        if piece.ends_with("::{") {
            prefixes.push(word);
        } else if word.contains("::") || !word.is_empty() && !prefixes.is_empty() {
            paths.push(prefixes.concat() + word);
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    paths
}

/// The re-exports of a `mod.rs`, and the rest of a file's code.
fn split_re_exports(file: &Path, code: &str) -> (String, String) {
    let is_re_export =
        |line: &str| file.ends_with("mod.rs") && line.starts_with("pub") && line.contains(" use ");
    code.split_inclusive(';').partition(|statement| statement.lines().any(is_re_export))
}

/// The file that defines what `path` names in `user`, if that is in this crate.
fn resolve<'a>(sources: &'a Sources, user: &Path, path: &str) -> Option<&'a PathBuf> {
    let source_of = |module: &Path| {
        [module.with_extension("rs"), module.join("mod.rs")]
            .iter()
            .find_map(|file| sources.get_key_value(file))
    };
    let own = if user.ends_with("mod.rs") { user.parent()?.into() } else { user.with_extension("") };
    let mut module = own.clone();
    for (index, name) in path.split("::").enumerate() {
        match name {
            "crate" => module = "src".into(),
            "super" => module = module.parent()?.into(),
            "self" => {}
            _ if source_of(&module.join(name)).is_some() => module.push(name),
            _ if index == 0 => return None,
            _ => {
                let (file, code) = source_of(&module)?;
                let (re_exports, rest) = split_re_exports(file, code);
                return match paths(&re_exports).iter().find(|path| path.ends_with(&format!("::{name}"))) {
                    Some(origin) => resolve(sources, file, origin),
                    None => rest.contains(name).then_some(file),
                };
            }
        }
    }
    // To name a module around the user, as `pub(in crate::cbs)` does, imports nothing.
    Some(source_of(&module).filter(|_| !own.starts_with(&module))?.0)
}

#[track_caller]
fn assert_none(what: &str, offenders: impl IntoIterator<Item = String>) {
    let offenders = Vec::from_iter(BTreeSet::from_iter(offenders));
    assert!(offenders.is_empty(), "{what}:\n  {}", offenders.join("\n  "));
}

#[test]
fn a_module_uses_only_those_in_lower_rows() {
    let manual = fs::read_to_string("docs/architecture.md").unwrap();
    let table = manual.split("\n\n").find(|part| part.starts_with("| Module"));
    let rows = table.unwrap().lines().skip(2).map(|row| row.split('|').nth(1).unwrap());
    let rows: Vec<Vec<_>> =
        rows.map(|names| names.split(',').map(|name| name.trim_matches([' ', '`', '/'])).collect()).collect();
    let row_of = |module: &str| rows.iter().position(|row| row.contains(&module));
    let (mut offenders, mut uses) = (Vec::new(), 0);
    for (file, code) in sources() {
        let module = file.iter().nth(1).unwrap().to_str().unwrap().trim_end_matches(".rs");
        if ["lib", "main", "fuzzing"].contains(&module) {
            continue;
        }
        let own = row_of(module).unwrap_or_else(|| panic!("{module} has no row"));
        for path in paths(&code) {
            let (used, is_allowed) = match path.split("::").collect::<Vec<_>>()[..] {
                ["crate", used, ..] => (used, used == module || row_of(used) > Some(own)),
                [used @ ("tokio" | "tonic" | "prost"), ..] => (used, Some(own) <= row_of("api")),
                _ => continue,
            };
            offenders.extend((!is_allowed).then(|| format!("{} uses {used}", file.display())));
            uses += 1;
        }
    }
    assert!(uses > 100);
    assert_none("uses that the table of modules does not allow", offenders);
}

#[test]
fn a_folder_has_at_most_twelve_files() {
    let mut counts = BTreeMap::<PathBuf, usize>::new();
    for file in ["src", "tests/binary"].iter().flat_map(|root| rust_files(root.as_ref())) {
        *counts.entry(file.parent().unwrap().into()).or_default() += 1;
    }
    counts.retain(|_, count| *count > 12);
    assert_none(
        "crowded folders",
        counts.iter().map(|(folder, count)| format!("{}: {count}", folder.display())),
    );
}

/// A subfolder counts as one entry. So does `mod.rs`, without its re-exports.
#[test]
fn the_entries_of_a_folder_import_in_no_circle() {
    let sources = sources();
    let mut imports = BTreeMap::new();
    for (user, code) in &sources {
        for path in paths(&split_re_exports(user, code).1) {
            let Some(used) = resolve(&sources, user, &path).filter(|&used| used != user) else { continue };
            let shared = user.iter().zip(used).take_while(|(a, b)| a == b).count();
            let entries = [user, used].map(|file| file.iter().take(shared + 1).collect::<PathBuf>());
            imports.entry(entries).or_insert(path);
        }
    }
    assert!(imports.len() > 100);
    // An import is on no circle if nothing leads to it, or nothing follows it.
    loop {
        let before = imports.len();
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = imports.keys().cloned().map(Into::into).unzip();
        imports.retain(|[from, to], _| used.contains(from) && users.contains(to));
        if imports.len() == before {
            break;
        }
    }
    let lines =
        imports.iter().map(|([from, to], path)| format!("{} -> {} ({path})", from.display(), to.display()));
    assert_none("imports on or between circles", lines);
}

#[test]
fn a_file_of_tests_is_known_by_its_place() {
    let mut offenders = Vec::new();
    for (file, code) in sources() {
        if code.trim().is_empty() || code.contains("#[test]") {
            offenders.push(file.with_extension(""));
        }
        for item in fs::read_to_string(&file).unwrap().split("#[cfg(test)]\n").skip(1) {
            let name = item.lines().next().and_then(|line| line.split_once("mod ")?.1.strip_suffix(';'));
            offenders.extend(name.map(|name| file.with_file_name(name)));
        }
    }
    offenders.retain(|module| !is_place_for_tests(module));
    let lines = offenders.iter().map(|module| module.display().to_string());
    assert_none("test-only modules that belong in a tests.rs, a tests/ folder or src/testing/", lines);
}
