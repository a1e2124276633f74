"""The findings of a sizing study, in sentences."""

from collections.abc import Iterator

from windfmu.results.wording import number, spaced
from windfmu.studies.common.grid import Axis

from .designs import BUS_VOLTAGE, PEAK_DEMAND, Design
from .effects import Rival
from .parts import KWH
from .proof import DynamicRuns
from .requirements import UNSERVED
from .search import DesignGrid, is_ordered
from .tables import shown_size

_BATTERY = ("a battery of {}", "")
# What some size is called, and what none is.
_PHRASES = {
    ("MeanTurbine", "count"): ("{} turbines", "no turbine"),
    ("TurbineGroup", "count"): ("{} turbines", "no turbine"),
    ("PvArray", "rated_power"): ("{} of PV", "no PV"),
    ("Battery", "capacity"): _BATTERY,
    ("CircuitBattery", "capacity"): _BATTERY,
    ("DieselGenset", "rated_power"): ("a genset of {}", "no genset"),
    ("Inverter", "rated_power"): ("an inverter of {}", ""),
}
_CONTROLLERS = ("EnergyManager", "ChargeRegulator", "FlywheelDispatcher", "PiController")
_SMALL_CHARGER = 0.3  # of the genset's rating
_MORE_UNSERVED = 0.001  # of the energy delivered
_MORE_FUEL, _LITTLE_FUEL = 0.1, 0.01  # of the weeks' fuel; and litres for each kWh delivered


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _size(each: Axis, value: object) -> str:
    shown, unit = shown_size(each, value)
    return f"{number(shown) if isinstance(shown, float) else shown} {unit}".rstrip()


def described(grid: DesignGrid, design: Design) -> str:
    subject, phrases = grid.judge.subject, []
    kinds = [subject.model(a.name.rpartition(".")[0]) for a in grid.axes]
    for each, model in zip(grid.axes, kinds, strict=True):
        component, _, variable = each.name.rpartition(".")
        value, alone = design.values[each.name], len(subject.of_model(model)) == 1
        plain = alone and component in subject.system.members
        some, none = _PHRASES.get((model, variable), ("", "")) if plain else ("", "")
        text = _size(each, value)
        if (some, none) == _BATTERY and (line := design.lines[component]).unit == "kWh":
            text = f"{number(line.size or 0)} kWh ({each.name} = {text})"
        phrase = some.format(text) if some else f"{each.name} = {text}"
        phrases.append(
            none if none and not value else "1 turbine" if phrase == "1 turbines" else phrase
        )
    return _listed(phrases)


def _against(best: Design | None, rival: Rival | None, unit: str) -> str:
    if rival is None or rival.design.served <= 0:
        return ""
    cost, missed = rival.design.cost, [spaced(bound.figure) for bound in rival.design.missed]
    short = f", and misses the required {_listed(missed)}" if missed else ""
    cheaper = ", which is less" * bool(best and cost < best.cost)
    return f" {rival.title} costs {number(cost)} {unit}{cheaper}{short}."


def _shortfalls(design: Design) -> Iterator[str]:
    for bound in design.missed:
        value = design.figures[bound.figure]
        reached = "undefined" if value is None else f"{number(value)} {bound.unit}".rstrip()
        yield f"{spaced(bound.figure)} is {reached}, where {bound.wanted} is required"


def _bottleneck(grid: DesignGrid, design: Design) -> str:
    subject, peak = grid.judge.subject, design.figures.get(PEAK_DEMAND) or 0
    if not any(bound.figure.startswith("unserved") for bound in design.missed):
        return ""
    small = []
    for name in subject.of_model("Inverter", "DieselGenset"):
        key = f"{name}.rated_power"
        rating = subject.number(key, design.values)
        small += [f"{key} ({number(rating / 1e3)} kW)"] * (0 < rating < peak)
    return f" The demand peaks at {number(peak / 1e3)} kW, above {_listed(small)}." if small else ""


def answer(grid: DesignGrid, rival: Rival | None, trials: list[DynamicRuns]) -> str:
    first, currency = grid.ranked[0], grid.judge.study.costs.currency
    unit = f"{currency}/kWh"
    if first.feasible:
        return (
            f"The least cost is {number(first.cost)} {unit}, with {described(grid, first)}, "
            f"for an investment of {number(first.bill.investment)} {currency}."
            f"{_against(first, rival, unit)}{_proved(trials)}"
        )
    tried = f"of the {len(grid.ranked):,} tried"
    if first.served <= 0:
        return f"No design is feasible: none {tried} serves any energy."
    return (
        f"No design is feasible, {tried}. The nearest has {described(grid, first)}. "
        f"Its {'; its '.join(_shortfalls(first))}.{_bottleneck(grid, first)} "
        f"Allow other sizes, or ease the requirements.{_against(None, rival, unit)}"
    )


def _used(trials: list[DynamicRuns], what: str) -> tuple[float, float]:
    """As searched, and in the dynamic models."""
    coarse, fine = (
        sum(float(run[what][-1] - run[what][0]) for run in runs)
        for runs in zip(*((trial.coarse, trial.fine) for trial in trials), strict=True)
    )
    return coarse, fine


def _proved(trials: list[DynamicRuns]) -> str:
    if not trials:
        return ""
    found, (coarse, fine) = [], _used(trials, "litres")
    if coarse or fine:
        found.append(f"burn {number(fine)} L against the search's {number(coarse)} L")
    if any(name.endswith(".unserved_energy") for name in trials[0].fine["rows"]):
        lacking = round(_used(trials, "unserved")[1] / KWH, 2)
        found.append(f"leave {number(lacking)} kWh unserved" if lacking else "serve all the load")
    passed = dict.fromkeys(each["variable"] for trial in trials for each in trial.fine["limits"])
    found.append(
        f"go outside the limits of {_listed(list(passed))}"
        if passed
        else "keep within all operating limits"
    )
    weeks = _listed([trial.week.name for trial in trials])
    return f" Over {weeks}, the dynamic models {_listed(found)}."


def proof_warnings(trials: list[DynamicRuns]) -> Iterator[str]:
    for trial in trials:
        for warning in trial.fine["warnings"]:
            yield f"In the dynamic models, over {trial.week.name}: {warning}"
    if not trials:
        return
    delivered = sum(trial.coarse["delivered"] for trial in trials)
    coarse, fine = _used(trials, "unserved")
    if fine - coarse > _MORE_UNSERVED * delivered:
        both = f"{number(fine / KWH)} kWh unserved, where the search found {number(coarse / KWH)}"
        yield f"The dynamic models leave {both}; the design may be too small."
    coarse, fine = _used(trials, "litres")
    if abs(fine - coarse) > max(_MORE_FUEL * coarse, _LITTLE_FUEL * delivered / KWH):
        both = f"{number(fine)} L, where the search found {number(coarse)}"
        yield f"The dynamic models burn {both}; the cost may be as far off in its fuel."


def proof_notes(trials: list[DynamicRuns], units: dict[str, str]) -> Iterator[str]:
    for trial in trials:
        pairs = ((n, trial.coarse["figures"][n], trial.fine["figures"][n]) for n in units)
        apart = [
            f"{spaced(name)} ({number(b or 0)} against {number(a or 0)} {units[name]}".rstrip()
            + ")"
            for name, a, b in pairs
            if trial.differs(name, units[name])
        ]
        if apart:
            yield f"Over {trial.week.name}, the dynamic models differ in {_listed(apart)}."


def free_choices(grid: DesignGrid) -> Iterator[str]:
    """Warnings of what the search can have for nothing."""
    judge, subject = grid.judge, grid.judge.subject
    priced = {f"{part.name}.{name}" for part in judge.parts for name in part.parameters}
    for each in grid.axes:
        component, _, variable = each.name.rpartition(".")
        copied = variable == "count" and any(
            p.name.startswith(f"{component}.") for p in judge.parts
        )
        rule = subject.model(component) in _CONTROLLERS and each.unit in ("", "s")
        if len(each.values) > 1 and not (each.name in priced or copied or rule):
            remedy = "if it should, make it part of a size in [prices]"
            yield f"{each.name} is chosen, and changes no price; {remedy}."
    names = {part.name for part in judge.parts}
    for name, member in subject.members.items():
        if name not in names and any(flow.term == "supplied" for flow in member.interface.flows):
            yield f"{name} supplies energy, and has no price; give one in [prices], if only 0."


def small_charger(grid: DesignGrid, design: Design) -> Iterator[str]:
    """The village's charger suits a genset of a few kW, and would quietly hold back a large one."""
    subject, voltage = grid.judge.subject, design.figures.get(BUS_VOLTAGE)
    for manager in subject.of_model("EnergyManager")[:1] if voltage else ():
        key = f"{manager}.max_charger_current"
        power = subject.number(key, design.values) * (voltage or 0)
        gensets = (f"{name}.rated_power" for name in subject.of_model("DieselGenset"))
        rating = sum(subject.number(name, design.values) for name in gensets)
        if power < _SMALL_CHARGER * rating and key not in grid.judge.study.set | design.values:
            both = f"{number(power / 1e3)} kW of the genset's {number(rating / 1e3)} kW"
            yield f"The charger passes only {both} to the battery; give {key} in [set]."


def edges(grid: DesignGrid, best: Design) -> Iterator[str]:
    """A size at the end of its range might be better beyond it."""
    for each in grid.axes:
        if len(each.values) > 1 and is_ordered(each) and (value := best.values[each.name]):
            end = {each.values[0]: "smallest", each.values[-1]: "largest"}.get(value)
            if end and not (end == "smallest" and type(value) is int and value == 1):
                where = f"{each.name} = {_size(each, value)} is the {end} that was offered"
                yield f"{where}; a wider range may hold a cheaper design."


def run_warnings(grid: DesignGrid) -> Iterator[str]:
    """Of the runs that the answer rests on. designs.csv counts those of all."""
    first, *others = grid.ranked
    whose = "best" if first.feasible else "nearest"
    yield from (f"In the run of the {whose} design: {each}" for each in first.run["warnings"])
    doubted = [each for each in others if each.run["warnings"] and each.cost < first.cost]
    if doubted and first.feasible:
        yield (
            f"{len(doubted):,} cheaper designs were ruled out by runs that gave warnings; if the "
            f"step is too long for them, shorten simulation.step. With "
            f"{described(grid, doubted[0])}: {doubted[0].run['warnings'][0]}"
        )


def search_notes(grid: DesignGrid) -> Iterator[str]:
    ranked = grid.ranked
    feasible = f"found {sum(design.feasible for design in ranked) or 'none'} feasible"
    if grid.whole:
        yield f"The search tried the whole grid of {grid.size:,}, and {feasible}."
    else:
        yield (
            f"A genetic search ran {len(ranked):,} of the grid's {grid.size:,} designs, and "
            f"{feasible}. No neighbour of the best is better, but a distant design may be."
        )
    for bound in (bound for bound in grid.judge.bounds if bound.assumed):
        rule = f"{bound.wanted} of the load may go unserved"
        yield f"It is assumed that {rule}; give your own share as require.{UNSERVED}."
    made_up = {"WindClimate": "wind", "SunClimate": "sun", "DailyLoad": "load"}
    if found := [what for model, what in made_up.items() if grid.judge.subject.of_model(model)]:
        verb = "are" if found[1:] else "is"
        yield f"The {_listed(found)} {verb} synthetic; for a real site, give measured records."
