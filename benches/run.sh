#!/bin/sh
# Prints every table of docs/performance.md, or those of the sections named. It installs the peers,
# and scikit-image for its photographs, from PyPI under target/.
set -eu
cd "$(dirname "$0")/.."
[ -x target/python/bin/pip ] || python3 -m venv target/python
target/python/bin/pip install --quiet --disable-pip-version-check numpy scipy scikit-image \
  opencv-contrib-python-headless
THINPLATE_PHOTOGRAPHS=$(echo "$PWD"/target/python/lib/*/site-packages/skimage/data)
export THINPLATE_PHOTOGRAPHS
cargo bench --quiet --bench '*' -- "$@"
# One thread, and the BLAS kernel that the processor itself calls for.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1 exec target/python/bin/python benches/peers.py "$@"
