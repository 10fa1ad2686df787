"""Numerical optimisation for simulations. `thalweg.abi` has the whole C interface."""

from . import abi
from ._journal import Journal, read_journal
from ._optimize import least_squares, minimize
from ._result import Progress, Result
from ._scipy import scipy_method
from ._solver import CannotEvaluate, Error, Status

__version__: str = abi.version().decode()
__all__ = [
    "CannotEvaluate",
    "Error",
    "Journal",
    "Progress",
    "Result",
    "Status",
    "abi",
    "least_squares",
    "minimize",
    "read_journal",
    "scipy_method",
]
