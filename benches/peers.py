"""Times other libraries and thinplate in turns, on one thread. Run it with run.sh."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from statistics import median
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.interpolate import RBFInterpolator


class Ours:
    """One of the Rust benchmarks, which states its problems and then runs jobs on request."""

    def __init__(self, bench: str) -> None:
        command = ["cargo", "bench", "--quiet", "--bench", bench, "--", "peers"]
        self.child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self.child.stdout
        self.problems: dict[str, Any] = json.loads(self.child.stdout.readline())
        print(f"| job | our ms | their ms | ratio | target |\n{'|---' * 5}|")

    def race(
        self, name: str, job: str, theirs: Callable[[], object], turns: int, target: float
    ) -> None:
        """Prints the median times."""
        assert self.child.stdin and self.child.stdout
        times = []
        for _ in range(turns):
            print(job, file=self.child.stdin, flush=True)
            our_time = float(self.child.stdout.readline())
            start = time.perf_counter()
            theirs()
            times.append((our_time, (time.perf_counter() - start) * 1e3))
        ours, others = (median(column) for column in zip(*times, strict=True))
        verdict = "met" if others / ours >= target else "missed"
        print(f"| {name} | {ours:.1f} | {others:.1f} | {others / ours:.3g} | {target}: {verdict} |")


def require_close(theirs: ArrayLike, ours: ArrayLike, limit: float) -> None:
    difference = np.abs(np.asarray(theirs) - np.asarray(ours)).max()
    if not difference <= limit:
        raise SystemExit(f"the results differ by {difference}")


def against_scipy() -> None:
    ours, name = Ours("speed"), f"SciPy {scipy.__version__}"
    spline = RBFInterpolator(*ours.problems["grid"])
    axis = np.linspace(-3 * np.pi, 3 * np.pi, 1000)
    require_close(spline(np.c_[axis, axis]), ours.problems["diagonal"], 1e-6)
    nodes = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    sites, values = map(np.array, ours.problems["fit"])
    ours.race(f"1000² grid, N = 100; {name}", "grid", lambda: spline(nodes), 5, 600)
    ours.race(f"fit, N = 2000; {name}", "fit", lambda: RBFInterpolator(sites, values), 15, 1)


def against_opencv() -> None:
    cv2, ours = import_module("cv2"), Ours("images")
    cv2.setNumThreads(1)
    source, destination = (
        np.array([ours.problems[end]], np.float32) for end in ("source", "destination")
    )
    matches = [cv2.DMatch(index, index, 0) for index in range(source.shape[1])]
    image = np.random.default_rng(1).integers(0, 256, (1080, 1920, 3), np.uint8)
    output, transformer = image.copy(), cv2.createThinPlateSplineShapeTransformer()

    def warp() -> None:
        transformer.estimateTransformation(destination, source, matches)
        transformer.warpImage(image, output)

    pixels = np.stack(np.meshgrid(np.arange(1920), np.arange(1080)), axis=-1).reshape(-1, 2)
    mapping = RBFInterpolator(ours.problems["destination"], ours.problems["source"])
    places = mapping(pixels).reshape(1080, 1920, 2)
    require_close(places[range(1080), range(1080)], ours.problems["diagonal"], 1e-4)
    map_x, map_y = (np.ascontiguousarray(places[..., axis], np.float32) for axis in range(2))

    def remap() -> None:
        cv2.remap(image, map_x, map_y, cv2.INTER_LINEAR, output)

    name = f"OpenCV {cv2.__version__}"
    ours.race(f"fit and warp; {name} `warpImage`", "warp", warp, 7, 70)
    ours.race(f"the same; {name} `remap` on ready maps", "warp", remap, 25, 1)


def against_ferreus() -> None:
    peer, config = import_module("ferreus_rbf"), import_module("ferreus_rbf.interpolant_config")
    ours, name = Ours("large"), f"ferreus_rbf {version('ferreus_rbf')}"
    sites, values, queries = (
        np.array(ours.problems[key]) for key in ("sites", "values", "queries")
    )
    # Its default accuracy is a relative 1e-6.
    settings, fitted = config.InterpolantSettings(config.RBFKernelType.ThinPlateSpline), []

    def fit() -> None:
        fitted.append(peer.RBFInterpolator(sites, values.reshape(-1, 1), settings))

    ours.race(f"fit, N = 100,000; {name}", "fit", fit, 3, 4)
    spline, found = fitted[-1], ours.problems["found"]
    require_close(spline.evaluate(queries).ravel()[: len(found)], found, 1e-4)
    axis = np.linspace(0, 1, 1000)
    nodes = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    ours.race("100,000 queries, plan included", "batch", lambda: spline.evaluate(queries), 5, 10)
    ours.race("1000² grid, by its `evaluate`", "grid", lambda: spline.evaluate(nodes), 3, 20)
    box, steps = [0, 0, 1, 1], [1 / 999] * 2
    ours.race(
        "the same, by its `evaluate_grid`", "grid", lambda: spline.evaluate_grid(box, steps), 3, 20
    )


def on_glacier() -> None:
    if "THINPLATE_SHARED" not in os.environ:
        return
    path = os.path.abspath(f"{os.environ['THINPLATE_SHARED']}/data/glacier.csv")
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    name = f"fit, N = {len(rows)}; SciPy {scipy.__version__}"
    Ours("large").race(name, path, lambda: RBFInterpolator(rows[:, :2], rows[:, 2]), 3, 10)


def main() -> None:
    sections = {
        "scipy": against_scipy,
        "opencv": against_opencv,
        "ferreus": against_ferreus,
        "glacier": on_glacier,
    }
    for name, section in sections.items():
        if name in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n## {name}\n")
            section()


if __name__ == "__main__":
    main()
