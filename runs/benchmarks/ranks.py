"""The same work on one and more MPI ranks of one thread each: python runs/benchmarks/ranks.py [--quick]"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import QUICK, in_turns, spread

mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
if mpiexec is None:
    sys.exit("This benchmark needs MPI; get it with: pip install mpi4py mpich")

energies = {}


def seconds(driver, evaluations, ranks):
    settings = ["--set", f"optimize.driver={driver}", "--set", f"optimize.evaluations={evaluations}"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mdao_farm", "optimize", "iea37-16" if QUICK else "horns-rev"]
        done = subprocess.run(
            [mpiexec, "-n", str(ranks), *command, *settings, "--json", "--out", folder],
            env=os.environ | {"NUMBA_NUM_THREADS": "1"},
            capture_output=True,
            check=True,
        )
    result = json.loads(done.stdout)
    energies[ranks] = result["energy"]["wake_gwh"]
    return result["optimization"]["seconds"]


counts = [2] if QUICK else sorted({1, 2, os.cpu_count()})
for driver, evaluations in ({"search": 10} if QUICK else {"search": 200, "ga": 800}).items():
    times = in_turns(3, **{str(ranks): partial(seconds, driver, evaluations, ranks) for ranks in counts})
    for ranks, own in zip(counts, times.values(), strict=True):
        gain = spread(times[str(counts[0])] / own, ".2f")
        print(
            f"{driver} on {ranks}: {spread(own, unit=' s')}, {gain} times as fast, {energies[ranks]:.6f} GWh"
        )
