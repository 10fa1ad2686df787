"""The table and the data profiles."""

from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from matplotlib.figure import Figure

from suites import Suite

OURS = "Thalweg"


@dataclass(frozen=True)
class Score:
    """One problem. A solver that missed the target has None."""

    problem: str
    n: int
    # Each solver's evaluations until it first reached the target, with tight tolerances for the peers.
    costs: dict[str, int | None]
    # Those until it returned, with default settings.
    totals: dict[str, int | None]


def cells(solver: str, counts: list[dict[str, int | None]]) -> str:
    """How many problems it solved, and our cost over its cost on those that both did."""
    pairs = [(count[OURS], count[solver]) for count in counts]
    ratios = [ours / theirs for ours, theirs in pairs if ours and theirs]
    ratio = f"{geometric_mean(ratios):.2f}" if ratios and solver != OURS else ""
    return f"{sum(theirs is not None for _, theirs in pairs):6}  {ratio:24}"


def table(suite: Suite, scores: list[Score]) -> str:
    lines = [
        f"{suite.name}, {len(scores)} problems",
        f"  {'':18}{'until first reached, tight':32}until it returns, by default",
        f"  {'':18}" + f"{'solved  our cost over its':32}" * 2,
    ]
    for solver in scores[0].costs:
        first, in_all = [score.costs for score in scores], [score.totals for score in scores]
        lines.append(f"  {solver:18}{cells(solver, first)}{cells(solver, in_all)}".rstrip())
    missed = [score.problem for score in scores if not score.costs[OURS] and any(score.costs.values())]
    return "\n".join([*lines, f"  solved by a peer but not by us: {' '.join(missed) or 'none'}"])


def draw(results: dict[Suite, list[Score]], path: Path) -> None:
    """Moré and Wild's data profiles: the share of problems solved within each cost."""
    peers = sorted({solver for scores in results.values() for solver in scores[0].costs} - {OURS})
    columns = min(len(results), 3)
    rows = -(-len(results) // columns)
    figure = Figure(figsize=(3.8 * columns, 2.8 * rows), layout="constrained")
    for place, (suite, scores) in enumerate(results.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        # Without derivatives, the natural unit of cost is that of one gradient by differences.
        units = np.array([1 if suite.order else score.n + 1 for score in scores])
        last = suite.budget(0)
        for solver in scores[0].costs:
            costs = np.sort([score.costs[solver] or np.inf for score in scores] / units)
            steps = np.unique([1, last, *costs[(costs > 1) & (costs < last)]])
            shares = np.searchsorted(costs, steps, side="right") / len(scores)
            colour, width = ("black", 2.2) if solver == OURS else (f"C{peers.index(solver)}", 1.2)
            axes.step(steps, 100 * shares, where="post", label=solver, color=colour, linewidth=width)
        axes.set(xscale="log", xlim=(1, last), ylim=(0, 100), title=f"{suite.name} ({len(scores)} problems)")
        axes.set(xlabel="evaluations" if suite.order else "evaluations / (n + 1)", ylabel="solved, %")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right", fontsize="small")
    figure.savefig(path, dpi=90)
