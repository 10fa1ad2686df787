"""Thalweg with its defaults, and the peers: with tolerances so tight that none stops short, or with their defaults."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import casadi
import dfols
import nlopt
import numpy as np
import pybobyqa
from scipy import optimize

import thalweg
from models import Array
from trial import Trial

# Beyond any budget, which the trial enforces.
UNLIMITED = 10**6

casadi.load_nlpsol("ipopt")  # Once, rather than in each run's process.


def scipy_arguments(trial: Trial) -> dict[str, Any]:
    """The problem in the terms that SciPy and Thalweg share."""
    order = trial.suite.order
    arguments = {"x0": trial.model.start, "bounds": optimize.Bounds(*trial.model.bounds)}
    if trial.suite.is_fit:
        return arguments | {"fun": trial.vector, "jac": trial.jacobian if order else "2-point"}
    arguments |= {"fun": trial.objective, "jac": trial.gradient if order else None}
    if order == 2:
        arguments["hess"] = trial.hessian
    if trial.is_constrained:
        jac, hess = trial.jacobian if order else "2-point", trial.rows_hessian if order == 2 else None
        arguments["constraints"] = optimize.NonlinearConstraint(trial.vector, *trial.model.limits, jac=jac, hess=hess)
    return arguments


def run_thalweg(trial: Trial) -> Array:
    solve = thalweg.least_squares if trial.suite.is_fit else thalweg.minimize
    return solve(**scipy_arguments(trial), max_evaluations=trial.budget, noise=trial.suite.noise or None).x


def run_scipy(trial: Trial, is_tight: bool, method: str, **tight: float) -> None:
    options = {"maxiter": UNLIMITED, **tight} if is_tight else {}
    optimize.minimize(**scipy_arguments(trial), method=method, options=options)


def run_scipy_fit(trial: Trial, is_tight: bool, method: str) -> None:
    """MINPACK takes neither bounds nor fewer residuals than variables, so trf stands in for it there."""
    lower, upper = trial.model.bounds
    if np.isfinite([lower, upper]).any() or trial.rows.numel() < trial.n:
        method = "trf"
    # trf refuses a fixed variable.
    arguments = scipy_arguments(trial) | {"bounds": (lower, np.maximum(upper, np.nextafter(lower, np.inf)))}
    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": UNLIMITED}
    optimize.least_squares(**arguments, method=method, **(tight if is_tight else {}))


def run_nlopt(trial: Trial, is_tight: bool, algorithm: int) -> None:
    def objective(x: Array, gradient: Array) -> float:
        if gradient.size:
            gradient[:] = trial.gradient(x)
        return trial.objective(x)

    def excess(selection: Array, offset: Array, values: Array, x: Array, jacobian: Array) -> None:
        values[:] = selection @ trial.vector(x) - offset
        if jacobian.size:
            jacobian[:] = selection @ trial.jacobian(x)

    solver = nlopt.opt(algorithm, trial.n)
    solver.set_min_objective(objective)
    solver.set_lower_bounds(trial.model.bounds[0])
    solver.set_upper_bounds(trial.model.bounds[1])
    # NLopt wants c(x) = 0 and c(x) <= 0, so each finite limit becomes a signed row.
    lower, upper = trial.model.limits
    signed, limits = np.vstack([np.eye(lower.size), -np.eye(lower.size)]), np.append(upper, -lower)
    equalities = np.append(lower == upper, np.zeros(lower.size, dtype=bool))
    inequalities = np.isfinite(limits) & np.tile(lower < upper, 2)
    for add, rows in ((solver.add_equality_mconstraint, equalities), (solver.add_inequality_mconstraint, inequalities)):
        if rows.any():
            add(partial(excess, signed[rows], limits[rows]), [1e-9] * rows.sum())
    solver.set_xtol_rel(1e-14 if is_tight else 1e-4)  # NLopt has no default, and its tutorial sets the second.
    solver.set_maxeval(2 * trial.budget)  # It may keep returning to points that cost nothing.
    with suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
        solver.optimize(trial.model.start)


class Values(casadi.Callback):  # type: ignore[misc]
    """The trial's objective and constraints, as a function of CasADi's."""

    def __init__(self, trial: Trial) -> None:
        super().__init__()
        self.trial = trial
        self.construct("values", {})

    def get_sparsity_in(self, _index: int) -> Any:
        return casadi.Sparsity.dense(self.trial.n)

    def get_sparsity_out(self, _index: int) -> Any:
        return casadi.Sparsity.dense(1 + self.trial.rows.numel())

    def eval(self, inputs: list[Any]) -> list[Array]:
        x = inputs[0].full().ravel()
        return [np.append(self.trial.objective(x), self.trial.vector(x))]


def run_ipopt(trial: Trial, is_tight: bool) -> None:
    """Only values are counted. Ipopt takes derivatives at points that it has evaluated."""
    x, f, rows = trial.x, trial.f, trial.rows
    none, weight, multipliers = casadi.SX.sym("p", 0), casadi.SX.sym("weight"), casadi.SX.sym("y", rows.numel())
    options: dict[str, Any] = {
        "grad_f": casadi.Function("grad_f", [x, none], [f, casadi.densify(casadi.gradient(f, x))]),
        "jac_g": casadi.Function("jac_g", [x, none], [rows, casadi.jacobian(rows, x)]),
        "ipopt": {"print_level": 0, "sb": "yes", **({"tol": 1e-10} if is_tight else {})},
        **dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p"), False),
        "no_nlp_grad": True,
    }
    if trial.suite.order == 2:
        hessian = casadi.triu(casadi.hessian(weight * f + casadi.dot(multipliers, rows), x)[0])
        options["hess_lag"] = casadi.Function("hess_lag", [x, none, weight, multipliers], [hessian])
    else:
        options["ipopt"]["hessian_approximation"] = "limited-memory"
    counted, point = Values(trial), casadi.MX.sym("x", trial.n)
    values = counted(point)
    solver = casadi.nlpsol("peer", "ipopt", {"x": point, "f": values[0], "g": values[1:, 0]}, options)
    (lbx, ubx), (lbg, ubg) = trial.model.bounds, trial.model.limits
    solver(x0=trial.model.start, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)


def run_interpolation(trial: Trial, _is_tight: bool, package: Any, **options: bool) -> None:
    """Py-BOBYQA or DFO-LS, at their default first radius unless the box is too narrow for it."""
    lower, upper = np.clip(trial.model.bounds, -1e20, 1e20)
    radius = min(max(np.abs(trial.model.start).max(), 1) / 10, (upper - lower).min() / 2.01)
    function = trial.vector if trial.suite.is_fit else trial.objective
    package.solve(function, trial.model.start, bounds=(lower, upper), rhobeg=radius, maxfun=UNLIMITED, **options)


COMPILED_PEERS: dict[str, Callable[[Trial, bool], None]] = {
    "L-BFGS-B": partial(run_scipy, method="L-BFGS-B", ftol=0, gtol=1e-12, maxfun=UNLIMITED),
    "SciPy-SLSQP": partial(run_scipy, method="SLSQP", ftol=1e-14),
    "MINPACK": partial(run_scipy_fit, method="lm"),
    "SciPy-trf": partial(run_scipy_fit, method="trf"),
    "NLopt-L-BFGS": partial(run_nlopt, algorithm=nlopt.LD_LBFGS),
    "NLopt-SLSQP": partial(run_nlopt, algorithm=nlopt.LD_SLSQP),
    "NLopt-BOBYQA": partial(run_nlopt, algorithm=nlopt.LN_BOBYQA),
    "NLopt-Nelder-Mead": partial(run_nlopt, algorithm=nlopt.LN_NELDERMEAD),
    "NLopt-COBYLA": partial(run_nlopt, algorithm=nlopt.LN_COBYLA),
    "Ipopt": run_ipopt,
}
PYTHON_PEERS: dict[str, Callable[[Trial, bool], None]] = {
    "COBYQA": partial(run_scipy, method="COBYQA", final_tr_radius=1e-10, feasibility_tol=1e-8),
    "Py-BOBYQA": partial(run_interpolation, package=pybobyqa, objfun_has_noise=True),
    "DFO-LS": partial(run_interpolation, package=dfols),
}
