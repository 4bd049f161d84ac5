"""Yaw tables beside FLORIS's serial refine, and Horns Rev's: python runs/benchmarks/steering.py [--quick]

Both get twelve NREL 5 MW turbines at 5 diameters, 72 directions at 8 m/s, and 25 degrees either way. FLORIS
keeps its default physics, so the gains do not compare. Imports and compiling count for neither.
"""

import sys
import time
from dataclasses import replace

import numpy as np

import mdao_farm as mf
from mdao_farm.control.derating import DeratedTurbine
from mdao_farm.optimization.dispatch.climate import climate
from mdao_farm.optimization.dispatch.year import solve_year
from mdao_farm.plant import ProbabilityTable, WindClimate

try:
    from floris import FlorisModel
    from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR
except ImportError:
    sys.exit("This benchmark needs FLORIS; get it with: pip install floris")

quick = "--quick" in sys.argv
SPEED, TURBULENCE, LIMIT = 8.0, 0.06, 25.0
STEERED = {"dispatch": {"control": "yaw", "curve_points": 0}, "cables": {"effort": "quick"}}
x, y = 5 * 126.0 * np.mgrid[: 2 if quick else 4, :3].reshape(2, -1)
directions = np.arange(0.0, 360, 90 if quick else 5)


def timed(work, repeats=1):
    """The outcome, and the least wall-clock and CPU seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter(), time.process_time()
        outcome = work()
        times.append(np.subtract((time.perf_counter(), time.process_time()), start))
    return outcome, np.min(times, axis=0)


def row(name, seconds, gain):
    print(f"| {name} | {seconds[0]:.3g} | {seconds[1]:.3g} | {100 * (gain - 1):+.2f} |", flush=True)


def gain_of(year):
    return year.energy_gwh / year.baseline_energy_gwh


print("| Table | Wall clock, s | CPU, s | Gain, % |\n|---|---|---|---|")
peer, ones = FlorisModel("defaults"), np.ones(len(directions))
peer.set(
    layout_x=x,
    layout_y=y,
    wind_directions=directions,
    wind_speeds=SPEED * ones,
    turbulence_intensities=TURBULENCE * ones,
)
refine = YawOptimizationSR(peer, minimum_yaw_angle=-LIMIT, maximum_yaw_angle=LIMIT)
table, theirs = timed(lambda: refine.optimize(print_progress=False))
row("FLORIS, serial refine", theirs, table.farm_power_opt.sum() / table.farm_power_baseline.sum())

rose = ProbabilityTable(directions, [SPEED], ones[:, None] / len(ones))
plant = replace(
    mf.load_study("clevenhult").plant,
    x=x,
    y=y,
    turbine_type=(),
    ids=(),
    boundary=None,
    wind=WindClimate(rose, turbulence_intensity=TURBULENCE),
)
types = [DeratedTurbine(plant.turbines[0])]
for model in ("jensen", "niayifar"):
    study = mf.Study(plant, STEERED | {"wake": {"model": model}})
    mf.dispatch(study)
    solved, ours = timed(lambda one=study: solve_year(one, types, climate(one), lambda *_: None), repeats=5)
    row(f"Ours, {model}: 1/{theirs[0] / ours[0]:.0f} of that time", ours, gain_of(solved.year))
    result, whole = timed(lambda one=study: mf.dispatch(one), repeats=5)
    name = f"The same, with the checks and the farm's analysis: 1/{theirs[0] / whole[0]:.0f}"
    row(name, whole, gain_of(result.dispatch.year))

uncertain = mf.Study(plant, STEERED | {"wake": {"model": "niayifar", "direction_sigma": 3}})
robust, seconds = timed(lambda: mf.dispatch(uncertain))
row("Ours, niayifar, for a direction ±3°, with the checks", seconds, gain_of(robust.dispatch.year))

lines = []
for name, more in {
    "for a known direction": {},
    "for a direction ±3°": {"wake.direction_sigma": 3},
    "for a direction ±3°, yaw_step 4": {"wake.direction_sigma": 3, "dispatch.yaw_step": 4},
}.items():
    study = mf.load_study("horns-rev", STEERED | more | {"resource.direction_step": 360 if quick else 1})
    result, seconds = timed(lambda one=study: mf.dispatch(one))
    row(
        f"Horns Rev, jensen, {name}, with the checks and the analysis", seconds, gain_of(result.dispatch.year)
    )
    for check in result.dispatch.checks:
        lines.append(f"Horns Rev's angles {name}, {check.conditions}: {100 * (gain_of(check) - 1):+.2f} %")
print(*lines, sep="\n")
