"""The `cables` section of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from mdao_farm.core.section import Section
from mdao_farm.plant.plausibility import limited


class CableSettings(Section):
    """How the array cables are routed, sized and priced."""

    topology: Literal["branched", "radial", "ring", "strings", "given"] = "branched"
    """Trees, unbranched strings, loops that survive any one fault, parallel strings along the rows of a
    grid, or the plant's own network priced as it is."""
    method: Literal["search", "planar-open-savings", "esau-williams", "hybrid", "milp"] = "search"
    """An improvement search on price, one of the heuristics of Maselis 2016, or an exact solver."""
    effort: Literal["quick", "thorough"] = "thorough"
    """How long the search goes on: milliseconds, or up to a few seconds for 100 turbines."""
    feeder_detours: bool = True
    """Whether the thorough search may lead feeders round other cables to save money."""
    time_limit: Annotated[PositiveFloat, limited(most=10**12)] = 60.0
    """Seconds that the `milp` method may take."""
    clearance: NonNegativeFloat = 50.0
    """Least distance from a cable to a turbine or substation that it does not serve, m."""
    slack: float = Field(default=0.0, ge=0, le=0.5)
    """Share by which a cable is longer than its route."""
    riser_length: float = Field(default=0.0, ge=0, le=2000)
    """Added at each end of each array cable, from the seabed up to the switchgear, m."""
    max_feeders: Annotated[PositiveInt | None, limited(most=10**9)] = None
    """Most cables that may enter one substation."""
    max_cables_per_turbine: Annotated[int | None, limited(most=10**9)] = Field(default=None, ge=2)
    """Most cables that may meet at one turbine, the outgoing one included."""
    voltage: float | None = Field(default=None, ge=1e3)
    """Volts between lines, for cables that state none. By default the lowest of 33, 66 and 132 kV that suits
    the turbines and the catalogue."""
    cross_sections: Annotated[tuple[PositiveFloat, ...], limited(most=1_000)] = Field(
        default=(95.0, 240.0, 500.0, 1000.0), min_length=1
    )
    """Copper cross-sections that make the catalogue of a plant without one, mm²."""
    single_core: Literal["wide", "close"] | None = None
    """Lay three single-core cables, wide apart or close together, in place of each three-core array cable."""
    armour_resistance: float = 1.0
    """Of a single-core cable's armour over its conductor's: 2, 1 or 0.5."""
    price_model: Literal["lundberg", "borbon"] = "lundberg"
    """Prices the cables that state no price."""
    installation_price: NonNegativeFloat | None = None
    """Added to the price model's figure, in its EUR/m. By default 365 for `lundberg` and 0 for `borbon`."""
    losses: Literal["schoenmakers", "percentage", "none"] = "schoenmakers"
    """Array losses segment by segment, as a percentage at rated power, or no array and export losses."""
    ac_effects: bool = True
    """Count what alternating current adds to the losses: eddy currents, sheaths and armour, and the export
    link's charging current and transformers. Otherwise only the copper and the insulation lose energy."""
    loss_percentage: float = Field(default=0.5, ge=0, lt=100)
    """Array losses at rated power for `losses: percentage`, in percent."""
    price_losses: bool = False
    """Whether the value of lost energy counts when routes and cable sizes are chosen."""
    loss_value: PositiveFloat = 1.0
    """Present value of losing one kWh in every year of the farm's life, EUR: an energy price times an
    annuity factor, such as 0.08 x 12.5."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method in ("esau-williams", "hybrid") and self.topology in ("radial", "ring", "strings"):
            raise ValueError(
                f"method {self.method} builds branched networks; for topology {self.topology} choose search"
            )
        if self.method == "planar-open-savings" and self.topology == "ring":
            raise ValueError("method planar-open-savings builds open strings; for rings choose search")
        if self.topology == "ring" and self.max_feeders == 1:
            raise ValueError("a ring needs two feeders; raise max_feeders")
        if self.armour_resistance not in (2, 1, 0.5):
            raise ValueError("armour_resistance must be 2, 1 or 0.5, for which the ratings are known")
        if self.price_losses and self.losses != "schoenmakers":
            raise ValueError("price_losses needs the losses of each segment; set losses to schoenmakers")
        return self

    def laid_length(self, route: Any) -> Any:
        """The metres of cable for a route of so many metres, or for an array of routes."""
        return (1 + self.slack) * route + 2 * self.riser_length
