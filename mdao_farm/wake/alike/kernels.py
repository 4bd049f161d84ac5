"""The sweep down the wind and its adjoint, for one vector of speeds at a time."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.vector.compiled import inlined, kernel
from mdao_farm.vector.formula import Formula, seeded_slopes, value
from mdao_farm.vector.lanes import LANES, add_to, filled, load, negative_bits, store
from mdao_farm.wake.alike.ladder import (
    FREE,
    FREE_POWER,
    FREE_THRUST,
    ROOM,
    RUNNING,
    power_and_thrust,
    searched,
)
from mdao_farm.wake.alike.links import ALONG, ASIDE, COUPLING, Links, link
from mdao_farm.wake.curves import CurveTable
from mdao_farm.wake.targets import list_targets, sort_downwind
from mdao_farm.wake.work import Farm, Flow, Work

# `Work.tables` here, by rank. The last four are the derivatives of the farm's power.
SUMMED, SPEED, STRENGTH, POWER, BY_SUMMED, BY_STRENGTH, BY_ALONG, BY_ASIDE = range(8)


class Turbine(NamedTuple):
    """The one type."""

    sizes: tuple  # the last four arguments of the `Factors`
    curves: CurveTable
    kind: int  # its place in those
    ladder: Floats


class Case(NamedTuple):
    """Which of an axis's flow cases are being solved."""

    side: int
    lane: int  # the first speed
    batches: int


@inlined
def _batch(links: Links, case: Case, step: int, backwards: int) -> tuple:
    """A batch's first rank and its end, and the places of its turbines in `Links.waked`."""
    batch = uint64(case.batches - 1 - step if backwards else step)
    first, end = uint64(links.batches[batch]), uint64(links.batches[batch + uint64(1)])
    before = links.waked_before
    return first, end, range(uint64(before[uint64(case.side), first]), uint64(before[uint64(case.side), end]))


@inlined
def _pass_on(work: Work, first: int, end: int, given: int, givers: Ints, taken: int, takers: Ints) -> None:
    """Over the pairs of some ranks, add one turbine's value times the coupling to the other's."""
    for pair in range(uint64(work.ends[first]), uint64(work.ends[end])):
        share = load(work.tables, (given, givers[pair]), 0) * work.exposure[COUPLING, pair]
        add_to(work.tables, (taken, takers[pair]), 0, share)


@kernel
def _sweep(
    strength: Formula, slowed: Formula, turbine: Turbine, case: Case, work: Work, links: Links
) -> None:
    tables, rows, waked = work.tables, turbine.ladder, links.waked[case.side]
    free, free_power = load(rows, FREE, case.lane), load(rows, FREE_POWER, case.lane)
    free_strength = value(strength, (load(rows, FREE_THRUST, case.lane), free, free, *turbine.sizes))
    for rank in range(uint64(len(work.order))):
        store(tables, (SUMMED, rank), 0, 0.0)
        store(tables, (POWER, rank), 0, free_power)
        store(tables, (STRENGTH, rank), 0, free_strength)
    for step in range(case.batches):
        first, end, places = _batch(links, case, step, case.side)
        if case.side:
            _pass_on(work, first, end, STRENGTH, work.targets, SUMMED, links.sources)
        for place in places:
            summed = load(tables, (SUMMED, waked[place]), 0)
            store(tables, (SPEED, waked[place]), 0, value(slowed, (free, summed)))
        for place in places:
            rank = waked[place]
            speed = load(tables, (SPEED, rank), 0)
            power, thrust = power_and_thrust(rows, case.lane, turbine.curves, turbine.kind, speed)
            store(tables, (POWER, rank), 0, power)
            store(tables, (STRENGTH, rank), 0, value(strength, (thrust, free, speed, *turbine.sizes)))
        if not case.side:
            _pass_on(work, first, end, STRENGTH, links.sources, SUMMED, work.targets)


@kernel
def _sweep_in_reverse(
    strength: Formula, slowed: Formula, turbine: Turbine, case: Case, own: int, work: Work, links: Links
) -> None:
    tables, waked = work.tables, links.waked[case.side]
    free, running = load(turbine.ladder, FREE, case.lane), load(turbine.ladder, RUNNING, case.lane)
    for rank in range(uint64(len(work.order))):
        for table in range(BY_SUMMED, BY_ASIDE + 1):
            store(tables, (table, rank), 0, 0.0)
    for step in range(case.batches):
        first, end, places = _batch(links, case, step, 1 - case.side)
        if not case.side:
            _pass_on(work, first, end, BY_SUMMED, work.targets, BY_STRENGTH, links.sources)
        for place in places:
            rank = waked[place]
            speed = load(tables, (SPEED, rank), 0)
            _, thrust, power_slope, thrust_slope = searched(turbine.curves, turbine.kind, running, speed)
            seed = load(tables, (BY_STRENGTH, rank), 0)
            by = seeded_slopes(strength, (thrust, free, speed, *turbine.sizes), seed)
            by_speed = power_slope * (work.order[rank] < own) + by[0] * thrust_slope + by[2]
            by_summed = seeded_slopes(slowed, (free, load(tables, (SUMMED, rank), 0)), by_speed)[1]
            store(tables, (BY_SUMMED, rank), 0, by_summed)
        if case.side:
            _pass_on(work, first, end, BY_SUMMED, links.sources, BY_STRENGTH, work.targets)
    for pair in range(uint64(work.ends[len(work.order)])):
        source, target = links.sources[pair], work.targets[pair]
        upwind, downwind = (target, source) if case.side else (source, target)
        by_coupling = load(tables, (STRENGTH, upwind), 0) * load(tables, (BY_SUMMED, downwind), 0)
        for table, row in (BY_ALONG, ALONG), (BY_ASIDE, ASIDE):
            add_to(tables, (table, target), 0, by_coupling * work.exposure[row, pair])
            add_to(tables, (table, source), 0, by_coupling * -work.exposure[row, pair])


@kernel
def energy(
    coupling: Formula,
    strength: Formula,
    slowed: Formula,
    turbine: Turbine,
    farm: Farm,
    flow: Flow,
    probability: Floats,
    farm_power: Floats,
    axes: Ints,
    work: Work,
    links: Links,
    mean_power: Floats,
    by_position: Floats | None,
) -> None:
    """Fill `farm_power` for `axes`, which are rows of a direction and its opposite or -1.

    The last two are added to, in lanes for each turbine. `by_position` has the derivatives by x and y of the
    farm's mean power, and then those of its mean square.
    """
    tables, turbines = work.tables, uint64(len(work.order))
    for rank in range(turbines):  # so that rounding never depends on an earlier call
        work.order[rank] = rank
    of_each = filled(0.0)
    for axis in range(len(axes)):
        east, north = flow.east[axes[axis, 0]], flow.north[axes[axis, 0]]
        sort_downwind(farm, east, north, work)
        list_targets(work, np.int64(0), len(work.order), farm.cones[0, 0], farm.cones[0, 1])
        batches = link(coupling, turbine.sizes, work, links, by_position)
        for side in range(2 if axes[axis, 1] >= 0 else 1):
            direction, most = axes[axis, side], 0.0
            for rank in range(turbines):
                most = max(most, links.summed[side, rank])
            for lane in range(0, probability.shape[1], LANES):
                weight, case = load(probability, direction, lane), Case(side, lane, batches)
                if not negative_bits(load(turbine.ladder, ROOM, lane) - most):
                    level = load(turbine.ladder, FREE_POWER, lane)
                    store(farm_power, direction, lane, level * farm.own)
                    of_each += level * weight
                    continue
                _sweep(strength, slowed, turbine, case, work, links)
                of_all = filled(0.0)
                for rank in range(turbines):
                    if work.order[rank] < farm.own:
                        of_all += load(tables, (POWER, rank), 0)
                        add_to(mean_power, work.order[rank], 0, load(tables, (POWER, rank), 0) * weight)
                store(farm_power, direction, lane, of_all)
                if by_position is not None:
                    _sweep_in_reverse(strength, slowed, turbine, case, farm.own, work, links)
                    _add_slopes(work, east, north, (weight, weight * of_all * 2.0), by_position)
    for one in range(farm.own):
        add_to(mean_power, one, 0, of_each)


@inlined
def _add_slopes(work: Work, east: float, north: float, weights: tuple, sums: Floats) -> None:
    for rank in range(uint64(len(work.order))):
        along, aside = load(work.tables, (BY_ALONG, rank), 0), load(work.tables, (BY_ASIDE, rank), 0)
        by_x, by_y = along * east - aside * north, along * north + aside * east
        for moment in range(2):
            add_to(sums, (2 * moment, work.order[rank]), 0, by_x * weights[moment])
            add_to(sums, (2 * moment + 1, work.order[rank]), 0, by_y * weights[moment])
