#!/bin/sh
# Runs cargo with the given arguments, even for a --target whose prebuilt `core` is not installed:
# `core` is then compiled from the source of this toolchain, or of Debian's. Setting CORE_FROM_SOURCE
# asks for that in any case.
set -eu

cargo=${CARGO:-cargo}
rustc=${RUSTC:-rustc}
target=
previous=
for argument; do
  [ "$previous" != --target ] || target=$argument
  previous=$argument
done

has_source() {
  [ -f "$("$1" --print sysroot 2>/dev/null)/lib/rustlib/src/rust/library/core/Cargo.toml" ]
}

is_installed() {
  [ -z "${CORE_FROM_SOURCE:-}" ] && [ -d "$("$rustc" --print target-libdir --target "$target")" ]
}

if [ -z "$target" ] || is_installed; then
  exec "$cargo" "$@"
elif has_source "$rustc"; then
  RUSTC_BOOTSTRAP=1 exec "$cargo" -Zbuild-std=core "$@"
elif [ -x /usr/bin/cargo ] && has_source /usr/bin/rustc; then
  RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 exec /usr/bin/cargo -Zbuild-std=core "$@"
fi
echo "error: Rust has no core library for $target; run 'rustup target add $target'." >&2
echo "If rustup has none for this target or these flags, run 'rustup component add rust-src'." >&2
exit 1
