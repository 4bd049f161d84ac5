"""What the search for yaw angles minimises."""

from typing import Protocol

from mdao_farm.core.arrays import Floats, Ints
from mdao_farm.optimization.dispatch.steered_power import SteeredPower
from mdao_farm.optimization.dispatch.wake_farm import SigmaSources


class YawLoss(Protocol):
    """A farm's power with its sign, plus its summed sigma at a price.

    Angles are in degrees, as (direction, turbine, speed).
    """

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of the angles."""

    @property
    def steered(self) -> SteeredPower:
        """The farm and its flow cases."""

    @property
    def unit(self) -> Floats:
        """Of the loss in each flow case, in W: about one turbine's part."""

    @property
    def sigma(self) -> tuple[float, SigmaSources] | None:
        """Its price in W s/m and where it comes from, if it counts."""

    def within(self, rows: Ints, columns: Ints) -> "YawLoss":
        """The same loss in some directions and speeds, which may be repeated."""

    def loss(self, yaw: Floats) -> Floats:
        """In each flow case, as (direction, 1, speed)."""

    def loss_and_slope(self, yaw: Floats) -> tuple[Floats, Floats]:
        """The loss, and its derivative by each angle."""
