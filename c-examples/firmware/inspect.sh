#!/bin/sh
# inspect.sh FOLDER
#
# Says what the linked images in a folder have that they should not.
# TOOLS is the prefix of the target's binutils.
set -eu

none() {
  if [ -z "$2" ]; then echo "ok    no $1"; else printf 'FAIL  no %s\n%s\n' "$1" "$2"; fi
}

absent() {
  symbols=$("${TOOLS}nm" --demangle "$1")
  none "$2" "$(echo "$symbols" | grep -E "$3" || true)"
}

# Lists the functions that trap, or that call one of the compiler's routines for a panic.
trapping() {
  code=$("${TOOLS}objdump" --disassemble --demangle "$1")
  echo "$code" | awk '
    /^[0-9a-f]+ <.*>:$/ { name = $0; sub(/^[^<]*</, "", name); sub(/>:$/, "", name); next }
    name !~ /panic|_fail|rust_begin_unwind/ && /\t(udf|unimp)|\t(b[a-z.]*|j[a-z]*)\t.*(panic|_fail|rust_begin_unwind)/ {
      print name
    }' | sed -E 's/::h[0-9a-f]{16}$//; s/thinplate:://g; s/::<.*//' | sort -u
}

no_panic() {
  traps=$(trapping "$1")
  handlers=$("${TOOLS}nm" --demangle "$1" | grep -E 'panic|rust_begin_unwind' || true)
  none "panic path in $2" "$(printf '%s\n' "$traps" "$handlers")"
}

absent "$1/firmware.elf" "heap" ' _?(malloc|sbrk)(_r)?$'
absent "$1/lut_integers.elf" "floating-point helper in a table's warps and integer queries" \
  '__aeabi_(c?[df]|[a-z]+2[df])|[sd]f[23]$|[sd]f[sd]i|[sd]i[sd]f'
no_panic "$1/lut_floats.elf" "a table's warps and queries"

[ -f "$1/camera.elf" ] || exit 0
for image in camera lut_made stored; do
  absent "$1/$image.elf" "double-precision helper in $image.elf" '__aeabi_(d|cd|[a-z]+2d)|df[23]$|dfsi|dfdi|sidf|didf|dfsf2'
  absent "$1/$image.elf" "core::fmt in $image.elf" 'core::fmt|core\.\.fmt'
  no_panic "$1/$image.elf" "$image.elf"
done
