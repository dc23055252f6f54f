//! Vector maths: double-word arithmetic, the logarithm and the kernel.

pub(crate) mod derivative;
pub(crate) mod kernel;
pub(crate) mod log;
mod twofold;

pub(crate) use twofold::Twofold;
