//! Modules use only those that docs/architecture.md lists in the same row or an earlier one.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(Some(path.with_extension("rs")).filter(|file| file.exists())),
    }
}

/// The first name after each `prefix`, or every name of a list in braces there.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let is_gap = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(is_gap).collect(),
        None => Vec::from_iter(rest.split(is_gap).next()),
    };
    code.split(prefix).skip(1).flat_map(names).filter(|name| !name.is_empty()).collect()
}

#[test]
fn no_module_uses_a_later_one() {
    let rows = include_str!("../docs/architecture.md")
        .lines()
        .skip_while(|line| !line.starts_with("| In `src/`"));
    let layers: Vec<Vec<_>> = rows
        .skip(2)
        .map_while(|row| Some(row.split('|').nth(1)?.split('`').skip(1).step_by(2).collect()))
        .collect();
    assert!(layers.len() > 10);
    for (index, layer) in layers.iter().enumerate() {
        let exports = |module: &str| {
            names_after(include_str!("../src/lib.rs"), &format!("pub use {module}::"))
        };
        let later: Vec<_> = layers[index + 1..]
            .concat()
            .into_iter()
            .flat_map(|module| exports(module).into_iter().chain([module]))
            .collect();
        for file in layer.iter().flat_map(|module| {
            sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(module))
        }) {
            let text = fs::read_to_string(&file).unwrap();
            let code: String = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
            let wrong: Vec<_> = names_after(&code, "crate::")
                .into_iter()
                .filter(|name| later.contains(name))
                .collect();
            assert!(wrong.is_empty(), "{} uses {wrong:?}", file.display());
        }
    }
}
