"""Looking for the least-cost design: the genetic search, then a sizing pass for each k_L."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from windfmu.studies.common.search import with_penalty

from .schema import FarmSettings
from .space import FarmDesign, Space

BATCH = 16  # designs in a round of the sizing pass; fixed, so that workers change nothing


@dataclass(frozen=True)
class FarmOutcome:
    """What a simulation finds for a design. Energies are in kWh a year."""

    generated: float
    delivered: float
    own_use: float
    k_l: float
    gaps: int
    admissible_gaps: int
    eliminated_gaps: int
    time_under_floor: float | None = None  # in hours a year; the rerun does not count it


class Archive:
    """Every design simulated so far, each just once. One that failed has None."""

    def __init__(
        self,
        study: FarmSettings,
        space: Space,
        simulate: Callable[[Sequence[FarmDesign]], Sequence[FarmOutcome | None]],
    ) -> None:
        self.study, self.space, self._simulate = study, space, simulate
        self.outcomes: dict[FarmDesign, FarmOutcome | None] = {}
        self._in_band: list[tuple[float, FarmDesign, FarmOutcome]] = []

    def add(self, designs: Iterable[FarmDesign]) -> None:
        new = [design for design in dict.fromkeys(designs) if design not in self.outcomes]
        for design, outcome in zip(new, self._simulate(new), strict=True):
            self.outcomes[design] = outcome
            if outcome and outcome.delivered > 0 and not self.off_band(design):
                self._in_band.append((self.cost(design, outcome.delivered), design, outcome))

    def investment(self, design: FarmDesign) -> float:
        costs, flywheel = self.study.costs, self.space.flywheels[design.flywheel]
        rated = self.space.turbines[design.turbine].rated_power
        turbine = costs.turbine(design.turbine, rated, design.hub_height)
        unit = costs.flywheel(design.flywheel, flywheel["capacity"], flywheel["rated_power"])
        return costs.fixed + design.turbines * turbine + design.flywheels * unit

    def cost(self, design: FarmDesign, delivered: float) -> float:
        return self.study.costs.unit_cost(self.investment(design), delivered)

    def off_band(self, design: FarmDesign) -> float:
        """How far the rated power lies outside its band, as a share of the band's top."""
        (low, high), rated = self.study.require.rated_power, self.space.rated_power(design)
        share = max(low - rated, rated - high) / high
        return share if share > 1e-9 else 0.0

    def penalised(self, designs: Sequence[FarmDesign]) -> list[float]:
        self.add(designs)
        values = []
        for design in designs:
            if (outcome := self.outcomes[design]) is None:
                values.append(math.inf)
                continue
            miss = self.off_band(design) + max(self.study.require.k_l - outcome.k_l, 0.0)
            values.append(with_penalty(self.cost(design, outcome.delivered), miss))
        return values

    def best(self, k_l: float) -> tuple[float, FarmDesign, FarmOutcome] | None:
        """The cheapest design in the band of rated power that reaches k_L."""
        reaching = (each for each in self._in_band if each[2].k_l >= k_l)
        return min(reaching, key=lambda each: each[:2], default=None)

    def highest_k_l(self) -> float | None:
        return max((outcome.k_l for _, _, outcome in self._in_band), default=None)


class Sizing:
    """Finds the fewest flywheels that reach a k_L by bisection, for every farm that could win.

    A genetic search aims at one k_L, and says little about the others. This pass relies on more
    flywheels never lowering k_L. A store makes no energy, so a farm's cost with no losses in its
    store bounds its true cost from below, which rules out most designs without a simulation.
    """

    def __init__(self, archive: Archive) -> None:
        self.archive, space = archive, archive.space
        first = FarmDesign(
            "", 0, 0, next(iter(space.flywheels)), space.flywheel_counts[0], space.floors[0]
        )
        farms = [
            first._replace(turbine=turbine.name, turbines=count, hub_height=height)
            for turbine in space.turbines.values()
            for count, height in product(space.turbine_counts, turbine.hub_heights)
        ]
        farms = [farm for farm in farms if not archive.off_band(farm)]
        archive.add(farms)
        self.lines = [line for farm in farms for line in self._lines(farm)]

    def _lines(self, farm: FarmDesign) -> Iterator[list[tuple[float, FarmDesign]]]:
        """Designs that differ in the number of flywheels alone, each with its lower bound."""
        space, outcome = self.archive.space, self.archive.outcomes[farm]
        if outcome is None:
            return
        energy = outcome.generated - outcome.own_use
        for flywheel, floor in product(space.flywheels, space.floors):
            line = (
                space.plain(farm._replace(flywheel=flywheel, flywheels=count, floor=floor))
                for count in space.flywheel_counts
            )
            yield [(self.archive.cost(design, energy), design) for design in line]

    def settle(self, k_l: float) -> None:
        while True:
            best = self.archive.best(k_l)
            to_beat = best[0] if best else math.inf
            trials = filter(None, (self._trial(line, k_l, to_beat) for line in self.lines))
            if not (batch := sorted(trials)[:BATCH]):
                return
            self.archive.add(design for _, design in batch)

    def _trial(
        self, line: list[tuple[float, FarmDesign]], k_l: float, to_beat: float
    ) -> tuple[float, FarmDesign] | None:
        """The design to simulate next, after the lowest cost that the line may still hold."""
        unknown: list[tuple[float, FarmDesign]] = []
        bracketed = False
        for bound, design in line:
            if design not in self.archive.outcomes:
                unknown += [(bound, design)] * (bound < to_beat)
            elif outcome := self.archive.outcomes[design]:
                if bracketed := outcome.k_l >= k_l:
                    break
                unknown.clear()
        if not unknown:
            return None
        return unknown[0][0], unknown[len(unknown) // 2 if bracketed else -1][1]
