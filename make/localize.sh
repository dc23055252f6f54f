#!/bin/sh
# localize.sh BUILT OUT
#
# Turns the archive that cargo built into one whose only global symbols are thinplate_*. As built, it
# also defines memcpy, sqrt and hundreds more, which can displace the C library's or clash with
# another Rust library's. Each function keeps its own section, so --gc-sections still works.
#
# CC (with CFLAGS), OBJCOPY and AR name the target's tools. Where they cannot do this, as for Mach-O
# and COFF, OUT is a copy of BUILT.
set -eu

built=$1
out=$2
header=$(dirname "$0")/../include/thinplate.h
work=$out.work
rm -rf "$work" "$out"
mkdir -p "$work"
trap 'rm -rf "$work"' EXIT

keep=$(grep -o 'thinplate_[a-z0-9_]*(' "$header" | sed 's/^/-Wl,-u,/; s/($//')
# shellcheck disable=SC2086 # The tools, their flags and $keep are lists of words.
if ${CC:-cc} ${CFLAGS:-} -r -nostdlib -fno-lto -fno-sanitize=all -Wl,--gc-sections,--force-group-allocation,--unique \
  $keep "$built" -o "$work/all.o" 2>"$work/log" &&
  ${OBJCOPY:-objcopy} --wildcard --keep-global-symbol='thinplate_*' \
    --remove-section=.llvmbc --remove-section=.llvmcmd "$work/all.o" "$work/thinplate.o" 2>>"$work/log"; then
  ${AR:-ar} rcs "$out" "$work/thinplate.o"
else
  echo "warning: cannot hide the Rust runtime's symbols, so $out is the plain archive:" >&2
  cat "$work/log" >&2
  cp "$built" "$out"
fi
