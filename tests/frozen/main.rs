//! The C ABI and the Rust API only grow. Each is listed here, a fact to a line, and a line that has been
//! released must stay true.
//!
//! `FREEZE=1 cargo test --test frozen` adds the lines of new items. It never removes one.

mod c_abi;
mod rust_api;

use std::collections::BTreeSet;
use std::{env, fs};

type Facts = BTreeSet<String>;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const HEADER: &str = include_str!("../../include/thinplate.h");

fn compare(file: &str, current: &Facts) {
    let path = format!("{ROOT}/tests/frozen/{file}");
    let frozen: Facts = fs::read_to_string(&path).unwrap().lines().map(String::from).collect();
    let lost: Vec<_> = frozen.difference(current).collect();
    assert!(lost.is_empty(), "these were released, and have changed or gone: {lost:#?}");
    let new: Vec<_> = current.difference(&frozen).collect();
    if env::var_os("FREEZE").is_some() {
        fs::write(path, current.iter().map(|line| format!("{line}\n")).collect::<String>())
            .unwrap();
    } else {
        assert!(new.is_empty(), "run `FREEZE=1 cargo test --test frozen` to add {new:#?}");
    }
}

#[test]
fn the_c_abi_is_kept() {
    compare("c_abi.txt", &c_abi::facts(HEADER));
}

#[test]
fn the_rust_api_is_kept() {
    compare("rust_api.txt", &rust_api::facts());
}

#[test]
fn each_kind_of_break_loses_a_fact_and_growth_loses_none() {
    let keeps = |old: &str, new: &str| {
        assert!(HEADER.contains(old), "{old}");
        c_abi::facts(HEADER).is_subset(&c_abi::facts(&HEADER.replacen(old, new, 1)))
    };
    assert!(!keeps("THINPLATE_COLLINEAR = 9", "THINPLATE_COLLINEAR = 99"));
    assert!(!keeps("uint32_t thinplate_version(void);", ""));
    assert!(!keeps("available(int32_t backend)", "available(int64_t backend)"));
    assert!(!keeps("size_t other_index;", "size_t other_index; int extra;"));
    assert!(!keeps("} thinplate_strides;", "size_t plane; } thinplate_strides;"));
    assert!(!keeps("THINPLATE_PLAN_BYTES 768", "THINPLATE_PLAN_BYTES 1024"));
    assert!(keeps("available(int32_t backend)", "available(int32_t which)"));
    assert!(keeps("} thinplate_plan_options;", "size_t later; } thinplate_plan_options;"));
}
