"""The nine suites: what a solver is told, what it may spend, and what counts as solved."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

# The largest violation of a bound or a constraint, in absolute terms, at a point that counts.
FEASIBLE = 1e-6
LISTS = tomllib.loads(Path(__file__).with_name("problems.toml").read_text())


@dataclass(frozen=True)
class Suite:
    name: str
    # The highest derivative that is supplied.
    order: int
    peers: str
    # How far above the least value found a point may lie: a share of that value, or else of the fall from the start.
    accuracy: float = 1e-6
    is_share_of_fall: bool = False
    # Whether the problem's equations are residuals to be squared.
    is_fit: bool = False
    noise: float = 0.0
    list_name: str = ""

    @property
    def problems(self) -> list[str]:
        return list(LISTS[self.list_name or self.name].split())

    def budget(self, n: int) -> int:
        return 100 * (n + 1) if self.order == 0 else 3000

    def target(self, at_start: float, least: float) -> float:
        return least + self.accuracy * (at_start - least if self.is_share_of_fall else max(1.0, abs(least)))


SUITES = [
    Suite("gradient", 1, "L-BFGS-B SciPy-SLSQP NLopt-L-BFGS Ipopt"),
    Suite("hessian", 2, "Ipopt", list_name="gradient"),
    Suite("values", 0, "NLopt-BOBYQA NLopt-Nelder-Mead L-BFGS-B COBYQA", 1e-5, True),
    Suite("noisy", 0, "NLopt-BOBYQA NLopt-Nelder-Mead COBYQA Py-BOBYQA", 1e-2, True, noise=1e-3),
    Suite("fit", 1, "MINPACK SciPy-trf", is_fit=True),
    Suite("fit-values", 0, "MINPACK SciPy-trf DFO-LS", 1e-5, True, is_fit=True),
    Suite("constrained", 1, "Ipopt SciPy-SLSQP NLopt-SLSQP"),
    Suite("constrained-hessian", 2, "Ipopt", list_name="constrained"),
    Suite("constrained-values", 0, "NLopt-COBYLA SciPy-SLSQP COBYQA", 1e-4),
]
