"""CUTEst problems as CasADi expressions, which are quick to evaluate and have exact derivatives.

CUTEst is by Gould, Orban and Toint. Its Python form, S2MPJ, is by Gratton and Toint, and comes with optiprofiler.
"""

import importlib
import pickle
import sys
import warnings
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path
from typing import Any
from unittest import mock

import casadi
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
SOURCES = str(distribution("optiprofiler").locate_file("optiprofiler/problem_libs/s2mpj/src"))
# The files write an absent limit as a number of about this size.
NO_LIMIT = 1e19


@dataclass(frozen=True)
class Model:
    start: Array
    bounds: tuple[Array, Array]
    limits: tuple[Array, Array]
    # From x to the objective and the constraints.
    function: Any


def load(name: str, cache: Path) -> Model:
    path = cache / f"{name}.model"
    if not path.exists():
        path.write_bytes(pickle.dumps(translate(name)))
    model: Model = pickle.loads(path.read_bytes())
    return model


def translate(name: str) -> Model:
    sys.path += [folder for folder in (SOURCES, f"{SOURCES}/python_problems") if folder not in sys.path]
    problem = getattr(importlib.import_module(name), name)()

    def side(attribute: str) -> Array:
        values = np.array(getattr(problem, attribute, []), dtype=float).ravel()
        values[values >= NO_LIMIT], values[values <= -NO_LIMIT] = np.inf, -np.inf
        return values

    bounds = side("xlower"), side("xupper")
    start = np.clip(np.array(problem.x0, dtype=float).ravel(), *bounds)
    # Off the start, where terms often vanish or cancel.
    probe = np.clip(start + 0.01 * np.sin(np.arange(1, start.size + 1)) * (np.abs(start) + 0.1), *bounds)
    expected = np.array(evaluate(problem, probe.reshape(-1, 1)), dtype=float)
    function = trace(problem)
    found = casadi.vertcat(*function(probe)).full().ravel()
    if not np.allclose(found, expected, rtol=1e-8, atol=1e-8):
        raise RuntimeError(f"the expression for {name} disagrees with S2MPJ")
    return Model(start, bounds, (side("clower"), side("cupper")), function)


def evaluate(problem: Any, column: Any) -> list[Any]:
    """The objective, then the constraints."""
    has_objective = len(getattr(problem, "objgrps", [])) > 0 or hasattr(problem, "H")
    constraints = list(problem.cx(column).ravel()) if getattr(problem, "m", 0) else []
    return [unwrap(problem.fx(column)) if has_objective else 0.0, *constraints]


def unwrap(value: Any) -> Any:
    while isinstance(value, np.ndarray):
        value = value.item()
    return value


def trace(problem: Any) -> Any:
    """Runs S2MPJ's own evaluation on symbols. For that its arrays must hold objects, and nothing be cast."""
    x = casadi.SX.sym("x", problem.n)
    column = np.empty((problem.n, 1), dtype=object)
    for index in range(problem.n):
        column[index, 0] = x[index]
    if hasattr(problem, "H"):
        problem.H = problem.H.toarray()
    zeros = np.zeros
    with (
        mock.patch("numpy.zeros", lambda shape, dtype=object, **more: zeros(shape, dtype, **more)),
        mock.patch("s2mpjlib.to_scalar", unwrap),
        mock.patch.object(sys.modules[type(problem).__module__], "to_scalar", unwrap),
        warnings.catch_warnings(action="ignore"),
    ):
        objective, *constraints = (casadi.SX(unwrap(value)) for value in evaluate(problem, column))
    outputs = [objective, casadi.vertcat(casadi.SX(0, 1), *constraints)]
    return casadi.Function("model", [x], [casadi.densify(output) for output in outputs])
