"""A vehicle and what its maker declares: one row of the vehicles sheet."""

from dataclasses import dataclass, field
from datetime import date

from brakeline.model.rules.model import Regulation


@dataclass(frozen=True)
class Vehicle:
    """A test vehicle. A field that the sheet leaves blank has the default that is given here."""

    vehicle_id: str
    name: str | None = None
    simulated: bool = False
    width_mm: float | None = None
    bumper_mm: tuple[float, ...] = (0.0,) * 7  # x of points A (left) to G
    antenna_forward_m: float | None = None  # from the logged point to the nose; None: the track's value
    antenna_left_m: float | None = None
    pedal_moves_itself: bool = False  # the AEBS pulls the brake pedal down
    has_fcws: bool = True
    fcws_same_as_aebs: bool = False
    un_r152_02: bool | None = None  # None: the maker declares nothing, and the dates decide
    type_designated_on: date | None = None
    manufactured_on: date | None = None
    light_freight: bool = False
    editions: dict[str, str] = field(default_factory=dict)  # pinned, by protocol
    start_kph: dict[tuple[str, str], float] = field(default_factory=dict)  # by scenario and system
    end_kph: dict[tuple[str, str], float] = field(default_factory=dict)
    scenario_order: tuple[str, ...] = ()
    delivery_mass_kg: float | None = None
    delivery_front_axle_pct: float | None = None
    opt_out_cold: bool = False
    opt_out_low_light: bool = False
    robot_travel_mm: float | None = None  # D4
    robot_speed_mmps: float | None = None
    robot_force_n: float | None = None  # F4
    form: dict[str, str | float] = field(default_factory=dict)  # facts that only the official form shows
    kept: dict[str, str | None] = field(default_factory=dict)  # those of `keep_columns` that the sheet has

    @property
    def tests_fcws(self) -> bool:
        """Tell whether FCWS runs could give another result than AEBS runs."""
        return self.has_fcws and not self.fcws_same_as_aebs

    def meets_r152(self, regulation: Regulation) -> bool:
        """Tell whether it meets UN R152-02. The maker's declaration, yes or no, outranks the dates."""
        if self.un_r152_02 is not None:
            return self.un_r152_02
        return self.dates_imply_r152(regulation)

    def dates_imply_r152(self, regulation: Regulation) -> bool:
        """Tell whether it was designated or built so late that it must meet UN R152-02."""
        if self.type_designated_on and self.type_designated_on >= regulation.type_designated_from:
            return True
        if self.manufactured_on is None:
            return False
        if self.light_freight:
            return self.manufactured_on >= regulation.light_freight_manufactured_from
        return self.manufactured_on >= regulation.manufactured_from

    def declares(self, scenario: str, system: str, speed_kph: float) -> bool:
        """Tell whether a speed lies in the range that the maker declared."""
        ladder = (scenario, system)
        return self.start_kph.get(ladder, speed_kph) <= speed_kph <= self.end_kph.get(ladder, speed_kph)
