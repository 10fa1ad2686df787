"""Python functions in SciPy's conventions, as the callbacks of the C interface."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import abi
from ._solver import Array, Solver, read, view

Function = Callable[..., Any]
Pattern = tuple[NDArray[np.int64], NDArray[np.int64]]


def checked(value: Any, shape: tuple[int, ...], name: str) -> Array:
    """A dense array of this shape. Axes of length 1 may come and go, but nothing is broadcast or transposed."""
    if value is None:
        raise TypeError(f"{name} returned None")
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=np.float64)
    if array.shape != shape and array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise ValueError(f"{name} returned an array of shape {array.shape}, but {shape} is needed")
    return array.reshape(shape)


def nonzeros(matrix: Any) -> Pattern:
    rows, columns = (matrix if hasattr(matrix, "nonzero") else np.atleast_2d(matrix)).nonzero()
    return np.ascontiguousarray(rows, dtype=np.int64), np.ascontiguousarray(columns, dtype=np.int64)


def entries(matrix: Any, pattern: Pattern) -> Array:
    """What a dense or sparse matrix holds at these places."""
    indexable = matrix.tocsr() if hasattr(matrix, "tocsr") else np.atleast_2d(matrix)
    return np.asarray(indexable[pattern] if pattern[0].size else [], dtype=np.float64).ravel()


class Differentiable:
    """`fun`, and a `jac` that is a function, True if `fun` returns a pair, or anything else for none."""

    def __init__(self, fun: Function, jac: Any) -> None:
        self._fun, self._jac = fun, jac
        self.has_derivatives = jac is True or callable(jac)
        self._probed: list[tuple[Array, Any]] = []

    def count(self, start: Array) -> int:
        """The number of values, found by a call that is kept for when the solver asks for that point."""
        returned = self._fun(start.copy())
        self._probed = [(start, returned)]
        return int(np.size(returned[0] if self._jac is True else returned))

    def __call__(self, x: Array, with_derivatives: bool) -> tuple[Any, Any]:
        # Dropped at the first call, since the function may return the same array each time.
        probed, self._probed = self._probed, []
        returned = probed[0][1] if probed and np.array_equal(probed[0][0], x) else self._fun(x.copy())
        if self._jac is True:
            values, derivatives = returned
            return values, derivatives
        return returned, self._jac(x) if with_derivatives else None


def set_objective(solver: Solver, function: Differentiable) -> None:
    def evaluate(n: int, x: int, f: int, gradient: int | None) -> None:
        value, derivatives = function(read(x, n), bool(gradient))
        view(f, 1)[0] = value if isinstance(value, float) else checked(value, (), "fun")
        if gradient:
            view(gradient, n)[:] = checked(derivatives, (n,), "jac")

    solver.call(abi.set_objective, solver.callback(abi.objective_fn, evaluate), function.has_derivatives, None)


class Rows:
    """A block of residuals or constraints."""

    def __init__(self, function: Differentiable, start: Array, sparsity: Any) -> None:
        self.function = function
        self.count = function.count(start)
        self.shape = (self.count, start.size)
        if sparsity is not None and np.shape(sparsity) != self.shape:
            raise ValueError(f"the sparsity has shape {np.shape(sparsity)}, but {self.shape} is needed")
        self.pattern = None if sparsity is None else nonzeros(sparsity)

    def evaluate(self, x: Array, with_jacobian: bool) -> tuple[Array, Array]:
        values, jacobian = self.function(x, with_jacobian)
        values = checked(np.ravel(values) if values is not None else None, (self.count,), "fun").copy()
        if not with_jacobian:
            return values, np.empty(0)
        if self.pattern is None:
            return values, checked(jacobian, self.shape, "jac").flatten()
        return values, entries(jacobian, self.pattern)


def stack(solver: Solver, blocks: Sequence[Rows]) -> tuple[Any, int]:
    """One callback for the blocks, and the derivatives that it supplies."""

    def evaluate(n: int, x: int, m: int, values: int, jacobian: int | None) -> None:
        parts = [block.evaluate(read(x, n), bool(jacobian)) for block in blocks]
        np.concatenate([part[0] for part in parts], out=view(values, m))
        if jacobian:
            np.concatenate([part[1] for part in parts], out=view(jacobian, sum(part[1].size for part in parts)))

    supplied = all(block.function.has_derivatives for block in blocks)
    return solver.callback(abi.vector_fn, evaluate), abi.DERIVATIVES if supplied else abi.VALUES_ONLY


def set_sparsity(solver: Solver, quantity: int, blocks: Sequence[Rows]) -> None:
    if all(block.pattern is None for block in blocks):
        return
    rows, columns, first = [], [], 0
    for block in blocks:
        pattern = nonzeros(np.ones(block.shape)) if block.pattern is None else block.pattern
        rows.append(first + pattern[0])
        columns.append(pattern[1])
        first += block.count
    solver.call(abi.set_sparsity, quantity, sum(map(len, rows)), np.concatenate(rows), np.concatenate(columns))


def set_hessian(solver: Solver, lagrangian: Callable[[Array, float, Array], Array]) -> None:
    def evaluate(n: int, x: int, weight: float, m: int, multipliers: int | None, values: int) -> None:
        view(values, n * n)[:] = lagrangian(read(x, n), weight, read(multipliers, m)).ravel()

    solver.call(abi.set_hessian, solver.callback(abi.hessian_fn, evaluate), None)


def set_hessian_product(solver: Solver, hessp: Function) -> None:
    """For a problem without nonlinear constraints, where the weight is 1."""

    def evaluate(n: int, x: int, _weight: float, _m: int, _multipliers: int | None, vector: int, product: int) -> None:
        view(product, n)[:] = checked(hessp(read(x, n), read(vector, n)), (n,), "hessp")

    solver.call(abi.set_hessian_product, solver.callback(abi.hessian_product_fn, evaluate), None)
