"""How the benchmarks time a call, and state a figure."""

import sys
import time

import numpy as np

QUICK = "--quick" in sys.argv
_rng = np.random.default_rng(0)


def seconds(call, plant, repeats):
    """The median of several calls after one to warm up, with the turbines a little moved before each."""
    times = []
    for _ in range(1 + (1 if QUICK else repeats)):
        x = plant.x + _rng.normal(0, 5, len(plant.x))
        start = time.perf_counter()
        call(x)
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def in_turns(rounds, **measures):
    """Each measure's figures over some rounds. They take turns, so that drift meets all alike."""
    table = [[measure() for measure in measures.values()] for _ in range(1 if QUICK else rounds)]
    return dict(zip(measures, np.array(table).T, strict=True))


def spread(figures, style=".3g", unit=""):
    """The median, and in brackets the least and the most."""
    middle, least, most = (format(one, style) for one in np.percentile(figures, [50, 0, 100]))
    return f"{middle}{unit}" + (f" ({least} to {most})" if least != most else "")
