"""Designs the grid evaluator's refinement rules and prints one of their tables.

    python tools/design_rules.py values > src/grid/rule/value_table.rs
    python tools/design_rules.py slopes > src/grid/rule/slope_table.rs

A rule is a symmetric midpoint filter and a softened kernel. Both are chosen to minimise the
filter's largest error on that kernel, which is a property of the kernel and of no data set.
docs/method.md has the definitions. src/grid/rule/tests.rs measures every entry again.
Each takes about a quarter of an hour, and needs NumPy and SciPy.
"""

import sys
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import linprog

Array = NDArray[np.floating]

RADII: dict[int, list[float]] = {
    2: [2, 3, 5, 8],
    3: [4, 5, 6.5, 8, 10, 13, 17],
    4: [7, 8.5, 10, 12, 14.5, 17.5, 21, 26],
    5: [9, 10.5, 12.5, 15, 18],
    6: [10, 11.5, 13, 15, 17, 20, 23],
    8: [13, 14.5, 16, 18, 20, 22, 24.5, 27, 30, 33, 37, 41, 46],
}
# Short filters made accurate by a wide softening. They cost more, but their rings are small.
WIDE_RADII: dict[int, list[float]] = {
    2: [12, 17, 24, 34, 48],
    3: [22, 29, 38, 50],
    4: [33, 42, 54],
    5: [22, 27, 34, 43],
    6: [27, 33, 41],
}
SLOPE_RADII: dict[int, list[float]] = {
    2: [3, 5, 8],
    3: [5, 7, 10, 14],
    4: [8, 10, 12, 15, 19],
    5: [11, 13, 16, 20],
    6: [12, 14, 16, 19, 23],
    8: [14, 16, 18, 20, 23, 26, 30, 35, 41],
}
MAX_DEGREE = 14
# Filters stay exact for quintics, so that their error still falls as r^-4 far from a site.
EXACT_MOMENTS = 3
ASPECTS = (1, 0.93, 0.85, 0.72, 0.5)
# What the strips of sites beyond the nearest add, in tails; see src/grid/bound.rs.
TAIL_STRIPS = 2.47
# These cover a maximum that lies between the sampled places, shapes and filters.
MARGIN = 1.12
TAIL_MARGIN = 1.5


@dataclass
class Rule:
    radius: float
    taps: Array
    softening: Array
    # The kernel is that of a derivative, d (ln u or its softening), in place of u ln u.
    is_slope: bool


def lagrange(reach: int) -> Array:
    nodes = range(1 - 2 * reach, 2 * reach, 2)
    taps = [prod(m / (m - x) for m in nodes if m != x) for x in nodes if x > 0]
    return np.array(taps, dtype=np.longdouble)


def quadrant(radius: float, reach: int, count: int) -> tuple[Array, Array]:
    """Points in and around the softened disc, and thinner rings of them out to six radii."""
    edge = radius + 2 * reach
    rings = np.r_[np.linspace(0, edge, count), np.geomspace(edge, 6 * edge, count // 3)]
    r, angle = np.meshgrid(rings, np.linspace(0, np.pi / 2, count // 2))
    x, y = (r * np.cos(angle)).ravel(), (r * np.sin(angle)).ravel()
    return x.astype(np.longdouble), y.astype(np.longdouble)


def differences(rule: Rule, x: Array, y: Array, step: float = 1) -> Array:
    """Second differences, indexed by tap, point and kernel part (logarithm, then powers)."""

    def parts(at: Array) -> Array:
        u = (at * at + y * y) / rule.radius**2
        columns = [(1 if rule.is_slope else u) * np.log(np.maximum(u, 1)), np.maximum(1 - u, 0)]
        while len(columns) <= len(rule.softening):
            columns.append(columns[-1] * columns[1])
        table = np.stack(columns, axis=1)
        if rule.is_slope:
            return np.concatenate([at[:, None] * table, y[:, None] * table])
        return np.asarray(rule.radius**2 / 2 * table)

    centre = 2 * parts(x)
    offsets = [np.longdouble(step) * (2 * j + 1) for j in range(len(rule.taps))]
    return np.stack([parts(x + d) + parts(x - d) - centre for d in offsets])


def minimax(residual: Array, columns: Array) -> Array:
    """The combination of columns that, added to residual, leaves the least maximum."""
    size = float(np.abs(residual).max())
    basis, triangle = np.linalg.qr(columns.astype(float))
    b = residual.astype(float) / size
    ones = np.ones((len(b), 1))
    result = linprog(
        [0] * basis.shape[1] + [1],
        np.block([[30 * basis, -ones], [-30 * basis, -ones]]),
        np.r_[-b, b],
        bounds=(None, None),
    )
    assert result.x is not None, result.message
    return np.asarray(np.linalg.solve(triangle, result.x[:-1] * 30 * size))


def design(reach: int, radius: float, degree: int, is_slope: bool) -> tuple[Rule, float]:
    """Improves Lagrange's filter and Taylor's polynomial; value and slope stay continuous."""
    taylor = [-1.0] + [-1 / k if is_slope else 1 / (k * (k - 1)) for k in range(2, degree + 1)]
    rule = Rule(radius, lagrange(reach), np.array(taylor, dtype=np.longdouble), is_slope)
    table = differences(rule, *quadrant(radius, reach, 72))
    nodes = np.arange(1, 2 * reach, 2) / reach
    free = null_space(np.array([nodes ** (2 * n) for n in range(min(reach, EXACT_MOMENTS))]))
    for _ in range(4):
        by_part = np.tensordot(rule.taps, table, 1)
        kernel = np.r_[1, rule.softening]
        change = minimax(by_part @ kernel, np.c_[by_part[:, 2:], (table @ kernel).T @ free])
        rule.softening[1:] += change[: degree - 1]
        rule.taps += free @ change[degree - 1 :]
    rule.taps[0] += 0.5 - rule.taps.sum()
    error = np.tensordot(rule.taps, table, 1) @ np.r_[1, rule.softening]
    return rule, float(np.abs(error).max())


def best(reach: int, radius: float, is_slope: bool) -> Rule:
    """Raises the degree for as long as a term earns its multiplication."""
    rule, error = design(reach, radius, reach + 1, is_slope)
    for degree in range(reach + 2, MAX_DEGREE + 1):
        longer, smaller = design(reach, radius, degree, is_slope)
        if smaller > 0.85 * error:
            break
        rule, error = longer, smaller
    return Rule(radius, rule.taps.astype(float), rule.softening.astype(float), is_slope)


def refine(values: Array, taps: Array) -> Array:
    """One stage on both axes. Node j of the input becomes node 2(j - reach + 1)."""
    reach = len(taps)
    for _ in range(2):
        count = len(values) - 2 * reach + 1
        kept = values[reach - 1 :][:count]
        finer = np.repeat(kept, 2, axis=0)
        for j, tap in enumerate(taps):
            finer[1::2] += tap * (
                values[reach - 1 - j :][:count] + values[reach + j :][:count] - 2 * kept
            )
        values = finer.T
    return values


def softened(rule: Rule, x: Array, y: Array, axis: int) -> Array:
    u = (x[:, None] ** 2 + y**2) / rule.radius**2
    inside = np.polyval(np.r_[rule.softening[::-1], 0], np.maximum(1 - u, 0))
    if rule.is_slope:
        return np.asarray((x[:, None], y)[axis] * (np.log(np.maximum(u, 1)) + inside))
    return np.asarray(rule.radius**2 / 2 * (u * np.log(np.maximum(u, 1)) + inside))


def measure(rule: Rule, later: list[Array]) -> tuple[float, float, float]:
    """The error that one stage leaves after two more: its maximum, its zone and its tail.

    It is taken over the site's place in a cell, the cell's shape and the later filters.
    """
    reach = len(rule.taps)
    half = int(rule.radius + 2 * reach) + 20
    coarse = 2 * np.arange(-half, half + 1).astype(np.longdouble)
    fine = coarse[reach - 1] + np.arange(2 * (len(coarse) - 2 * reach + 1))
    by_ring = np.zeros(4 * half)
    places = np.linspace(0, 1, 5)
    for aspect, dx, dy, axis in product(ASPECTS, places, places, range(1 + rule.is_slope)):
        error = refine(softened(rule, coarse - dx, (coarse - dy) * aspect, axis), rule.taps)
        error -= softened(rule, fine - dx, (fine - dy) * aspect, axis)
        for taps in later:
            final = np.abs(refine(refine(error.astype(float), taps), taps))
            place = float(fine[0]) + 1.5 * (len(taps) - 1) + np.arange(len(final)) / 4
            # Sites are grouped in strips, so only the distance along one axis counts.
            np.maximum.at(by_ring, np.abs(place - dx).astype(int), final.max(axis=1))
            np.maximum.at(by_ring, np.abs((place - dy) * aspect).astype(int), final.max(axis=0))

    largest = float(by_ring.max())
    envelope = by_ring * np.arange(1, len(by_ring) + 1) ** 2
    zones = range(int(rule.radius) + 1, half + reach)
    tails = {zone: min(largest, float(envelope[zone:].max()) / zone**2) for zone in zones}
    zone = min(zones, key=lambda zone: (zone + rule.radius) * (largest + TAIL_STRIPS * tails[zone]))
    return MARGIN * largest, zone, TAIL_MARGIN * float(envelope[zone:].max()) / zone**2


def literal(values: Array) -> str:
    return "&[" + ", ".join(repr(float(v)) for v in values) + "]"


def main() -> None:
    is_slope = {"values": False, "slopes": True}[sys.argv[1]]
    groups = [
        [best(reach, radius, is_slope) for reach, radii in table.items() for radius in radii]
        for table in ([SLOPE_RADII] if is_slope else [RADII, WIDE_RADII])
    ]
    filters = (rule.taps for rules in groups for rule in rules)
    later = [lagrange(2).astype(float), max(filters, key=lambda taps: float(np.abs(taps).sum()))]
    rows = []
    for rules in groups:
        rows += sorted(((*measure(rule, later), rule) for rule in rules), key=lambda row: -row[0])
    print(f"//! The refinement rules for {sys.argv[1]}, least accurate first.")
    if not is_slope:
        print("//! The wide ones, which suit a tight limit on memory, follow in the same order.")
    print("//! Written by `tools/design_rules.py`.\n\nuse super::Design;\n\n#[rustfmt::skip]")
    print(f"pub(crate) const DESIGNS: [Design; {len(rows)}] = [")
    for error, zone, tail, rule in rows:
        figures = f"error: {error:.2e}, zone: {zone:.1f}, tail: {tail:.2e}"
        print(f"    Design {{ radius: {rule.radius:.1f}, {figures},")
        print(f"        taps: {literal(rule.taps)},")
        print(f"        softening: {literal(rule.softening)} }},")
    print("];")


if __name__ == "__main__":
    main()
