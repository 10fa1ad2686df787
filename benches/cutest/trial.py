"""One problem as one suite poses it, and the record of a solver's run on it."""

import hashlib
import mmap
import multiprocessing
import os
import resource
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from models import Array, Model
from suites import FEASIBLE, Suite

# Of processor time, for each run. What a solver has reached by then counts.
SECONDS = 10


@dataclass(frozen=True)
class Run:
    # Each feasible point that beat all before it: how many distinct points had been evaluated, and its true value.
    records: list[tuple[int, float]]
    # The true value at the point that was returned; infinite if there is none, or it is infeasible.
    returned: float
    # The distinct points evaluated in all.
    total: int

    def cost(self, target: float) -> int | None:
        return next((count for count, value in self.records if value <= target), None)


class Trial:
    """The functions that a solver calls. Each distinct point costs one evaluation, whatever is asked there."""

    def __init__(self, model: Model, suite: Suite) -> None:
        self.model, self.suite, self.n = model, suite, model.start.size
        self.budget = suite.budget(self.n)
        self.x = casadi.SX.sym("x", self.n)
        self.f, self.rows = model.function(self.x)
        if suite.is_fit:
            self.rows = self.rows - model.limits[0]
            self.f = casadi.dot(self.rows, self.rows) / 2
        self.is_constrained = self.rows.numel() > 0 and not suite.is_fit
        self._values = self._function(casadi.vertcat(self.f, self.rows))
        if suite.order >= 1:
            self._gradient = self._function(casadi.gradient(self.f, self.x))
            self._jacobian = self._function(casadi.jacobian(self.rows, self.x))
        if suite.order >= 2:
            multipliers = casadi.SX.sym("multipliers", self.rows.numel())
            self.hessian = self._function(casadi.hessian(self.f, self.x)[0])
            self.rows_hessian = self._function(
                casadi.hessian(casadi.dot(multipliers, self.rows), self.x)[0], multipliers
            )
        self._visited: dict[bytes, Array] = {}
        # Shared with the process that runs the solver, so that its progress outlives a crash or the time limit.
        # It holds the value at each point, then their number, then the value at the returned point.
        self._shared = np.frombuffer(mmap.mmap(-1, 8 * (self.budget + 2)))

    def _function(self, output: Any, *more: Any) -> Callable[..., Array]:
        function = casadi.Function("f", [self.x, *more], [output])
        return lambda *inputs: function(*inputs).full()

    def objective(self, x: Array) -> float:
        value = float(self._visit(x)[0])
        if not self.suite.noise:
            return value
        # A function of the point, so that no solver can average the noise away by asking again.
        uniform = int.from_bytes(hashlib.blake2b(x.tobytes(), digest_size=4).digest()) / 2**32
        return value * (1 + self.suite.noise * (2 * uniform - 1))

    def vector(self, x: Array) -> Array:
        return self._visit(x)[1:].copy()

    def gradient(self, x: Array) -> Array:
        self._visit(x)
        return self._gradient(x).ravel()

    def jacobian(self, x: Array) -> Array:
        self._visit(x)
        return self._jacobian(x)

    def merit(self, x: Array, values: Array | None = None) -> float:
        """The true objective if the point is feasible, and otherwise infinity."""
        values = self._values(x).ravel() if values is None else values
        ranges = [(x, self.model.bounds), *([(values[1:], self.model.limits)] if self.is_constrained else [])]
        inside = all(((lower - FEASIBLE <= v) & (v <= upper + FEASIBLE)).all() for v, (lower, upper) in ranges)
        return float(values[0]) if inside and np.isfinite(values[0]) else np.inf

    def _visit(self, x: Array) -> Array:
        key = x.tobytes()
        if key not in self._visited:
            if len(self._visited) == self.budget:
                os._exit(0)
            values = self._values(x).ravel()
            self._shared[len(self._visited)] = self.merit(x, values)
            self._visited[key] = values
            self._shared[-2] = len(self._visited)
        return self._visited[key]

    def run(self, solve: Callable[["Trial"], Array | None]) -> Run:
        """Solves in a process of its own, which ends when the budget or the time is spent."""

        def child() -> None:
            resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
            warnings.simplefilter("ignore")
            if (x := solve(self)) is not None:
                self._shared[-1] = self.merit(x)

        self._shared[:], self._shared[-2] = np.inf, 0
        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join()
        best = np.minimum.accumulate(self._shared[:-2])
        improved = np.flatnonzero(best < np.append(np.inf, best[:-1]))
        records = [(int(index) + 1, float(best[index])) for index in improved]
        return Run(records, float(self._shared[-1]), int(self._shared[-2]))
