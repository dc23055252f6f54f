#!/bin/sh
# inspect.sh JOB_IMAGE FIRMWARE_IMAGE
#
# Says what the job links that it should not, and lists the functions that can still reach the panic
# handler. TOOLS is the prefix of the target's binutils.
set -eu

absent() {
  found=$("${TOOLS}nm" --demangle "$1" | grep -E "$3" || true)
  if [ -z "$found" ]; then echo "ok    no $2"; else printf 'FAIL  no %s\n%s\n' "$2" "$found"; fi
}
absent "$1" "double-precision helper" '__aeabi_(d|cd|[a-z]+2d)|df[23]$|dfsi|dfdi|sidf|didf|dfsf2'
absent "$1" "core::fmt" 'core::fmt|core\.\.fmt'
absent "$2" "heap" ' _?(malloc|sbrk)(_r)?$'

"${TOOLS}objdump" --disassemble --demangle "$1" | awk '
  /^[0-9a-f]+ <.*>:$/ { name = $0; sub(/^[^<]*</, "", name); sub(/>:$/, "", name); next }
  name !~ /panic|_fail|rust_begin_unwind/ && /\t(udf|unimp)|\t(b[a-z.]*|j[a-z]*)\t.*(panic|_fail|rust_begin_unwind)/ {
    if (!(name in seen)) { seen[name]; print name }
  }' | sed -E 's/::h[0-9a-f]{16}$//; s/thinplate:://g; s/::<.*//' | sort -u >"$1.panics"
echo "      functions with index checks that trap: $(wc -l <"$1.panics"), listed in $1.panics"
