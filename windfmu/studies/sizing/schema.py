"""The file of a sizing study."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from windfmu.studies.common.grid import flattened
from windfmu.studies.common.money import Finance, Price
from windfmu.studies.common.scenario_cases import GivenScenario, SummaryStudy
from windfmu.studies.common.schema import Share, StudySection, listed, number, of_unit
from windfmu.studies.common.search import SearchOptions
from windfmu.system.definition.field_types import Names, Values
from windfmu.system.definition.scenario import Entry as Component

WEEKS = ("hardest_week", "ordinary_week")  # the tables of the dynamic check
SEARCHED_FILE, DYNAMIC_FILE = "best.toml", "best_dynamic.toml"
_Life: TypeAlias = Annotated[float, Field(gt=0, le=1e12)]
_Factors: TypeAlias = Annotated[list[Annotated[float, Field(gt=0, le=100)]], listed()]


def _number_or_quantity(value: object) -> object:
    return value if isinstance(value, str) else number(value)


def _table_of_bounds(value: object) -> object:
    if not isinstance(value, dict | Requirement):
        raise ValueError("write a table such as { at_most = 10 } or { at_least = 10 }")
    return value


_Bound: TypeAlias = Annotated[float | str | None, BeforeValidator(_number_or_quantity)]


class Requirement(StudySection):
    """Bounds on a figure: numbers in its unit, or quantities."""

    at_least: _Bound = None
    at_most: _Bound = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least or at_most")
        return self


class Prices(StudySection):
    """What one component costs. A key that is left out comes from its model's `Pricing`."""

    size: Names | None = None
    """Its parameters, and quantities, whose product is its size. With none, the size is 1."""
    per: str | None = None
    """The unit of size that the prices are for."""
    price: Price | None = None
    """For each unit of size."""
    base_price: Price | None = None
    """Added to the price, for any size above 0."""
    upkeep: Share | None = None
    """Each year, as a share of the purchase."""
    upkeep_per_hour: Price | None = None
    """For each unit of size, and each hour that it runs."""
    life_years: _Life | None = None
    """Its life by the calendar."""
    life_hours: _Life | None = None
    """Its life in hours of running."""
    life_cycles: _Life | None = None
    """Its life in full cycles, which are its throughput over its size."""
    fuel: str | None = None
    """Its variable that holds the volume of fuel burnt, if none has the role "fuel_used"."""


def _price_tables(name: str, table: object) -> Iterator[tuple[str, object]]:
    """The prices in a table and in the tables inside it, each with its component's dotted name."""
    if not isinstance(table, Mapping):
        yield name, table
        return
    # No key of `Prices` takes a table, so each inner table is a component or a subsystem.
    inner = {key: value for key, value in table.items() if isinstance(value, Mapping | Prices)}
    own = {key: value for key, value in table.items() if key not in inner}
    if own or not inner:
        yield name, own
    for key, value in inner.items():
        yield from _price_tables(f"{name}.{key}", value)


def _by_component(prices: object) -> object:
    """Undoes TOML's reading of the unquoted name `bank.cell` as a table inside a table."""
    if not isinstance(prices, Mapping):
        return prices
    tables: dict[str, object] = {}
    for key, value in prices.items():
        for name, table in _price_tables(key, value):
            if name in tables:
                raise ValueError(f"{name} is given twice, with quotes and without; keep one")
            tables[name] = table
    return tables


class SizingCosts(Finance):
    """The costs that belong to no component."""

    fuel_price: Price = 1.5
    """For a litre (assumed)."""
    fixed: Price = 0.0
    """Paid once, whatever the design."""
    fixed_per_year: Price = 0.0
    """Paid each year, whatever the design."""


class SizingSearch(SearchOptions):
    """How the grid of designs is searched."""

    whole_up_to: int = Field(default=500, ge=0, le=100_000)
    """A grid of no more designs than this is run whole."""
    population: int = Field(default=30, ge=4, le=10_000)
    generations: int = Field(default=15, ge=1, le=100_000)
    mutation: Share = 0.2


class Baseline(StudySection):
    """A design to compare with, in place of the diesel-only one."""

    title: str = "Baseline"
    set: Values
    without: Names = []
    """Components that the scenario needs to run, and that this design does not buy."""


class Effects(StudySection):
    """The factors on the price of fuel, and on every wind speed, that the study also tries."""

    fuel_price: _Factors = [0.5, 0.75, 1.5, 2.0]
    wind: Annotated[list[Annotated[float, Field(gt=0, le=3)]], listed()] = [0.8, 0.9, 1.1, 1.2]


class DynamicCheckOptions(StudySection):
    """The run of the best design in dynamic models."""

    enabled: bool = True
    scenario: GivenScenario | None = None
    """By default the study's own, with each averaged turbine in its dynamic form."""
    names: dict[str, str] = {}
    """What that scenario calls the study's variables, where it differs; "" leaves one out."""
    set: Values = {}
    """Values for the dynamic run alone."""
    step: Annotated[float, Field(gt=0), of_unit("s")] | None = None
    duration: Annotated[float, Field(ge=3600, le=1e9), of_unit("s")] = 7 * 86400.0


class SizingSettings(SummaryStudy):
    """The keys of a sizing study's file. `SizingStudy` adds the run."""

    kind: Literal["sizing"] = "sizing"
    scenario: GivenScenario = "village_year"
    components: dict[str, Component] = {}
    """These take the place of the scenario's of the same name, as a measured load does."""
    sizes: Annotated[dict[str, Any], BeforeValidator(flattened)]
    """The values to choose from, by parameter, unconnected input or subsystem's `count`."""
    require: dict[str, Annotated[Requirement, BeforeValidator(_table_of_bounds)]] = {}
    """The bounds that a design must keep to, by the figure of the summary."""
    costs: SizingCosts = SizingCosts()
    """The prices and terms that hold for the whole project."""
    prices: Annotated[dict[str, Prices], BeforeValidator(_by_component)] = {}
    """By component."""
    served: str | None = None
    """The figure that holds the energy served. By default it is what the audit finds delivered."""
    against: str | None = None
    """The figure to plot the cost against; by default wind_share, if the scenario has it."""
    search: SizingSearch = SizingSearch()
    """The settings of the search among the designs."""
    baseline: Baseline | None = None
    """A design to compare with, in place of the diesel-only one."""
    effects: Effects = Effects()
    """The factors on the price of fuel, and on the wind, that the study also tries."""
    proof: DynamicCheckOptions = DynamicCheckOptions()
    """How the best design is checked in the dynamic models."""

    def written(self) -> list[str]:
        """The names of the files that the study may write."""
        tables = ("parts", "baseline", "fuel_price", "wind", "proof", *WEEKS, "prices", "designs")
        return [
            *super().written(),
            *(f"{name}.csv" for name in tables),
            SEARCHED_FILE,
            DYNAMIC_FILE,
        ]

    def to_dict(self) -> dict[str, Any]:
        """The study as a table. Assumed costs are left out, so that a repeat still marks them."""
        return super().to_dict() | {"costs": self.costs.model_dump(exclude_unset=True)}
