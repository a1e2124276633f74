"""The designs that a farm optimisation may choose from."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from windfmu.component.instance import unmet_message
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError
from windfmu.errors import InputError, suggest
from windfmu.fmu.sources import builtin_models
from windfmu.site import read_power_curve
from windfmu.studies.common.schema import number
from windfmu.studies.common.turbines import CREDIT, Turbine, catalogue, from_catalogue
from windfmu.studies.common.wakes.layout import FarmLayout
from windfmu.studies.common.wakes.thrust import ThrustPoints, check_diameter, given_thrust
from windfmu.units import UnitError

from .schema import MOST_TURBINES, FarmSettings


class FarmDesign(NamedTuple):
    """One farm, with its types by name. The hub height is in m, and the floor in W."""

    turbine: str
    turbines: int
    hub_height: float
    flywheel: str
    flywheels: int
    floor: float


@dataclass(frozen=True)
class DesignSpace:
    """The choices for each part of a design. All are in rising order, so neighbours are alike.

    Attributes:
        turbines: The types, by their names.
        turbine_counts: How many a farm may have.
        flywheels: The parameters of each type, by its name.
        flywheel_counts: How many a farm may have.
        floors: The powers that the store may hold, in W.
        notes: Where the turbines come from, and which were left out.
        layout: The study's, with a file's positions as lists.
        thrust_curves: The user's own, by the type's name.
    """

    turbines: dict[str, Turbine]
    turbine_counts: list[int]
    flywheels: dict[str, dict[str, float]]
    flywheel_counts: list[int]
    floors: list[float]
    notes: list[str]
    layout: FarmLayout | None = None
    thrust_curves: dict[str, ThrustPoints] = field(default_factory=dict)

    @property
    def gene_sizes(self) -> list[int]:
        """How many values each gene has, in the order of `FarmDesign`'s fields."""
        heights = max(len(turbine.hub_heights) for turbine in self.turbines.values())
        choices = (self.flywheels, self.flywheel_counts, self.floors)
        return [len(self.turbines), len(self.turbine_counts), heights, *map(len, choices)]

    def design(self, genes: list[int]) -> FarmDesign:
        """The design that some genes stand for. That of the height spans the type's own towers."""
        kind, count, height, flywheel, flywheels, floor = genes
        turbine = list(self.turbines.values())[kind]
        return self.plain(
            FarmDesign(
                turbine.name,
                self.turbine_counts[count],
                turbine.hub_heights[height * len(turbine.hub_heights) // self.gene_sizes[2]],
                list(self.flywheels)[flywheel],
                self.flywheel_counts[flywheels],
                self.floors[floor],
            )
        )

    def plain(self, design: FarmDesign) -> FarmDesign:
        """The one form of a design: with no flywheels, their type is always the first."""
        return design if design.flywheels else design._replace(flywheel=next(iter(self.flywheels)))

    def rated_power(self, design: FarmDesign) -> float:
        """The rated power of all a design's turbines, in W."""
        return design.turbines * self.turbines[design.turbine].rated_power


def _candidates(study: FarmSettings, notes: list[str]) -> list[Turbine]:
    """The turbines that the study names or allows. It adds to `notes`."""
    options = study.turbines
    found = []
    if options.catalogue is not None:
        place = study.place("turbines.catalogue")
        found = [from_catalogue(name, place) for name in dict.fromkeys(options.catalogue)]
    elif not options.files:
        low, high = options.rating
        found = [each for each in catalogue().values() if low <= each.rated_power <= high]
        bare = [each.name for each in found if not each.hub_heights]
        if bare and not options.hub_heights:
            notes.append(f"Left out, since the catalogue lists no tower: {', '.join(bare)}.")
            found = [each for each in found if each.hub_heights]
    if found:
        notes.append(CREDIT)
    if options.hub_heights:
        found = [replace(each, hub_heights=tuple(options.hub_heights)) for each in found]
    for index, entry in enumerate(options.files, 1):
        curve = read_power_curve(study.locate(entry.file), entry.read)
        heights = tuple(entry.hub_heights or options.hub_heights or ())
        rated = entry.rated_power or max(float(curve.powers.max()), 1.0)
        if study.layout is not None:
            check_diameter(curve, entry.diameter, study.place(f"turbines.files[{index}].diameter"))
        found.append(Turbine(entry.name or entry.file.stem, curve, rated, heights, entry.diameter))
        notes += [f"{entry.file.name}: {note}" for note in curve.notes]
    return found


def _turbines(study: FarmSettings, notes: list[str]) -> dict[str, Turbine]:
    """The candidates, checked, by rising power. It adds to `notes`."""
    found = _candidates(study, notes)
    place = study.place("turbines")
    if not found:
        raise InputError(place, "no turbine is left to choose from; widen rating, or name some")
    for name, count in Counter(each.name for each in found).items():
        if count > 1:
            raise InputError(place, f"two turbines are named {name}; give each file its own name")
    bare = [each.name for each in found if not each.hub_heights]
    if bare:
        raise InputError(place, f"no tower is known for {bare[0]}; give hub_heights")
    return {
        each.name: replace(each, hub_heights=tuple(sorted(set(each.hub_heights))))
        for each in sorted(found, key=lambda each: (each.rated_power, each.name))
    }


def _flywheel(
    study: FarmSettings, key: str, layout: Layout, given: Mapping[str, object]
) -> dict[str, float]:
    """All the parameters of one type of flywheel, checked. `key` is where the type is written."""
    known = {
        name: variable
        for name, variable in layout.variables.items()
        if variable.causality == "parameter" and name != "count"
    }
    values = {name: variable.start for name, variable in known.items()}
    for name, value in given.items():
        place = study.place(f"{key}.{name}")
        if name not in known:
            raise InputError(place, f"a type has no such parameter; {suggest(name, known)}")
        try:
            values[name] = known[name].number(number(value, known[name].unit))
        except (ModelError, UnitError) as error:
            raise InputError(place, error) from None
    with_values = Layout(layout.model, values)
    first_unmet = Kernel(with_values).unmet(with_values.defaults())
    if first_unmet >= 0:
        message, _ = with_values.requirements[int(first_unmet)]
        raise InputError(study.place(key), unmet_message(message, first_unmet))
    return values


def _flywheels(study: FarmSettings) -> dict[str, dict[str, float]]:
    """The parameters of each type of flywheel, by rising capacity."""
    options = study.flywheels
    layout = Layout(builtin_models()["Flywheel"])
    presets = layout.model.presets
    types = {}
    for name in options.presets or ([] if options.custom else presets):
        if name not in presets:
            cause = f"there is no preset {name}; {suggest(name, presets)}"
            raise InputError(study.place("flywheels.presets"), cause)
        types[name] = _flywheel(study, "flywheels.presets", layout, presets[name].values)
    for name, given in options.custom.items():
        types[name] = _flywheel(study, f"flywheels.custom.{name}", layout, given)
    return dict(sorted(types.items(), key=lambda item: item[1]["capacity"]))


def _counts_in_band(study: FarmSettings, turbines: Mapping[str, Turbine]) -> range:
    """The numbers of turbines with which some type may come into the band of rated power."""
    low, high = study.require.rated_power
    ratings = [each.rated_power for each in turbines.values()]
    most = min(max(int(high // min(ratings)), 1), MOST_TURBINES)
    fewest = min(max(int(low // max(ratings)), 1), most)
    return range(fewest, most + 1)


def _counts(
    study: FarmSettings, turbines: Mapping[str, Turbine], layout: FarmLayout | None
) -> list[int]:
    """The numbers of turbines to try. Listed positions are all used, unless the study says not."""
    counts: Iterable[int] = study.turbines.counts or _counts_in_band(study, turbines)
    if layout is None:
        return sorted(set(counts))
    if layout.x is not None and not study.turbines.counts:
        counts = [len(layout.x)]
    layout.check_room(max(counts), study.place("turbines.counts"))
    return sorted(set(counts))


def _fitting(
    study: FarmSettings,
    turbines: dict[str, Turbine],
    layout: FarmLayout,
    count: int,
    notes: list[str],
) -> dict[str, Turbine]:
    """The types of which so many have room in a layout. It adds to `notes`."""
    overlaps = {}
    for name, turbine in turbines.items():
        assert turbine.diameter is not None
        overlap = layout.positions(count, turbine.diameter).overlap(turbine.diameter)
        if overlap:
            overlaps[name] = overlap
    are_named = study.turbines.catalogue is not None or study.turbines.files
    if overlaps and (are_named or len(overlaps) == len(turbines)):
        name, overlap = next(iter(overlaps.items()))
        raise InputError(study.place("layout"), f"for {name}, {overlap}")
    if overlaps:
        notes.append(f"Left out, since their rotors would overlap: {', '.join(overlaps)}.")
    return {name: turbine for name, turbine in turbines.items() if name not in overlaps}


def _thrust_curves(
    study: FarmSettings, turbines: Mapping[str, Turbine], notes: list[str]
) -> dict[str, ThrustPoints]:
    """The user's thrust curves, read and checked. It adds to `notes`."""
    curves = {}
    for name, given in study.turbines.thrust_curves.items():
        key = f"turbines.thrust_curves.{name}"
        if name not in turbines:
            cause = f"no turbine of the study has this name; {suggest(name, turbines)}"
            raise InputError(study.place(key), cause)
        curves[name] = given_thrust(study, key, given, turbines[name].curve, notes)
    return curves


def design_space(study: FarmSettings) -> DesignSpace:
    """Reads and checks what a study may choose from."""
    notes: list[str] = []
    turbines = _turbines(study, notes)
    flywheels = _flywheels(study)
    known = [*turbines, *flywheels]
    for name in study.costs.prices:
        if name not in known:
            cause = f"no turbine or flywheel of the study has this name; {suggest(name, known)}"
            raise InputError(study.place(f"costs.prices.{name}"), cause)
    thrust_curves = _thrust_curves(study, turbines, notes)
    layout = study.layout.loaded(study, notes) if study.layout else None
    counts = _counts(study, turbines, layout)
    if layout is not None:
        turbines = _fitting(study, turbines, layout, counts[-1], notes)
    return DesignSpace(
        turbines,
        counts,
        flywheels,
        sorted(set(study.flywheels.counts)),
        sorted(set(study.require.floor)),
        notes,
        layout,
        thrust_curves,
    )
