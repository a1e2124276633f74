"""Looking for the least-cost design: the genetic search, then a sizing pass for each k_L."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from windfmu.studies.common.search import with_penalty

from .schema import FarmSettings
from .space import DesignSpace, FarmDesign

BATCH = 16  # designs in a round of the sizing pass; fixed, so that workers change nothing


@dataclass(frozen=True)
class FarmOutcome:
    """What a simulation finds for a design.

    Attributes:
        generated: By the turbines, less their standby, in kWh a year.
        delivered: To the grid, in kWh a year.
        own_use: The farm's own consumption, in kWh a year.
        k_l: The share of the admissible gaps that were eliminated.
        gaps: How many times the turbines fell under the floor.
        admissible_gaps: How many of those gaps were short enough to count.
        eliminated_gaps: How many of these the store filled throughout.
        time_under_floor: In hours a year. The rerun does not count it.
        wake_loss: The share of the turbines' energy that wakes take. It is None with no layout.
    """

    generated: float
    delivered: float
    own_use: float
    k_l: float
    gaps: int
    admissible_gaps: int
    eliminated_gaps: int
    time_under_floor: float | None = None
    wake_loss: float | None = None


class PricedDesign(NamedTuple):
    """A design that was simulated, with its cost per kWh."""

    cost: float
    design: FarmDesign
    outcome: FarmOutcome


class Candidate(NamedTuple):
    """A design, with a cost per kWh that it cannot be below."""

    least_cost: float
    design: FarmDesign


class Archive:
    """Every design simulated so far, each just once. One that failed has None."""

    def __init__(
        self,
        study: FarmSettings,
        space: DesignSpace,
        simulate: Callable[[Sequence[FarmDesign]], Sequence[FarmOutcome | None]],
    ) -> None:
        self.study = study
        self.space = space
        self._simulate = simulate
        self.outcomes: dict[FarmDesign, FarmOutcome | None] = {}
        self._in_band: list[PricedDesign] = []

    def add(self, designs: Iterable[FarmDesign]) -> None:
        """Simulates those of some designs that are new."""
        new = [design for design in dict.fromkeys(designs) if design not in self.outcomes]
        for design, outcome in zip(new, self._simulate(new), strict=True):
            self.outcomes[design] = outcome
            if outcome and outcome.delivered > 0 and not self.off_band(design):
                cost = self.cost(design, outcome.delivered)
                self._in_band.append(PricedDesign(cost, design, outcome))

    def investment(self, design: FarmDesign) -> float:
        """What it costs to build a design."""
        costs = self.study.costs
        flywheel = self.space.flywheels[design.flywheel]
        rated = self.space.turbines[design.turbine].rated_power
        turbine = costs.turbine(design.turbine, rated, design.hub_height)
        unit = costs.flywheel(design.flywheel, flywheel["capacity"], flywheel["rated_power"])
        return costs.fixed + design.turbines * turbine + design.flywheels * unit

    def cost(self, design: FarmDesign, delivered: float) -> float:
        """A design's cost per kWh, if it delivers so many kWh a year."""
        return self.study.costs.unit_cost(self.investment(design), delivered)

    def off_band(self, design: FarmDesign) -> float:
        """How far the rated power lies outside its band, as a share of the band's top."""
        low, high = self.study.require.rated_power
        rated = self.space.rated_power(design)
        share = max(low - rated, rated - high) / high
        return share if share > 1e-9 else 0.0  # less is rounding

    def penalised(self, designs: Sequence[FarmDesign]) -> list[float]:
        """What the genetic search minimises: each design's cost, with a penalty if it misses."""
        self.add(designs)
        values = []
        for design in designs:
            outcome = self.outcomes[design]
            if outcome is None:
                values.append(math.inf)
                continue
            miss = self.off_band(design) + max(self.study.require.k_l - outcome.k_l, 0.0)
            values.append(with_penalty(self.cost(design, outcome.delivered), miss))
        return values

    def best(self, k_l: float) -> PricedDesign | None:
        """The cheapest design in the band of rated power that reaches k_L."""
        reaching = (each for each in self._in_band if each.outcome.k_l >= k_l)
        return min(reaching, key=lambda each: (each.cost, each.design), default=None)

    def highest_k_l(self) -> float | None:
        """The highest k_L of any design in the band of rated power."""
        return max((each.outcome.k_l for each in self._in_band), default=None)


class FlywheelBisection:
    """Finds the fewest flywheels that reach a k_L by bisection, for every farm that could win.

    A genetic search aims at one k_L, and says little about the others. This pass relies on more
    flywheels never lowering k_L. A store makes no energy, so a farm's cost with no losses in its
    store bounds its true cost from below, which rules out most designs without a simulation.
    """

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        space = archive.space
        least_store = next(iter(space.flywheels)), space.flywheel_counts[0], space.floors[0]
        farms = [
            FarmDesign(turbine.name, count, height, *least_store)
            for turbine in space.turbines.values()
            for count, height in product(space.turbine_counts, turbine.hub_heights)
        ]
        farms = [farm for farm in farms if not archive.off_band(farm)]
        archive.add(farms)
        self.lines = [line for farm in farms for line in self._lines(farm)]

    def _lines(self, farm: FarmDesign) -> Iterator[list[Candidate]]:
        """Designs that differ in the number of flywheels alone, each with its lower bound."""
        space = self.archive.space
        outcome = self.archive.outcomes[farm]
        if outcome is None:
            return
        energy = outcome.generated - outcome.own_use
        for flywheel, floor in product(space.flywheels, space.floors):
            line = (
                space.plain(farm._replace(flywheel=flywheel, flywheels=count, floor=floor))
                for count in space.flywheel_counts
            )
            yield [Candidate(self.archive.cost(design, energy), design) for design in line]

    def settle(self, k_l: float) -> None:
        """Simulates designs until the archive holds the cheapest that reaches a k_L."""
        while True:
            best = self.archive.best(k_l)
            to_beat = best.cost if best else math.inf
            trials = filter(None, (self._trial(line, k_l, to_beat) for line in self.lines))
            batch = sorted(trials)[:BATCH]
            if not batch:
                return
            self.archive.add(each.design for each in batch)

    def _trial(self, line: list[Candidate], k_l: float, to_beat: float) -> Candidate | None:
        """The design of a line to simulate next, with the least cost that the line may hold."""
        unknown: list[Candidate] = []  # between the last that fell short and the first that did not
        bracketed = False
        for candidate in line:
            if candidate.design not in self.archive.outcomes:
                if candidate.least_cost < to_beat:
                    unknown.append(candidate)
                continue
            outcome = self.archive.outcomes[candidate.design]
            if outcome is None:
                continue
            if outcome.k_l >= k_l:
                bracketed = True
                break
            unknown.clear()
        if not unknown:
            return None
        # With none known to reach k_L, the largest store shows whether any can.
        chosen = unknown[len(unknown) // 2] if bracketed else unknown[-1]
        return Candidate(unknown[0].least_cost, chosen.design)
