//! What the benchmarks share.
#![allow(dead_code)]

#[path = "../../tests/support/data.rs"]
pub mod data;
#[path = "../../tests/support/pictures.rs"]
pub mod pictures;
mod timing;

pub use timing::{race, serve};

/// Runs the sections that the command line names, or all of them. `peers` runs only when named.
pub fn run(sections: &[(&str, fn())], peers: fn()) {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if wanted == ["peers"] {
        return peers();
    }
    for (name, section) in sections {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            section();
        }
    }
}

pub fn heading(columns: &str) {
    println!("| {columns} |\n|{}", "---|".repeat(columns.split('|').count()));
}
