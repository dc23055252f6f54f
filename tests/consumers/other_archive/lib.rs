//! Another Rust static library, with `std`, that unwinds.

#[unsafe(no_mangle)]
extern "C" fn other_catches_a_panic() -> bool {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(vec![1]))).is_err()
}
