"""Wakes and energy as OpenMDAO components."""

from typing import Any

import numpy as np

from mdao_farm.core.arrays import GWH_PER_WATT_YEAR, Floats
from mdao_farm.core.component import OPTIONAL, Component, remembered, wanted
from mdao_farm.core.errors import InputError
from mdao_farm.core.partials import declare_changing, set_block
from mdao_farm.plant.curve import CurvePoints
from mdao_farm.wake.flow import Fleet, WakeSolver
from mdao_farm.wake.idle_output import is_asked_for, is_idle_under_solver
from mdao_farm.wake.inputs import (
    PROPERTIES,
    add_free_wind_inputs,
    add_wake_inputs,
    farm_probability,
    fleet_of,
)
from mdao_farm.wake.settings import LossSettings
from mdao_farm.wake.work import BySector


class _EnergyComponent(Component):
    """The options and inputs that energy with and without wakes share."""

    def initialize(self) -> None:
        self.options.declare("solver", types=WakeSolver, recordable=False)
        self.options.declare("turbine_count", types=int)
        self.options.declare("spread", None, recordable=False, desc="Under a wind map, as in `BySector`")

    def setup(self) -> None:
        self._spread: Floats | None = self.options["spread"]
        add_free_wind_inputs(self, self.options["solver"], self.options["turbine_count"], self._spread)


class WakeEnergy(_EnergyComponent):
    """The yearly energy after wakes (Maselis 2016, eq. 2-9 and 2-10)."""

    def setup(self) -> None:
        super().setup()
        count = self.options["turbine_count"]
        add_wake_inputs(self, self.options["solver"], count)
        self.add_output("aep", units="GW*h", desc="Yearly energy after wakes, before other losses")
        self.add_output("turbine_aep", shape=count, units="GW*h", desc="Each turbine's part of aep")
        self.add_output("mean_square_power", units="W**2", desc="Yearly mean of the farm's power squared")
        self.add_discrete_output("turbine_aep_gwh", np.zeros(count), desc="The same as turbine_aep")
        self.add_discrete_output(
            "farm_power_w", np.zeros(0), desc="In each direction and speed, or time step"
        )
        if self._spread is not None:
            self.add_discrete_output("shift_wake_gwh", np.zeros(0), desc="What the map adds in each sector")
        self.declare_partials(["aep", "mean_square_power"], "*")

    def setup_partials(self) -> None:
        # Each turbine's energy takes an adjoint of its own, which would slow every step of a solver.
        self._by_turbine = not is_idle_under_solver(self, "turbine_aep")
        if not self._by_turbine:
            return
        declare_changing(self, ["turbine_aep"], ["x", "y", "probability", *PROPERTIES])
        if self._spread is not None:
            own = self._spread.shape[1] * self.options["solver"].shape[1]
            cols = np.arange(self.options["turbine_count"] * own)
            self.declare_partials("turbine_aep", "probability_shift", rows=cols // own, cols=cols)

    def _weights(self, inputs: Any) -> tuple[Floats, BySector | None]:
        """The flow cases' probability as the mean over the turbines, and how each turbine's differs."""
        probability = farm_probability(inputs, self._spread)
        if self._spread is None:
            return probability, None
        shift = inputs["probability_shift"]
        return probability, BySector(self._spread, shift - shift.mean(axis=0))

    def compute(self, inputs: Any, outputs: Any, discrete_inputs: Any, discrete_outputs: Any) -> None:
        probability, local = self._weights(inputs)
        energy = self.options["solver"].energy(fleet_of(inputs, discrete_inputs), probability, self._spread)
        power = energy.mean_power
        if local:
            power = power + np.einsum("tsv,tsv->t", local.table, energy.sector_power)
            by_sector = np.einsum("tsv,tsv->s", inputs["probability_shift"], energy.sector_power)
            discrete_outputs["shift_wake_gwh"] = GWH_PER_WATT_YEAR * by_sector
        outputs["turbine_aep"] = discrete_outputs["turbine_aep_gwh"] = GWH_PER_WATT_YEAR * power
        outputs["aep"] = GWH_PER_WATT_YEAR * power.sum()
        outputs["mean_square_power"] = np.einsum("ds,ds", probability, energy.farm_square)
        discrete_outputs["farm_power_w"] = energy.farm_power

    def _gradient(self, inputs: Any, fleet: Fleet, counted: Floats | float = 1.0) -> dict[str, Floats]:
        """As `WakeSolver.gradient`, with each turbine in its own wind."""
        (probability, local), solver = self._weights(inputs), self.options["solver"]
        properties = wanted(self, *PROPERTIES)
        gradient = solver.gradient(fleet, probability, properties, counted)
        for name, more in solver.gradient(fleet, local, properties, counted).items() if local else ():
            gradient[name][0] += more[0]
        return gradient

    def compute_partials(self, inputs: Any, partials: Any, discrete_inputs: Any) -> None:
        fleet = fleet_of(inputs, discrete_inputs)
        gradient: dict[str, Any] = (
            self._gradient(inputs, fleet) if wanted(self, "x", "y", *PROPERTIES) else {}
        )
        if self._spread is not None or wanted(self, "probability"):
            energy = self.options["solver"].energy(fleet, inputs["probability"], self._spread)
            gradient["probability"] = energy.farm_power.ravel(), energy.farm_square.ravel()
        if self._spread is not None:
            by_mean = (self._spread.T @ energy.farm_square).ravel() / len(fleet.x)
            gradient["probability_shift"] = energy.sector_power.ravel(), np.tile(by_mean, len(fleet.x))
            if self._by_turbine:
                partials["turbine_aep", "probability_shift"] = GWH_PER_WATT_YEAR * energy.sector_power.ravel()
        for name, (mean, mean_square) in gradient.items():
            partials["aep", name] = GWH_PER_WATT_YEAR * mean
            partials["mean_square_power", name] = mean_square
        if self._by_turbine and wanted(self, "turbine_aep"):
            self._turbine_partials(inputs, partials, fleet)
        elif not self._by_turbine and is_asked_for(self, "turbine_aep"):
            raise InputError(
                "under Newton or a DirectSolver, turbine_aep has derivatives only if it is connected, "
                "a constraint or an objective"
            )

    def _turbine_partials(self, inputs: Any, partials: Any, fleet: Fleet) -> None:
        solver, count = self.options["solver"], len(fleet.x)
        rows = [self._gradient(inputs, fleet, np.arange(count) == turbine) for turbine in range(count)]
        for name in rows[0]:
            by_turbine = np.array([row[name][0] for row in rows])
            set_block(partials, ("turbine_aep", name), GWH_PER_WATT_YEAR * by_turbine)
        if wanted(self, "probability"):
            power = solver.blur.mean(solver.states(fleet).power)[:, :count].swapaxes(0, 1)
            set_block(partials, ("turbine_aep", "probability"), GWH_PER_WATT_YEAR * power.reshape(count, -1))


class GrossEnergy(_EnergyComponent):
    """The yearly energy without wakes."""

    def setup(self) -> None:
        super().setup()
        self.add_output("gross_aep", units="GW*h", desc="Yearly energy without wakes")
        self.add_discrete_output(
            "turbine_gross_aep_gwh", np.zeros(0), desc="Each turbine's part of gross_aep"
        )
        self.add_discrete_output(
            "gross_power_w", np.zeros(0), desc="In each direction and speed, or time step"
        )
        if self._spread is not None:
            self.add_discrete_output("shift_gross_gwh", np.zeros(0), desc="What the map adds in each sector")
        self.declare_partials("*", "*")

    def _types(self, inputs: Any, discrete_inputs: Any) -> list[tuple[int, CurvePoints, Floats]]:
        """Per type: how many turbines it has, where the flow cases fall on its curve, and that curve."""
        solver = self.options["solver"]
        counts = np.bincount(discrete_inputs["turbine_type"], minlength=len(solver.curves.speeds))
        per_type = zip(
            counts, solver.curves.speeds, inputs["speed_ratio"], inputs["power_curve"], strict=True
        )
        return [
            (count, CurvePoints(own, ratio * solver.speeds, solver.curves.speed_bin), curve)
            for count, own, ratio, curve in per_type
        ]

    @remembered
    def _energy(self, inputs: Any, discrete_inputs: Any) -> tuple[Floats, Floats, Floats]:
        """Each turbine's energy in the mean rose; the farm's power and each type's in each flow case."""
        types = self._types(inputs, discrete_inputs)
        power = np.array([points.value(curve) for _, points, curve in types])
        per_type = GWH_PER_WATT_YEAR * (power * inputs["probability"]).sum(axis=(1, 2))
        farm_power = np.tensordot([count for count, *_ in types], power, 1)
        return per_type[discrete_inputs["turbine_type"]], farm_power, power

    def compute(self, inputs: Any, outputs: Any, discrete_inputs: Any, discrete_outputs: Any) -> None:
        energy, discrete_outputs["gross_power_w"], power = self._energy(inputs, discrete_inputs)
        if self._spread is not None:
            more = GWH_PER_WATT_YEAR * inputs["probability_shift"] * power[discrete_inputs["turbine_type"]]
            energy, discrete_outputs["shift_gross_gwh"] = (
                energy + more.sum(axis=(1, 2)),
                more.sum(axis=(0, 2)),
            )
        outputs["gross_aep"], discrete_outputs["turbine_gross_aep_gwh"] = energy.sum(), energy

    def compute_partials(self, inputs: Any, partials: Any, discrete_inputs: Any) -> None:
        speeds, weight = self.options["solver"].speeds, GWH_PER_WATT_YEAR * inputs["probability"]
        types, kind = self._types(inputs, discrete_inputs), np.asarray(discrete_inputs["turbine_type"])
        _, farm_power, power = self._energy(inputs, discrete_inputs)
        by_speed_bin = weight.sum(axis=0) if len(speeds) == 1 else weight
        by_power = [count * by_speed_bin for count, *_ in types]
        if self._spread is not None:
            shift = GWH_PER_WATT_YEAR * inputs["probability_shift"]
            by_power = [own + shift[kind == index].sum(axis=(0, 1)) for index, own in enumerate(by_power)]
            by_shift = GWH_PER_WATT_YEAR * power[kind] * np.ones_like(shift)
            partials["gross_aep", "probability_shift"] = by_shift.ravel()
        partials["gross_aep", "probability"] = (GWH_PER_WATT_YEAR * farm_power * np.ones_like(weight)).ravel()
        seeded = [(seeds, *one[1:]) for seeds, one in zip(by_power, types, strict=True)]
        partials["gross_aep", "speed_ratio"] = [
            (seeds * speeds * points.slope(curve)).sum() for seeds, points, curve in seeded
        ]
        partials["gross_aep", "power_curve"] = np.concatenate(
            [points.by_curve(seeds, len(curve)) for seeds, points, curve in seeded]
        )


class NetEnergy(Component):
    """The yearly energy that reaches the grid."""

    complex_safe = True

    def initialize(self) -> None:
        self.options.declare("settings", types=LossSettings, recordable=False)

    def setup(self) -> None:
        self.add_input("aep", units="GW*h")
        self.add_input("array_loss", 0.0, units="GW*h", desc="In the array cables", tags=OPTIONAL)
        self.add_input("export_loss", 0.0, units="GW*h", desc="In the export cable", tags=OPTIONAL)
        self.add_input("curtailed_share", 0.0, desc="Of what the cables could deliver", tags=OPTIONAL)
        self.add_output("net_aep", units="GW*h", desc="Yearly energy after all losses")
        self.declare_partials("net_aep", "*")

    def compute(self, inputs: Any, outputs: Any) -> None:
        delivered = inputs["aep"] - inputs["array_loss"] - inputs["export_loss"]
        outputs["net_aep"] = self.options["settings"].kept * delivered * (1 - inputs["curtailed_share"])

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        kept, delivered = (
            self.options["settings"].kept,
            inputs["aep"] - inputs["array_loss"] - inputs["export_loss"],
        )
        partials["net_aep", "curtailed_share"] = -kept * delivered
        for name, sign in ("aep", 1), ("array_loss", -1), ("export_loss", -1):
            partials["net_aep", name] = sign * kept * (1 - inputs["curtailed_share"])
