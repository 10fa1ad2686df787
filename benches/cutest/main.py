"""Runs Thalweg and its peers on CUTEst, prints a table for each suite, and draws the data profiles."""

import argparse
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import models
from report import OURS, Score, draw, table
from solvers import COMPILED_PEERS, PYTHON_PEERS, run_thalweg
from suites import SUITES, Suite
from trial import Run, Trial


def kept_run(stem: Path, trial: Trial, solve: Callable[[Trial, bool], None], is_tight: bool) -> Run:
    path = Path(f"{stem}.{'tight' if is_tight else 'default'}.json")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(vars(trial.run(lambda _: solve(trial, is_tight)))))
    return Run(**json.loads(path.read_text()))


def score(suite: Suite, cache: Path, with_python_peers: bool, problem: str) -> Score:
    trial = Trial(models.load(problem, cache), suite)
    available = COMPILED_PEERS | (PYTHON_PEERS if with_python_peers else {})
    runs = {OURS: trial.run(run_thalweg)}
    by_default = dict(runs)
    for peer in filter(available.__contains__, suite.peers.split()):
        stem = cache / suite.name / f"{problem}.{peer}"
        runs[peer], by_default[peer] = (kept_run(stem, trial, available[peer], is_tight) for is_tight in (True, False))

    least = min((value for run in runs.values() for _, value in run.records), default=np.nan)
    target = suite.target(trial.merit(trial.model.start), least)
    costs = {solver: run.cost(target) for solver, run in runs.items()}
    # We must also return such a point, which a peer need not. Under noise no solver can know which it is.
    if not suite.noise and not runs[OURS].returned <= target:
        costs[OURS] = None
    totals = {solver: run.total if run.cost(target) else None for solver, run in by_default.items()}
    return Score(problem, trial.n, costs, totals | {OURS: costs[OURS] and totals[OURS]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True, help="the folder for problems and the peers' runs")
    parser.add_argument("--suite", action="append", choices=[suite.name for suite in SUITES], help="default: all")
    parser.add_argument("--python-peers", action="store_true", help=f"add {', '.join(PYTHON_PEERS)}, which are slow")
    parser.add_argument("--jobs", type=int, help="problems to run at once; default: one for each core")
    parser.add_argument("--figure", type=Path, default=Path("docs/profiles.png"))
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)

    results: dict[Suite, list[Score]] = {}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for suite in SUITES:
            if suite.name in (arguments.suite or [suite.name]):
                job = partial(score, suite, arguments.cache, arguments.python_peers)
                results[suite] = list(pool.map(job, suite.problems))
                print(table(suite, results[suite]), flush=True)
    draw(results, arguments.figure)


if __name__ == "__main__":
    main()
