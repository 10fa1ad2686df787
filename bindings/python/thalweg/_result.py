"""What a solve reports, while it runs and when it ends."""

from dataclasses import dataclass

from . import abi
from ._solver import Array, Solver, Status


@dataclass(frozen=True)
class Progress:
    """The current point of a solve. A number that the solve has not obtained is NaN."""

    x: Array
    objective: float
    optimality: float
    violation: float
    evaluations: int
    iterations: int


@dataclass(frozen=True)
class Result(Progress):
    """The best point of a solve. An array that the solve did not obtain is None."""

    status: Status
    message: str
    method_used: str
    gradient: Array | None
    residuals: Array | None
    constraints: Array | None
    multipliers: Array | None
    linear_multipliers: Array | None
    bound_multipliers: Array | None
    standard_errors: Array | None
    covariance: Array | None

    @property
    def converged(self) -> bool:
        return self.status == Status.OK


def read_progress(solver: Solver, x: Array) -> Progress:
    return Progress(
        x=x,
        objective=solver.get_real("objective"),
        optimality=solver.get_real("optimality"),
        violation=solver.get_real("violation"),
        evaluations=solver.get_int("evaluations"),
        iterations=solver.get_int("iterations"),
    )


# A covariance takes n^2 memory and n^3 time, which a large sparse fit must not be made to pay unasked.
LARGEST_COVARIANCE = 1000


def read_result(solver: Solver, status: Status, x: Array, linear_rows: int) -> Result:
    message = solver.message  # First, since asking for a missing result replaces it.
    n = solver.n
    residuals, constraints = (abi.length(solver.handle, quantity) for quantity in (abi.RESIDUALS, abi.CONSTRAINTS))
    has_errors = residuals > 0 and n <= LARGEST_COVARIANCE
    return Result(
        **vars(read_progress(solver, x)),
        status=status,
        message=message,
        method_used=solver.get_string("method_used"),
        gradient=solver.get_array("gradient", n),
        residuals=solver.get_array("residuals", residuals) if residuals else None,
        constraints=solver.get_array("constraints", constraints) if constraints else None,
        multipliers=solver.get_array("multipliers", constraints) if constraints else None,
        linear_multipliers=solver.get_array("linear_multipliers", linear_rows) if linear_rows else None,
        bound_multipliers=solver.get_array("bound_multipliers", n),
        standard_errors=solver.get_array("standard_errors", n) if has_errors else None,
        covariance=solver.get_array("covariance", n, n) if has_errors else None,
    )
