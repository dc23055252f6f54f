//! The C functions for `f64`.

type Float = f64;

macro_rules! symbol {
    ($name:ident) => {
        concat!(stringify!($name), "_f64")
    };
}

#[path = "typed/mod.rs"]
pub(super) mod typed;
