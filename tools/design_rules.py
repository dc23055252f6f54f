"""Designs the grid evaluator's refinement rules and prints src/grid/rule_table.rs.

    python tools/design_rules.py > src/grid/rule_table.rs

A rule is a symmetric midpoint filter and a softened kernel. Both are chosen to minimise the
filter's largest error on that kernel, which is a property of the kernel and of no data set.
docs/method.md has the definitions. The tests of src/grid/rule.rs measure every entry again.
"""

from dataclasses import dataclass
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
MAX_DEGREE = 14
# Filters stay exact for quintics, so that their error still falls as r^-4 far from a site.
EXACT_MOMENTS = 3
# Beyond this many radii the error is covered by `tail`.
NEAR = 1.5
# Covers a maximum that lies between two samples.
MARGIN = 1.1


@dataclass
class Rule:
    radius: float
    taps: Array
    softening: Array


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
        columns = [u * np.log(np.maximum(u, 1)), np.maximum(1 - u, 0)]
        while len(columns) <= len(rule.softening):
            columns.append(columns[-1] * columns[1])
        return np.asarray(rule.radius**2 / 2 * np.stack(columns, axis=1))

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
    return np.asarray(np.linalg.solve(triangle, result.x[:-1] * 30 * size))


def design(reach: int, radius: float, degree: int) -> tuple[Rule, float]:
    """Improves Lagrange's filter and Taylor's polynomial; value and slope stay continuous."""
    taylor = [-1.0] + [1 / (k * (k - 1)) for k in range(2, degree + 1)]
    rule = Rule(radius, lagrange(reach), np.array(taylor, dtype=np.longdouble))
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


def best(reach: int, radius: float) -> Rule:
    """Raises the degree for as long as a term earns its multiplication."""
    rule, error = design(reach, radius, reach + 1)
    for degree in range(reach + 2, MAX_DEGREE + 1):
        longer, smaller = design(reach, radius, degree)
        if smaller > 0.85 * error:
            break
        rule, error = longer, smaller
    return Rule(radius, rule.taps.astype(float), rule.softening.astype(float))


def measure(rule: Rule) -> tuple[float, float]:
    """The largest error anywhere, and the coefficient of its r^-2 envelope beyond NEAR radii."""
    x, y = quadrant(rule.radius, len(rule.taps), 420)
    distance = np.hypot(x, y) / (NEAR * rule.radius)
    error = np.zeros_like(x)
    for step in (1, 0.95, 0.9, 0.8, 0.7, 0.5, 0.25):
        by_part = np.tensordot(rule.taps, differences(rule, x, y, step), 1)
        error = np.maximum(error, np.abs(by_part @ np.r_[1, rule.softening]))
    tail = (error * distance**2)[distance >= 0.99]
    return MARGIN * float(error.max()), MARGIN * float(tail.max())


def literal(values: Array) -> str:
    return "&[" + ", ".join(repr(float(v)) for v in values) + "]"


def main() -> None:
    rules = [best(reach, radius) for reach, radii in RADII.items() for radius in radii]
    rows = sorted(((*measure(rule), rule) for rule in rules), key=lambda row: -row[0])
    print("//! The refinement rules, least accurate first. Written by `tools/design_rules.py`.\n")
    print("use super::rule::Design;\n\n#[rustfmt::skip]")
    print(f"pub(crate) const DESIGNS: [Design; {len(rows)}] = [")
    for error, tail, rule in rows:
        print(f"    Design {{ radius: {rule.radius:.1f}, error: {error:.2e}, tail: {tail:.2e},")
        print(f"        taps: {literal(rule.taps)},")
        print(f"        softening: {literal(rule.softening)} }},")
    print("];")


if __name__ == "__main__":
    main()
