"""Passes in which each turbine in turn, from upwind, takes the best of some angles, until none gains."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mdao_farm.added_turbulence import MODELS
from mdao_farm.core.arrays import Floats
from mdao_farm.optimization.dispatch import yaw_work
from mdao_farm.optimization.dispatch.yaw_loss import YawLoss
from mdao_farm.optimization.dispatch.yaw_moves import EQUAL, LEAST_GAIN, MOST_PASSES, search
from mdao_farm.turbulence.settings import TurbulenceSettings
from mdao_farm.vector.formula import Formula
from mdao_farm.vector.lanes import LANES, aligned, padded
from mdao_farm.vector.threads import in_threads, thread_count
from mdao_farm.vector.tracing import Value
from mdao_farm.wake.cones import wake_cones
from mdao_farm.wake.deflections import DEFLECTIONS
from mdao_farm.wake.physics import ABREAST, wake_physics
from mdao_farm.wake.roles import Roles, wake_roles

_TASKS_PER_THREAD = 8  # flow cases differ in their effort
_WORTH_A_TASK = 500  # turbines x flow cases x headings


@functools.cache
def _beyond_cone(deflection: Callable[[Value, Value, Value], Value]) -> Formula:
    """Negative where a rotor touches a cone that is bent as far as either thrust and yaw bend it."""

    def beyond(*arguments: Value) -> Value:
        down, across, diameter, source_diameter, radius, slope = arguments[:6]
        distance, left = down * (1 / source_diameter), across * (1 / source_diameter)
        least, most = deflection(distance, *arguments[6:8]), deflection(distance, *arguments[8:])
        aside = np.maximum(left + least, -left - most)
        return np.where(down > ABREAST, (aside - radius) * source_diameter - slope * down - diameter / 2, 1.0)

    return Formula(beyond, 10)


@functools.cache
def _intensity(model: str) -> Formula:
    return Formula(
        lambda distance, thrust, ambient: np.hypot(ambient, MODELS[model](distance, thrust, ambient))
    )


def _widest(roles: Roles, thrust: float, angles: Floats) -> tuple[float, float]:
    """Beyond some angle, more yaw bends a wake less."""
    yaw = np.linspace(angles.min(), angles.max(), 200)
    turned = thrust * np.cos(yaw) ** roles.settings.yaw_thrust_exponent
    bent = DEFLECTIONS[roles.settings.deflection](10.0, turned, yaw) + 0 * yaw
    return float(yaw[bent.argmin()]), float(yaw[bent.argmax()])


def _site(loss: YawLoss, roles: Roles, angles: Floats) -> yaw_work.Site:
    farm, (price, sigma) = loss.steered, loss.sigma or (0.0, None)
    fleet, neighbours, blur, own = farm.fleet, farm.plant.neighbours, farm.solver.blur, len(farm.fleet.x)
    x, y = np.append(fleet.x, neighbours.x) - fleet.x[0], np.append(fleet.y, neighbours.y) - fleet.y[0]
    kind = np.append(fleet.turbine_type, neighbours.turbine_type).astype(int)
    heading = np.radians(farm.plant.grid_direction(blur.directions))[:, None]
    east, north = -np.sin(heading), -np.cos(heading)
    rows = np.zeros((len(heading), yaw_work.STIRRED_FROM + 1, len(x)))
    rows[:, yaw_work.DOWN], rows[:, yaw_work.ACROSS] = x * east + y * north, y * east - x * north
    sizes = fleet.rotor_diameter[kind], fleet.hub_height[kind], fleet.speed_ratio[kind], kind
    rows[:, yaw_work.DIAMETER : yaw_work.KIND + 1] = sizes
    rows[:, yaw_work.POWER_WEIGHT, :own], rows[:, yaw_work.STIRRED_BY] = farm.sign, -1
    order = np.argsort(rows[:, yaw_work.DOWN], kind="stable")
    ranks = np.argsort(order)
    if sigma:
        stirring = np.take_along_axis(ranks, sigma.source, axis=1)
        rows[:, yaw_work.STIRRED_BY, :own] = np.where(sigma.source < 0, -1, stirring)
        rows[:, yaw_work.STIRRED_FROM, :own] = sigma.distance
    ranked = aligned(*rows.shape[:2], padded(len(x)) + LANES)
    ranked[:, yaw_work.DOWN] = rows[:, yaw_work.DOWN].min()  # the spare lanes are downwind of nothing
    ranked[..., : len(x)] = np.take_along_axis(rows, order[:, None], axis=2)
    thrust = float(fleet.thrust_curve.max())
    return yaw_work.Site(
        ranked=ranked,
        ranks=ranks,
        weights=blur.shared_out(np.ones((farm.shape[0], 1)))[blur.rows == 0, 0],
        upwind_first=farm.upwind_first(),
        cones=wake_cones(wake_roles(farm.settings), thrust, farm.turbulence, fleet.hub_height),
        thrust=thrust,
        by_speed=float(roles.scaling == "waked"),
        beyond_cone=_beyond_cone(DEFLECTIONS[farm.settings.deflection]),
        intensity=_intensity(sigma.model if sigma else TurbulenceSettings().model),
        price=float(price),
        widest=_widest(roles, thrust, angles),
    )


def _wake_by_wake(loss: YawLoss, start: Floats, angles: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Each trial solves only what lies in its turbine's wake."""
    farm, (rows, columns) = loss.steered, np.nonzero(wanted[:, 0])
    roles = wake_roles(farm.settings, yawed=True)
    lanes = np.radians(np.pad(angles, (0, padded(len(angles)) - len(angles)), "edge"))[None]
    site, begun = _site(loss, roles, lanes), np.radians(start[rows, :, columns])
    winds = farm.speeds[rows, columns].astype(float), farm.turbulence[rows, columns].astype(float)
    cases = yaw_work.Cases(rows.copy(), *winds, loss.unit[rows, 0, columns], begun.copy())
    physics = wake_physics(roles, farm.fleet.rotor_diameter)
    curves = farm.solver.curves.table(farm.fleet.power_curve, farm.fleet.thrust_curve)
    sizes = len(site.weights), site.ranks.shape[1]
    tasks = min(
        len(rows), _TASKS_PER_THREAD * thread_count(), 1 + len(rows) * sizes[0] * sizes[1] // _WORTH_A_TASK
    )

    def run(task: int) -> None:
        share, memory = np.arange(task, len(rows), tasks), yaw_work.memory(*sizes, len(angles))
        search(physics, site, curves, cases, lanes, share, memory)

    in_threads(run, range(tasks))
    found, taken = start.copy(), np.searchsorted(lanes[0], cases.yaw).clip(max=len(angles) - 1)
    found[rows, :, columns] = np.where(cases.yaw == begun, start[rows, :, columns], angles[taken])
    return found


def _farm_by_farm(loss: YawLoss, start: Floats, angles: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Each trial solves the whole farm. The moves are those of `yaw_moves.search`."""
    found, order, count = start.copy(), loss.steered.upwind_first(), start.shape[1]
    for column in range(start.shape[2]):
        yaw, rows = found[..., column], np.zeros(0, int)
        unmoved, (slack, straighten) = np.where(wanted[:, 0, column], 0, count), np.zeros((2, len(yaw)), bool)
        for turbines in np.tile(order, MOST_PASSES).T:
            if not len(moving := np.flatnonzero(unmoved < count)):
                break
            if len(moving) != len(rows):
                rows, wide = moving, loss.within(moving, np.full(len(angles) + 1, column))
            trials, held = np.repeat(yaw[rows, :, None], len(angles) + 1, axis=2), yaw[rows, turbines[rows]]
            trials[np.arange(len(rows)), turbines[rows], 1:] = angles
            losses = wide.loss(trials)[:, 0]
            change = losses[:, 1:] - losses[:, :1]
            best = (change <= change.min(axis=1, keepdims=True) + EQUAL).argmax(axis=1)
            sizes = np.where(change <= EQUAL, np.abs(angles), np.inf)
            gains, too_far = change.min(axis=1) < -LEAST_GAIN, sizes.min(axis=1) < np.abs(held)
            moves = gains | (too_far & straighten[rows])
            taken = angles[np.where(gains, best, sizes.argmin(axis=1))]
            yaw[rows, turbines[rows]] = np.where(moves, taken, held)
            unmoved[rows], slack[rows] = np.where(moves, 0, unmoved[rows] + 1), slack[rows] | too_far
            again = (unmoved == count) & slack & ~straighten
            unmoved[again], straighten[again] = 0, True
    return found


def one_at_a_time(loss: YawLoss, start: Floats, angles: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Where the passes end from `start`, in the `wanted` flow cases. The angles are in rising order."""
    everywhere = wake_roles(loss.steered.settings).blockage  # is felt by every turbine, upwind too
    return (_farm_by_farm if everywhere else _wake_by_wake)(loss, start, angles, wanted)
