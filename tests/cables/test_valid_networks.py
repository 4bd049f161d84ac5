"""Where a network without faults exists, the router finds one, even in the quick mode.

In open water cables can always be bent round each other. So one exists just if the turbines can be shared out
among the substations and their feeders, which is found here by trying every way.
"""

import itertools

import numpy as np
import pytest

from mdao_farm.cables.routing import Router, plant_positions
from mdao_farm.cables.settings import CableSettings
from mdao_farm.cables.validation import validate_network
from mdao_farm.core.errors import InputError
from mdao_farm.plant import CableType


def can_be_shared_out(turbines, capacities, groups, sizes):
    """Whether each substation can take a share, as at most `groups` trees or rings of these `sizes`."""
    totals = {0}
    for _ in range(groups):
        totals |= {total + size for total in totals for size in sizes}
    shares = ([total for total in totals if total <= capacity] for capacity in capacities)
    return any(sum(each) == turbines for each in itertools.product(*shares))


@pytest.mark.parametrize(("topology", "farms"), [("ring", 70), ("radial", 30), ("branched", 30)])
def test_faults_remain_only_where_they_must(farm, topology, farms):
    possible = []
    for seed in range(farms):
        random = np.random.default_rng(seed)
        turbines, substations, most = (int(each) for each in random.integers((2, 1, 2), (16, 3, 7)))
        cells = random.permutation(36)[: turbines + substations]
        points = 500.0 * np.column_stack(np.divmod(cells, 6))
        points += random.choice([0, 150]) * random.uniform(-1, 1, points.shape)
        first = random.integers(1, turbines)
        tight = substations == 2 and random.random() < 0.5
        capacities = [first, turbines - first + random.integers(2)] if tight else [turbines] * substations
        groups = -(-turbines // (most * substations)) if random.random() < 0.6 else turbines
        plant = farm(
            points[:turbines],
            [(*place, 2e6 * size) for place, size in zip(points[turbines:], capacities, strict=True)],
            cables=(CableType("", max_turbines=most, price=500),),
        )
        least = 2 if topology == "ring" else 1  # turbines in a ring or tree, and its feeders
        settings = CableSettings(topology=topology, effort="quick", max_feeders=least * groups)
        try:
            network = Router(plant, settings).route(plant_positions(plant)).network
            faults = validate_network(network, plant, settings)
        except InputError as refusal:
            faults = [str(refusal)]
        possible.append(can_be_shared_out(turbines, capacities, groups, range(least, most + 1)))
        assert possible[-1] == (not faults), (seed, faults)
    assert np.mean(possible) > 0.7 and (topology != "ring" or not all(possible))


def test_a_refusal_says_that_a_ring_needs_two_feeders(farm, grid):
    plant = farm(grid(3, 3, 100), cables=(CableType("", max_turbines=4, price=500),))
    with pytest.raises(InputError, match="all 9 turbines, with at most 4 in a ring, which needs two feeders"):
        Router(plant, CableSettings(topology="ring", max_feeders=5)).route(plant_positions(plant))
