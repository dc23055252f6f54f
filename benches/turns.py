"""Taking turns with the Rust benchmarks, so that a slow spell falls on both sides alike."""

import json
import subprocess
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Job = Callable[[], object]


def turn(job: Job) -> float:
    """The milliseconds of a job, timed as common/timing.rs does: a short one runs twice."""

    def run() -> float:
        start = time.perf_counter()
        job()
        return (time.perf_counter() - start) * 1e3

    first = run()
    return run() if first < 200 else first


class Ours:
    """One of the Rust benchmarks, which states its problems and then runs jobs on request."""

    def __init__(self, bench: str) -> None:
        command = ["cargo", "bench", "--quiet", "--bench", bench, "--", "peers"]
        self.child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self.child.stdout
        self.problems: dict[str, Any] = json.loads(self.child.stdout.readline())

    def run(self, job: str) -> float:
        assert self.child.stdin and self.child.stdout
        print(job, file=self.child.stdin, flush=True)
        return float(self.child.stdout.readline())

    def medians(self, jobs: list[str], theirs: Job, turns: int) -> list[float]:
        """The median times of our jobs, and then of theirs."""
        times = [[*map(self.run, jobs), turn(theirs)] for _ in range(turns)]
        return [median(column) for column in zip(*times, strict=True)]

    def race(self, name: str, job: str, theirs: Job, turns: int) -> None:
        """Prints a row under `RACE`."""
        ours, others = self.medians([job], theirs, turns)
        print(f"| {name} | {ours:.1f} | {others:.1f} | {others / ours:.3g} |")


RACE = "job | our ms | their ms | theirs ÷ ours"


def heading(columns: str) -> None:
    print(f"| {columns} |\n{'|---' * len(columns.split('|'))}|")


def require_close(theirs: ArrayLike, ours: ArrayLike, limit: float) -> None:
    difference = np.abs(np.asarray(theirs) - np.asarray(ours)).max()
    if not difference <= limit:
        raise SystemExit(f"the results differ by {difference}")
