"""Thalweg as a method of SciPy's."""

import inspect
from typing import Any

from ._constraints import with_arguments
from ._functions import Function
from ._optimize import minimize
from ._result import Progress
from ._solver import Status


def scipy_method(fun: Function, x0: Any, args: Any = (), callback: Function | None = None, **keywords: Any) -> Any:
    """Pass it as the `method` of `scipy.optimize.minimize`.

    `options` are Thalweg's, but SciPy's own `tol`, `maxiter` and `disp` are understood too.
    """
    from scipy.optimize import OptimizeResult

    for theirs, ours in (("tol", "tolerance"), ("maxiter", "max_iterations"), ("disp", "verbosity")):
        if theirs in keywords:
            keywords.setdefault(ours, keywords.pop(theirs))
    for name in ("jac", "hess", "hessp"):
        keywords[name] = with_arguments(keywords.get(name), args)

    def summary(state: Progress, **more: Any) -> Any:
        return OptimizeResult(x=state.x, fun=state.objective, nfev=state.evaluations, nit=state.iterations, **more)

    if callback is not None and _takes_result(callback):
        keywords["callback"] = lambda progress: callback(intermediate_result=summary(progress))
    elif callback is not None:
        keywords["callback"] = lambda progress: callback(progress.x)

    result = minimize(with_arguments(fun, args), x0, **keywords)
    success = result.status in (Status.OK, Status.TARGET_REACHED)
    return summary(
        result,
        jac=result.gradient,
        maxcv=result.violation,
        success=success,
        status=result.status,
        message=result.message,
    )


def _takes_result(callback: Function) -> bool:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # Some built-in functions have no signature.
        return False
