#!/usr/bin/env bash
# What the shell tests share. A test sources this, and ends with `summarise`.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
passed=0

# check NAME COMMAND...: shows the output only on failure, and then stops.
check() {
  local status
  set +e
  (set -e; "${@:2}") >"$work/log" 2>&1
  status=$?
  set -e
  if [ "$status" -ne 0 ]; then
    cat "$work/log"
    printf 'FAIL  %s\n%d passed, 1 failed\n' "$1" "$passed"
    exit 1
  fi
  echo "ok    $1"
  passed=$((passed + 1))
}

summarise() { echo "$passed passed, 0 failed"; }
