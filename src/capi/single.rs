//! The C functions for `f32`.

type Float = f32;

macro_rules! symbol {
    ($name:ident) => {
        concat!(stringify!($name), "_f32")
    };
}

#[path = "typed/mod.rs"]
pub(super) mod typed;
