#!/bin/sh
# Installs the peers from PyPI under target/, and times them beside thinplate.
set -eu
cd "$(dirname "$0")/.."
[ -x target/python/bin/pip ] || python3 -m venv target/python
target/python/bin/pip install --quiet --disable-pip-version-check numpy scipy
# One thread, and the BLAS kernel that the processor itself calls for.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 exec target/python/bin/python benches/peers.py
