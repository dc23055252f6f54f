#!/bin/sh
# localize.sh BUILT OUT
#
# Turns the archive that cargo built into one whose only global symbols are thinplate_*. As built, it
# also has Rust's own memcpy, sqrt and hundreds more, which can displace the C library's or clash
# with another Rust library's. Link-time optimisation has put all of thinplate in one member, so the
# others are dropped; the C library and the C compiler's support library define what it calls. Each
# function keeps its own section, so --gc-sections still works.
#
# OBJCOPY and AR name the target's tools. Only ELF and COFF have an objcopy that can hide symbols. With
# Mach-O the member is kept as it is, which leaves one more global: a weak rust_eh_personality. Where
# even that cannot be done, OUT is a copy of BUILT.
set -eu

built=$1
out=$2
ar=${AR:-ar}
work=$out.work
rm -rf "$work" "$out"
mkdir -p "$work"
trap 'rm -rf "$work"' EXIT

hide() {
  "${OBJCOPY:-objcopy}" --wildcard --remove-section=.llvmbc --remove-section=.llvmcmd "$@" \
    "$work/built.o" "$work/thinplate.o"
}

localize() {
  member=$("$ar" t "$built" | grep '^thinplate[-.].*\.o$') &&
    [ "$(echo "$member" | wc -l)" -eq 1 ] &&
    "$ar" p "$built" "$member" >"$work/built.o" &&
    case $(od -An -tx1 -N4 "$work/built.o" | tr -d ' ') in
      7f454c46) hide --keep-global-symbol='thinplate_*' --remove-section=.group ;;
      6486* | 4c01*) hide --localize-symbol='*rust_eh_personality' ;;
      cffaedfe) cp "$work/built.o" "$work/thinplate.o" ;;
      *) false ;;
    esac &&
    "$ar" rcs "$out" "$work/thinplate.o"
}

if ! localize; then
  echo "warning: cannot hide Rust's own symbols here, so $out is the plain archive" >&2
  cp "$built" "$out"
fi
