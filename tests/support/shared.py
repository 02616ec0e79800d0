"""The reference material beside the checkout. Tests that need it skip where it is absent."""

import csv
import json
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
DATA, BENCHMARKS = SHARED / "data", SHARED / "benchmarks"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not here")


def best_known(name):
    with (BENCHMARKS / "reference.csv").open() as file:
        return next(float(row["best_known"]) for row in csv.DictReader(file) if row["name"] == name)


def checked_objective(name, result_path):
    """Score a result file with the benchmarks' own checker, which raises on a false claim."""
    checker = runpy.run_path(str(BENCHMARKS / "check_result.py"))
    problem = checker["read"](BENCHMARKS / f"{name}.json.gz")
    return checker["check"](problem, json.loads(result_path.read_text()))
