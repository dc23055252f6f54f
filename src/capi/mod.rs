//! The C ABI. It checks pointers and forwards; `build.rs` turns these files into `thinplate.h`.
//!
//! `typed/` is compiled once for each precision. In it, `Float` is that type and `_fXX` its suffix.
#![allow(unsafe_code, non_camel_case_types, non_snake_case, clippy::duplicate_mod)]
// The header states the contract of all functions once, and their docs are written for C.
#![allow(clippy::missing_safety_doc)]

mod double;
mod environment;
mod handle;
mod image;
mod lut;
mod lut_warp;
mod model;
mod options;
mod pointers;
mod resize;
mod single;
mod status;
