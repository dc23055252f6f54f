#!/bin/sh
# localize.sh BUILT OUT
#
# Turns the archive that cargo built into one whose only global symbols are thinplate_*. As built, it
# also has Rust's own memcpy, sqrt and hundreds more, which can displace the C library's or clash
# with another Rust library's. Link-time optimisation has put all of thinplate in one member, so the
# others are dropped; the C library and the C compiler's support library define what it calls. Each
# function keeps its own section, so --gc-sections still works.
#
# OBJCOPY and AR name the target's tools. Where they cannot do this, as for Mach-O, COFF and
# WebAssembly, OUT is a copy of BUILT.
set -eu

built=$1
out=$2
ar=${AR:-ar}
work=$out.work
rm -rf "$work" "$out"
mkdir -p "$work"
trap 'rm -rf "$work"' EXIT

localize() {
  member=$("$ar" t "$built" | grep '^thinplate[-.].*\.o$') &&
    [ "$(echo "$member" | wc -l)" -eq 1 ] &&
    "$ar" p "$built" "$member" >"$work/built.o" &&
    [ "$(head -c 4 "$work/built.o" | tail -c 3)" = ELF ] &&
    "${OBJCOPY:-objcopy}" --wildcard --keep-global-symbol='thinplate_*' --remove-section=.group \
      --remove-section=.llvmbc --remove-section=.llvmcmd "$work/built.o" "$work/thinplate.o" &&
    "$ar" rcs "$out" "$work/thinplate.o"
}

if ! localize; then
  echo "warning: cannot hide Rust's own symbols here, so $out is the plain archive" >&2
  cp "$built" "$out"
fi
