"""Every other script under runs/ works at a small budget."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

RUNS = Path(__file__).parents[2] / "runs"
TESTED_APART = {
    "coupling_ccblade",
    "optimize_horns_rev",
    "coupling_simple",
    "coupling_wisdem",
    "fischetti",
    "measurements",
    "own_discipline",
    "own_wake_model",
    "p90",
    "two_farms",
}
SHARED_MODULES = {"ccblade_rotor", "printing", "pywake_peer", "timing"}
SCRIPTS = sorted(
    path.relative_to(RUNS).with_suffix("").as_posix()
    for path in RUNS.rglob("*.py")
    if path.stem not in TESTED_APART | SHARED_MODULES
)
PEERS = {
    "ranks": "mpi4py",
    "agreement": "py_wake",
    "speed": "py_wake",
    "cables": "optiwindnet",
    "topfarm_race": "topfarm",
    "steering": "floris",
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_it_prints_its_figures(name, run):
    if peer := PEERS.get(Path(name).name):
        pytest.importorskip(peer)
    if name == "benchmarks/scaling":  # it starts processes from its own file
        pytest.importorskip("resource")
        printed = subprocess.check_output([sys.executable, RUNS / f"{name}.py", "--quick"], text=True)
    else:
        printed = run(name)[1]
    assert re.search(r"\d\.\d", printed) and not re.search(r"\b(nan|inf)\b", printed)


def test_the_hand_built_problem_reads_its_recording(run):
    variables, _ = run("optimize_horns_rev")
    first, *_, last = variables["cases"]
    assert last["x"].tolist() == variables["prob"]["x"].tolist()
    assert variables["prob"]["lpc"] <= last["lpc"] < first["lpc"]  # the cables are routed again


def test_the_p90_is_within_a_percent_of_a_monte_carlo_run(run):
    misses = run("benchmarks/p90")[0]["misses"]
    assert len(misses) == 2 and max(map(abs, misses)) < 0.01


def test_cables_come_near_the_best_known_of_fischetti_and_pisinger(run):
    if not (RUNS.parents[1] / "shared/data/fischetti").is_dir():
        pytest.skip("needs Fischetti and Pisinger's instances in ../shared/data/fischetti")
    above = run("benchmarks/fischetti")[0]["straight"]  # percent; these instances' optima are proven
    assert above.shape == (3, 1) and above.min() > -1e-4 and above.max() < 0.15
