"""Bounds and constraints in SciPy's forms, recognised by their attributes so that SciPy is not needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import abi
from ._functions import Differentiable, Function, Rows, checked, entries, nonzeros, set_sparsity, stack
from ._solver import Array, Solver

Limits = tuple[Array, Array]


def limits(lower: Any, upper: Any, count: int) -> Limits:
    """A scalar serves for every entry, and None is no limit."""

    def side(given: Any, absent: float) -> Array:
        values = np.ravel(given)
        if values.dtype == object:
            values = np.array([absent if value is None else value for value in values])
        if values.size not in (1, count):
            raise ValueError(f"there are {values.size} limits, but {count} are needed")
        return np.full(count, values, dtype=np.float64)

    return side(lower, -np.inf), side(upper, np.inf)


def bounds_from_pairs(bounds: Any, n: int) -> Limits:
    if bounds is None or hasattr(bounds, "lb"):
        return bounds_from_sides(bounds, n)
    if any(np.ndim(pair) != 1 or len(pair) != 2 for pair in bounds):
        raise ValueError("bounds must have a (lower, upper) pair for each variable")
    return limits([pair[0] for pair in bounds], [pair[1] for pair in bounds], n)


def bounds_from_sides(bounds: Any, n: int) -> Limits:
    if bounds is None:
        return limits(None, None, n)
    if hasattr(bounds, "lb"):
        return limits(bounds.lb, bounds.ub, n)
    if len(bounds) != 2:
        raise ValueError("bounds must be the pair (lower, upper)")
    return limits(bounds[0], bounds[1], n)


def joined(parts: list[Limits]) -> Limits:
    return np.concatenate([lower for lower, _ in parts]), np.concatenate([upper for _, upper in parts])


def with_arguments(function: Any, extra: Any) -> Any:
    return (lambda *given: function(*given, *extra)) if callable(function) and len(extra) else function


class Nonlinear(Rows):
    def __init__(self, given: Any, start: Array) -> None:
        if isinstance(given, Mapping):
            kind = str(given.get("type")).lower()
            if kind not in ("eq", "ineq"):
                raise ValueError(f"a constraint's type must be 'eq' or 'ineq', not {given.get('type')!r}")
            fun, jac = (with_arguments(part, given.get("args", ())) for part in (given["fun"], given.get("jac")))
            lower, upper = 0, 0 if kind == "eq" else None
        elif hasattr(given, "fun"):
            fun, jac, lower, upper = given.fun, given.jac, given.lb, given.ub
        else:
            raise TypeError(f"a constraint must be a dict, a LinearConstraint or a NonlinearConstraint, not {given!r}")
        super().__init__(Differentiable(fun, jac), start, getattr(given, "finite_diff_jac_sparsity", None))
        self.limits = limits(lower, upper, self.count)
        self.hess: Any = getattr(given, "hess", None)


class Constraints:
    """Gives the solver the constraints: each kind as one block, in the order given."""

    def __init__(self, solver: Solver, given: Any, start: Array) -> None:
        listed = [given] if isinstance(given, Mapping) or hasattr(given, "lb") else list(given or ())
        self.nonlinear = [Nonlinear(constraint, start) for constraint in listed if not hasattr(constraint, "A")]
        self.linear_rows = set_linear(solver, [constraint for constraint in listed if hasattr(constraint, "A")])
        if self.nonlinear:
            lower, upper = joined([block.limits for block in self.nonlinear])
            solver.call(abi.set_constraints, lower.size, *stack(solver, self.nonlinear), lower, upper, None)
            set_sparsity(solver, abi.CONSTRAINT_JACOBIAN, self.nonlinear)

    @property
    def have_hessians(self) -> bool:
        return all(callable(block.hess) for block in self.nonlinear)

    def lagrangian_hessian(self, hess: Function, x: Array, weight: float, multipliers: Array) -> Array:
        total, first = weight * checked(hess(x.copy()), (x.size, x.size), "hess"), 0
        for block in self.nonlinear:
            own = multipliers[first : first + block.count].copy()
            total += checked(block.hess(x.copy(), own), total.shape, "a constraint's hess")
            first += block.count
        return total


def set_linear(solver: Solver, constraints: list[Any]) -> int:
    """Returns the number of rows."""
    rows, columns, values, sides, m = [], [], [], [], 0
    for constraint in constraints:
        count, width = constraint.A.shape
        if width != solver.n:
            raise ValueError(f"a linear constraint has {width} columns, but there are {solver.n} variables")
        pattern = nonzeros(constraint.A != 0)
        rows.append(m + pattern[0])
        columns.append(pattern[1])
        values.append(entries(constraint.A, pattern))
        sides.append(limits(constraint.lb, constraint.ub, count))
        m += count
    if m:
        triplets = [np.concatenate(part) for part in (rows, columns, values)]
        solver.call(abi.set_linear_constraints, m, triplets[0].size, *triplets, *joined(sides))
    return m
