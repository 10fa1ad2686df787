"""A journal read back holds exactly what the functions were asked and answered."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import thalweg


@pytest.fixture
def calls(tmp_path: Path) -> list[list[float]]:
    """Writes run.journal for a fit whose fourth point fails. Returns x and the residuals of each call."""
    rows: list[list[float]] = []

    def residuals(x: Any) -> Any:
        values = [np.nan] * 3 if len(rows) == 3 else [10 * (x[1] - x[0] ** 2), 1 - x[0], 0.5]
        rows.append([*x, *values])
        return values

    assert thalweg.least_squares(residuals, [-1.2, 1], journal=tmp_path / "run.journal").converged
    return rows


def test_read(tmp_path: Path, calls: list[list[float]]) -> None:
    journal = thalweg.read_journal(tmp_path / "run.journal")
    assert_array_equal(np.column_stack([journal.x, journal.residuals]), calls)
    assert journal.objective == pytest.approx((journal.residuals**2).sum(axis=1) / 2, nan_ok=True)
    _, best, failed = journal.plot(Figure().subplots()).lines
    assert best.get_ydata()[-1] == pytest.approx(0.125) and failed.get_xdata().tolist() == [4]


def test_command(tmp_path: Path, calls: list[list[float]]) -> None:
    def command(journal: str) -> subprocess.CompletedProcess[str]:
        words = [sys.executable, "-m", "thalweg", journal, "--csv", "run.csv", "--plot", "run.png"]
        environment = {**os.environ, "PYTHONPATH": str(Path(thalweg.__file__).parents[1])}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert command("run.journal").returncode == 0
    assert (tmp_path / "run.csv").read_text().startswith("evaluation,objective,x0,x1,residual0,residual1,residual2\n1,")
    assert_array_equal(np.loadtxt(tmp_path / "run.csv", delimiter=",", skiprows=1)[:, 2:], calls)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    refused = command("run.csv")
    assert refused.returncode == 1 and "journal" in refused.stderr and "Traceback" not in refused.stderr
