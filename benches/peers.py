"""Times SciPy's RBFInterpolator and thinplate in turns, on one thread. Run it with peers.sh."""

import json
import subprocess
import time
from collections.abc import Callable
from statistics import median

import numpy as np
import scipy
from scipy.interpolate import RBFInterpolator

OURS = ["cargo", "bench", "--quiet", "--bench", "speed", "--", "peers"]


def race(ours: subprocess.Popen[str], job: str, theirs: Callable[[], object]) -> list[float]:
    """The median milliseconds of thinplate and of the peer."""
    assert ours.stdin and ours.stdout
    turns = []
    for _ in range(5 if job == "grid" else 15):
        print(job, file=ours.stdin, flush=True)
        our_time = float(ours.stdout.readline())
        start = time.perf_counter()
        theirs()
        turns.append((our_time, (time.perf_counter() - start) * 1e3))
    return [median(times) for times in zip(*turns, strict=True)]


def report(name: str, times: list[float], target: float) -> None:
    ratio = times[1] / times[0]
    verdict = "met" if ratio >= target else "missed"
    print(f"| {name} | {times[0]:.1f} | {times[1]:.0f} | {ratio:.4g} | {target}: {verdict} |")


def main() -> None:
    with subprocess.Popen(OURS, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as ours:
        assert ours.stdout
        problems = json.loads(ours.stdout.readline())
        spline = RBFInterpolator(np.array(problems["grid"][0]), np.array(problems["grid"][1]))
        axis = np.linspace(-3 * np.pi, 3 * np.pi, 1000)
        difference = np.abs(spline(np.c_[axis, axis]) - problems["diagonal"]).max()
        if not difference <= 1e-6:
            raise SystemExit(f"the grids differ by {difference}")

        nodes = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        sites, values = map(np.array, problems["fit"])
        print(f"| job | our ms | SciPy {scipy.__version__} ms | ratio | target |\n{'|---' * 5}|")
        report("1000² grid, N = 100", race(ours, "grid", lambda: spline(nodes)), 600)
        report("fit, N = 2000", race(ours, "fit", lambda: RBFInterpolator(sites, values)), 1)


if __name__ == "__main__":
    main()
