#!/bin/sh
# symbols.sh NM ARCHIVE
#
# Fails, and names them, if the archive calls anything that docs/linking.md does not list.
set -eu

memory='mem(cpy|move|set|cmp)|bzero|memset_pattern16'
arm='__aeabi_[a-z0-9]+'
arithmetic='__(add|sub|mul|div|neg|eq|ne|lt|le|gt|ge|unord)[sd]f[23]|__(extendsf|truncdf)[sd]f2|__fix(uns)?[sd]f[sd]i|__float(un)?[sd]i[sd]f|__(u?div|u?mod|mul|ashl|ashr|lshr)[sd]i3|__(clz|ctz)[sd]i2'
system='_GLOBAL_OFFSET_TABLE_|_*chkstk(_ms)?|getauxval'

found=$("$1" --undefined-only --format=just-symbols "$2")
! echo "$found" | grep -vxE "_?($memory|$arm|$arithmetic|$system)|.*:|"
