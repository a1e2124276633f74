"""The notes and the warnings of a sizing study."""

from collections.abc import Iterator
from itertools import groupby

from windfmu.errors import in_words
from windfmu.results.wording import number, spaced
from windfmu.studies.common.money import KWH, assumed_note
from windfmu.studies.common.sites import short_record

from ..designs import BUS_VOLTAGE, Design
from ..dynamic_check import CheckedWeek, DynamicCheck
from ..findings import SizingFindings
from ..requirements import UNSERVED
from ..search import DesignGrid, is_ordered
from ..subject import SizingSubject
from .answer import described, size_text

_SMALL_CHARGER = 0.3  # of the gensets' rating
_MORE_UNSERVED = 0.001  # of the energy delivered
_MORE_FUEL = 0.1  # of the weeks' fuel
_LITTLE_FUEL = 0.01  # litres for each kWh delivered
_SYNTHETIC_BY_UNIT = {"m/s": "wind", "W/m2": "sun", "W": "load"}


def sums_of_money(keys: list[str]) -> list[str]:
    """Those keys of the table of prices whose values are in a currency."""
    return [key for key in keys if key.endswith(("price", "upkeep_per_hour"))]


def _search_notes(grid: DesignGrid) -> Iterator[str]:
    ranked = grid.ranked
    feasible = f"found {sum(design.feasible for design in ranked) or 'none'} feasible"
    if grid.runs_whole:
        yield f"The search tried the whole grid of {grid.size:,}, and {feasible}."
    else:
        yield (
            f"A genetic search ran {len(ranked):,} of the grid's {grid.size:,} designs, and "
            f"{feasible}. No neighbour of the best is better, but a distant design may be."
        )
    for bound in grid.evaluator.bounds:
        if bound.assumed:
            rule = f"{bound.wanted} of the load may go unserved"
            yield f"It is assumed that {rule}; give your own share as require.{UNSERVED}."


def _synthetic_note(subject: SizingSubject) -> Iterator[str]:
    signals = subject.find("synthetic")
    units = {subject.unit(signal) for signal in signals}
    words = [word for unit, word in _SYNTHETIC_BY_UNIT.items() if unit in units]
    words += [str(each) for each in signals if subject.unit(each) not in _SYNTHETIC_BY_UNIT]
    if words:
        verb = "is" if len(words) == 1 else "are"
        yield f"The {in_words(words)} {verb} synthetic; for a real site, give measured records."


def _edge_notes(grid: DesignGrid, best: Design) -> Iterator[str]:
    """Notes on the sizes at the end of their range, which might be better beyond it."""
    for each in grid.axes:
        value = best.values[each.name]
        if len(each.values) == 1 or not is_ordered(each) or value == 0:
            continue
        is_one_piece = type(value) is int and value == 1
        if value == each.values[-1]:
            end = "largest"
        elif value == each.values[0] and not is_one_piece:
            end = "smallest"
        else:
            continue
        where = f"{each.name} = {size_text(each, value)} is the {end} that was offered"
        yield f"{where}; a wider range may hold a cheaper design."


def _check_notes(check: DynamicCheck) -> Iterator[str]:
    """Notes on the figures that differ in the dynamic models."""
    for checked in check.weeks:
        differences = []
        for name, unit in check.units.items():
            if checked.differs(name, unit):
                dynamic = number(checked.dynamic.figures[name] or 0)
                searched = f"{number(checked.as_searched.figures[name] or 0)} {unit}".rstrip()
                differences.append(f"{spaced(name)} ({dynamic} against {searched})")
        if differences:
            yield f"Over {checked.week.name}, the dynamic models differ in {in_words(differences)}."


def _grouped(keys: list[str]) -> list[str]:
    """Keys by their tables, as in "prices.battery (price, upkeep)"."""
    groups = []
    for table, its_keys in groupby(keys, lambda key: key.rpartition(".")[0]):
        last_words = ", ".join(key.rpartition(".")[2] for key in its_keys)
        groups.append(f"{table} ({last_words})")
    return groups


def notes(findings: SizingFindings, assumed: list[str]) -> Iterator[str]:
    """What a user may want to know of the result.

    Args:
        findings: What the study found.
        assumed: The keys of the prices and lives that were assumed.
    """
    grid, evaluator = findings.grid, findings.grid.evaluator
    yield from _search_notes(grid)
    yield from _synthetic_note(evaluator.subject)
    if not findings.baseline and evaluator.burns_fuel and not evaluator.study.baseline:
        yield "Diesel alone cannot be made of this scenario; give a [baseline] instead."
    if findings.best:
        yield from _edge_notes(grid, findings.best)
    yield from findings.dynamic_notes
    yield from _check_notes(findings.check)
    yield from assumed_note(_grouped(assumed))
    yield from dict.fromkeys(evaluator.subject.system.notes)


def _free_choices(grid: DesignGrid) -> Iterator[str]:
    """Warnings of the sizes that the search can have for nothing."""
    subject, parts = grid.evaluator.subject, grid.evaluator.parts
    accounted_for = {f"{part.name}.{name}" for part in parts for name in part.size_parameters}
    for role in ("control_setting", "dispatch_strategy", "long_step_setting"):
        accounted_for.update(map(str, subject.find(role)))
    for each in grid.axes:
        owner, _, variable = each.name.rpartition(".")
        holds_a_part = any(part.name.startswith(f"{owner}.") for part in parts)
        counts_copies = variable == "count" and holds_a_part
        if len(each.values) > 1 and each.name not in accounted_for and not counts_copies:
            remedy = "if it should, make it part of a size in [prices]"
            yield f"{each.name} is chosen, and changes no price; {remedy}."


def _free_sources(grid: DesignGrid) -> Iterator[str]:
    """Warnings of the components that supply energy or burn fuel, and are not paid for."""
    priced = {part.name for part in grid.evaluator.parts}
    for name, member in grid.evaluator.subject.members.items():
        if name in priced:
            continue
        remedy = "give one in [prices], if only 0"
        if any(flow.term == "supplied" for flow in member.interface.flows):
            yield f"{name} supplies energy, and has no price; {remedy}."
        elif member.interface.with_role("fuel_used"):
            yield f"{name} has no price, so its fuel is not paid for; {remedy}."


def _pricings_set_aside(grid: DesignGrid) -> Iterator[str]:
    """Warnings of the subclasses whose given price does not mean what it would for their parent."""
    for part in grid.evaluator.parts:
        inherited = grid.evaluator.subject.members[part.name].interface.pricing
        if inherited is None or part.pricing is not None or part.prices.size is not None:
            continue
        yield (
            f"prices.{part.name}.price is read as that of the whole component, with none of its "
            f"parent model's upkeep and wear; to price it by its size like its parent, add "
            f'per = "{inherited.per or "1"}".'
        )


def _small_charger(grid: DesignGrid, design: Design) -> Iterator[str]:
    """A warning of a charger that quietly holds a large genset back, if the study left it so."""
    subject, voltage = grid.evaluator.subject, design.figures.get(BUS_VOLTAGE)
    if not voltage:
        return
    limit = subject.find("charger_limit")[0]
    if str(limit) in grid.evaluator.study.set or str(limit) in design.values:
        return
    power = subject.number(limit, design.values) * voltage
    rating = sum(subject.number(signal, design.values) for signal in subject.genset_ratings())
    if power < _SMALL_CHARGER * rating:
        both = f"{number(power / 1e3)} kW of the genset's {number(rating / 1e3)} kW"
        yield f"The charger passes only {both} to the battery; give {limit} in [set]."


def _run_warnings(grid: DesignGrid) -> Iterator[str]:
    """The warnings of the runs that the answer rests on. designs.csv counts those of all."""
    first, *others = grid.ranked
    whose = "best" if first.feasible else "nearest"
    for warning in first.run["warnings"]:
        yield f"In the run of the {whose} design: {warning}"
    shared = set(first.run["warnings"])  # these tell nothing of why another design fails
    doubted = [
        each for each in others if set(each.run["warnings"]) - shared and each.cost < first.cost
    ]
    if doubted and first.feasible:
        yield (
            f"{len(doubted):,} cheaper designs were ruled out by runs that gave warnings; if the "
            f"step is too long for them, shorten simulation.step. With "
            f"{described(grid, doubted[0])}: {doubted[0].run['warnings'][0]}"
        )


def _borrowed_energy(grid: DesignGrid) -> Iterator[str]:
    """A warning of the designs that lived on their stores' first charge."""
    borrowers = [design for design in grid.ranked if design.borrowed]
    if borrowers:
        first = borrowers[0]
        yield (
            f"In {len(borrowers):,} of the designs the stores run down, and their first charge "
            f"does not count as energy served: {number(first.borrowed / KWH)} kWh with "
            f"{described(grid, first)}. A longer run judges them better."
        )


def _missed_starts(weeks: list[CheckedWeek]) -> Iterator[str]:
    """Warnings of the stores that began a week with another charge than the year's, one each."""
    warned = set()
    for checked in weeks:
        for signal, asked, found in (
            checked.dynamic.missed_starts + checked.as_searched.missed_starts
        ):
            if signal in warned:
                continue
            warned.add(signal)
            yield (
                f"The dynamic check starts {checked.week.name} with {signal} at {number(found)}, "
                f"where the year had {number(asked)}; take out any value that overrules the "
                f"initial state of charge of {signal.component}, or give its model a parameter "
                'with the role "initial_state_of_charge".'
            )


def _check_warnings(weeks: list[CheckedWeek]) -> Iterator[str]:
    """The dynamic runs' own warnings, and those of more unserved energy or of other fuel."""
    for checked in weeks:
        for warning in checked.dynamic.outcome["warnings"]:
            yield f"In the dynamic models, over {checked.week.name}: {warning}"
    delivered = sum(each.as_searched.outcome["delivered"] for each in weeks)

    searched = sum(each.as_searched.energy_unserved() for each in weeks)
    dynamic = sum(each.dynamic.energy_unserved() for each in weeks)
    if dynamic - searched > _MORE_UNSERVED * delivered:
        yield (
            f"The dynamic models leave {number(dynamic / KWH)} kWh unserved, where the search "
            f"found {number(searched / KWH)}; the design may be too small."
        )

    searched = sum(each.as_searched.fuel_burnt() for each in weeks)
    dynamic = sum(each.dynamic.fuel_burnt() for each in weeks)
    if abs(dynamic - searched) > max(_MORE_FUEL * searched, _LITTLE_FUEL * delivered / KWH):
        yield (
            f"The dynamic models burn {number(dynamic)} L, where the search found "
            f"{number(searched)}; the cost may be as far off in its fuel."
        )


def warnings(findings: SizingFindings, assumed: list[str]) -> Iterator[str]:
    """What puts the result in doubt.

    Args:
        findings: What the study found.
        assumed: The keys of the prices and lives that were assumed.
    """
    grid, evaluator = findings.grid, findings.grid.evaluator
    yield from _free_choices(grid)
    yield from _free_sources(grid)
    yield from _pricings_set_aside(grid)
    yield from _small_charger(grid, grid.ranked[0])
    yield from short_record(evaluator.subject.duration, "run")
    in_euros, currency = sums_of_money(assumed), evaluator.study.costs.currency
    if in_euros and currency not in ("EUR", "€"):
        cause = f"are assumed in EUR, and were counted as {currency} unconverted"
        yield f"{', '.join(in_euros)} {cause}; give your own."
    yield from _borrowed_energy(grid)
    yield from _run_warnings(grid)
    yield from _missed_starts(findings.check.weeks)
    yield from _check_warnings(findings.check.weeks)
