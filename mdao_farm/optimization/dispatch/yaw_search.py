"""Finds the yaw angles with the least loss, in many flow cases at once.

A wake may pass a rotor on either side, so every turbine has two optima, and in line zero yaw is stationary.
Trying one turbine at a time picks the sides, and a descent by the gradient then settles all angles together.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mdao_farm.control.settings import DispatchSettings
from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.optimization.dispatch.descent import Function, descend
from mdao_farm.optimization.dispatch.farm import YAW_UNIT
from mdao_farm.optimization.dispatch.yaw_loss import YawLoss
from mdao_farm.optimization.dispatch.yaw_moves import LEAST_GAIN
from mdao_farm.optimization.dispatch.yaw_passes import one_at_a_time

_STEPS, _PATIENCE = 60, 4
_GAIN = 1e-4  # of the loss, whose unit is about one turbine's part
_START = 0.6  # share of either limit, for all turbines


def best_yaw(cases: YawLoss, settings: DispatchSettings, wanted: NDArray[np.bool_] | bool = True) -> Floats:
    """Angles within the limits, nowhere worse than zero. Flow cases that are not `wanted` get zero."""
    table, limits, step = np.zeros(cases.shape), settings.yaw_limits, settings.yaw_step
    wanted = np.broadcast_to(wanted, table[:, :1].shape)
    rows, columns = np.flatnonzero(wanted.any(axis=(1, 2))), np.flatnonzero(wanted.any(axis=(0, 1)))
    if not len(rows):
        return table
    cases, wanted = cases.within(rows, columns), wanted[rows][..., columns]
    steps = step * np.arange(math.floor(limits[0] / step), math.ceil(limits[1] / step) + 1)
    angles, zero = np.unique(np.clip(steps, *limits)), np.zeros(cases.shape)
    yaw = one_at_a_time(cases, zero, angles, wanted)
    if cases.steered.settings.direction_sigma:  # the loss is smooth, and more tries gain next to nothing
        yaw = _settled(cases, [yaw], limits)
    else:
        yaw = _settled(cases, [yaw, *(zero + _START * limit for limit in limits)], limits)
        yaw = one_at_a_time(cases, yaw, angles, wanted)
    gains = wanted & (cases.loss(yaw) < cases.loss(zero) - LEAST_GAIN / 2)
    table[np.ix_(rows, np.arange(cases.shape[1]), columns)] = np.where(gains, yaw, 0.0)
    return table


def _scaled(cases: YawLoss, point: Floats) -> tuple[Floats, Floats]:
    loss, slope = cases.loss_and_slope(YAW_UNIT * point)
    return loss, YAW_UNIT * slope


def _settled(cases: YawLoss, starts: list[Floats], limits: tuple[float, float]) -> Floats:
    """In each flow case, the best of the descents from the starts; of equals the first."""
    directions, turbines, speeds = cases.shape
    wide = cases.within(np.arange(directions), np.tile(np.arange(speeds), len(starts)))

    def within(rows: Ints) -> Function:
        return partial(_scaled, wide.within(rows, np.arange(wide.shape[2])))

    bounds = limits[0] / YAW_UNIT, limits[1] / YAW_UNIT
    start = np.concatenate(starts, axis=2) / YAW_UNIT
    ends = descend(partial(_scaled, wide), start, bounds, _STEPS, _GAIN, _PATIENCE, within)
    ends = np.clip(YAW_UNIT * ends, *limits)
    losses = wide.loss(ends).reshape(directions, 1, -1, speeds)
    losses[:, :, 0] -= LEAST_GAIN
    best = losses.argmin(axis=2, keepdims=True)
    return np.take_along_axis(ends.reshape(directions, turbines, -1, speeds), best, axis=2)[:, :, 0]
