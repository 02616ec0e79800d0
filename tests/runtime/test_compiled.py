import importlib
import os
import shutil
import subprocess
import sys

from spdm_core.runtime import compiled
from tests.support.shared import ROOT

PROGRAM = """
import numpy as np
from spdm_core.routing.routes import Routes
from spdm_ui.state.autosave import Autosave
import spdm_core.solver.solving as solving
assert solving.__file__.startswith({site!r})
assert Autosave("key").load() is None
print(Routes(np.array([0]), np.array([1]), np.array([-1])).flows(np.ones(1), 2))
"""


def test_an_install_that_can_write_nowhere_still_runs(tmp_path):
    for package in ("spdm_core", "spdm_ui"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignore)
    # A file in the cache folder's place stops even root.
    for package in tmp_path.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "NUMBA", "SPDM"))}
    ended = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(site=str(tmp_path))],
        cwd=tmp_path,
        env=kept | {"HOME": str(tmp_path / "spdm_core/__pycache__/home")},
        capture_output=True,
        text=True,
    )
    assert ended.stdout == "[0. 1.]\n", ended.stderr


KERNEL = """
from typing import NamedTuple
from spdm_core.runtime.compiled import kernel

class {name}(NamedTuple):
    value: int

@kernel
def doubled(box):
    return 2 * box.value

answer = doubled({name}(21))
"""


def test_an_upgrade_that_renames_a_kernels_argument_class_compiles_afresh(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name in ("Before", "After"):
        (tmp_path / "upgraded.py").write_text(KERNEL.format(name=name))
        assert importlib.import_module("upgraded").answer == 42
        del sys.modules["upgraded"]
        compiled._source_checksum.cache_clear()


EXERCISES = """
from spdm_core.runtime.compiled import kernel

@kernel
def first(): return 1

@kernel
def later(): return 2

def exercise_first(): first()
def exercise_later(): later()
"""
START = """
import sys
sys.path.insert(0, sys.argv[1])
import exercises
from spdm_core.runtime.precompiling import compile_ahead, precompile
precompile(exercises.exercise_first)
compile_ahead(exercises.exercise_later)
assert not exercises.later.signatures
"""


def test_only_a_first_start_compiles_ahead_and_in_another_process(tmp_path):
    (tmp_path / "exercises.py").write_text(EXERCISES)
    settings = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path), "SPDM_CORES": "2"}
    for is_first in (True, False):
        program = [sys.executable, "-c", START, str(tmp_path)]
        subprocess.run(program, cwd=tmp_path, env=os.environ | settings, check=True)
        written = list(tmp_path.rglob("*later*"))
        assert bool(written) == is_first
        for file in written:
            file.unlink()
