"""The two ways to solve."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import abi
from ._constraints import Constraints, Limits, bounds_from_pairs, bounds_from_sides
from ._functions import Differentiable, Rows, set_hessian, set_hessian_product, set_objective, set_sparsity, stack
from ._result import Progress, Result, read_progress, read_result
from ._solver import Array, Solver

Monitor = Callable[[Progress], object]


def minimize(
    fun: Callable[[Array], Any],
    x0: ArrayLike,
    *,
    jac: Callable[[Array], Any] | bool | None = None,
    hess: Callable[[Array], Any] | None = None,
    hessp: Callable[[Array, Array], Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Monitor | None = None,
    **options: Any,
) -> Result:
    """Minimises `fun` from `x0`. The named arguments are those of `scipy.optimize.minimize`.

    `bounds` is a (lower, upper) pair for each variable, or a `Bounds`. `callback` may raise StopIteration to end
    the solve. Every other keyword is an option of the library, such as `method` or `max_evaluations`.
    """
    x = _start(x0)
    with Solver(x.size) as solver:
        inside = _prepare(solver, x, bounds_from_pairs(bounds, x.size), callback, options)
        set_objective(solver, Differentiable(fun, jac))
        rows = Constraints(solver, constraints, inside)
        if callable(hess) and rows.have_hessians:
            set_hessian(solver, partial(rows.lagrangian_hessian, hess))
        if callable(hessp) and not rows.nonlinear:
            set_hessian_product(solver, hessp)
        return read_result(solver, solver.minimize(x), x, rows.linear_rows)


def least_squares(
    fun: Callable[[Array], Any],
    x0: ArrayLike,
    *,
    jac: Callable[[Array], Any] | bool | None = None,
    jac_sparsity: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Monitor | None = None,
    **options: Any,
) -> Result:
    """Minimises half the sum of the squares of `fun`. The rest is as for `minimize`.

    As in `scipy.optimize.least_squares`, `bounds` is the one pair (lower, upper), or a `Bounds`, and `jac_sparsity`
    is a matrix that is zero wherever the Jacobian always is.
    """
    x = _start(x0)
    with Solver(x.size) as solver:
        inside = _prepare(solver, x, bounds_from_sides(bounds, x.size), callback, options)
        residuals = Rows(Differentiable(fun, jac), inside, jac_sparsity)
        solver.call(abi.set_residuals, residuals.count, *stack(solver, [residuals]), None)
        set_sparsity(solver, abi.RESIDUAL_JACOBIAN, [residuals])
        rows = Constraints(solver, constraints, inside)
        return read_result(solver, solver.minimize(x), x, rows.linear_rows)


def _start(x0: ArrayLike) -> Array:
    x = np.array(x0, dtype=np.float64, ndmin=1)
    if x.ndim != 1:
        raise ValueError(f"x0 must be a vector, but has shape {x.shape}")
    if not np.isfinite(x).all():
        raise ValueError(f"x0[{np.isfinite(x).argmin()}] is not finite")
    return x


def _prepare(solver: Solver, x: Array, bounds: Limits, callback: Monitor | None, options: dict[str, Any]) -> Array:
    """Sets all that can be refused before a function is called. Returns the nearest point to `x` within the bounds."""
    for name, value in options.items():
        if value is not None:
            solver.set(name, value)
    solver.call(abi.set_bounds, *bounds)
    # Through sys.stdout, so that the log reaches a notebook.
    solver.call(abi.set_logger, solver.callback(abi.logger_fn, lambda line: print(line.decode(), flush=True)), None)
    if callback is not None:
        solver.call(abi.set_monitor, solver.callback(abi.monitor_fn, partial(_monitor, solver, callback)), None)
    return np.clip(x, *bounds)


def _monitor(solver: Solver, callback: Monitor, _handle: int) -> int:
    x = np.empty(solver.n)
    solver.call(abi.get_array, b"x", x.size, x)
    try:
        callback(read_progress(solver, x))
    except StopIteration:
        return abi.ABORT
    return abi.OK
