"""The answer of a sizing study, in a few sentences."""

from windfmu.component.sizing import Pricing
from windfmu.errors import in_words
from windfmu.results.wording import number, spaced
from windfmu.studies.common.grid import Axis
from windfmu.studies.common.money import KWH

from ..designs import PEAK_DEMAND, Design
from ..dynamic_check import CheckedWeek
from ..effects import BaselineDesign
from ..findings import SizingFindings
from ..search import DesignGrid
from ..subject import SizingSubject
from .tables import shown_size


def size_text(each: Axis, value: object) -> str:
    """A value of an axis with its unit, such as "3 kW"."""
    shown, unit = shown_size(each, value)
    return f"{number(shown) if isinstance(shown, float) else shown} {unit}".rstrip()


def _named_sizes(subject: SizingSubject) -> dict[str, tuple[str, Pricing]]:
    """The parameters that can be called by their part's name, with that component and its pricing.

    Each is the first in its part's size. Its part must be the only one of that name.
    """
    pricings = {
        component: member.interface.pricing
        for component, member in subject.members.items()
        if member.interface.pricing
    }
    names = [pricing.name for pricing in pricings.values()]
    return {
        f"{component}.{pricing.size[0]}": (component, pricing)
        for component, pricing in pricings.items()
        if pricing.size and names.count(pricing.name) == 1 and subject.is_single(component)
    }


def _plural(noun: str) -> str:
    if noun.endswith("y") and not noun.endswith(("ay", "ey", "oy")):
        return f"{noun[:-1]}ies"
    if noun.endswith(("s", "x", "ch", "sh")):
        return f"{noun}es"
    return f"{noun}s"


def _size_phrase(design: Design, each: Axis, component: str, pricing: Pricing) -> str:
    """A size by its part's name: "2 turbines", "a genset of 2 kW", "3 kW of PV" or "no PV"."""
    value = design.values[each.name]
    text = size_text(each, value)
    noun = pricing.name.removeprefix("a ").removeprefix("an ")
    if not value:
        return f"no {noun}"
    if pricing.per is None:
        return f"{text} {noun if value == 1 else _plural(noun)}"
    part = design.parts[component]
    if part.unit == pricing.per and part.unit != shown_size(each, value)[1]:
        text = f"{number(part.size or 0)} {part.unit} ({each.name} = {text})"
    has_article = noun != pricing.name
    return f"{pricing.name} of {text}" if has_article else f"{text} of {noun}"


def described(grid: DesignGrid, design: Design) -> str:
    """A design of the grid in words, such as "2 turbines, no PV and a genset of 2 kW"."""
    named, phrases = _named_sizes(grid.evaluator.subject), []
    for each in grid.axes:
        if each.name in named:
            phrases.append(_size_phrase(design, each, *named[each.name]))
        else:
            phrases.append(f"{each.name} = {size_text(each, design.values[each.name])}")
    return in_words(phrases)


def _on_baseline(baseline: BaselineDesign, best: Design | None, currency: str) -> str:
    design = baseline.design
    sentence = f"{baseline.title} costs {number(design.cost)} {currency}/kWh"
    if best and design.cost < best.cost:
        sentence += ", which is less"
    if design.missed:
        missed = in_words([spaced(bound.figure) for bound in design.missed])
        sentence += f", and misses the required {missed}"
    return f"{sentence}."


def _on_dynamic_check(weeks: list[CheckedWeek]) -> str:
    found = []
    searched_litres = sum(each.as_searched.fuel_burnt() for each in weeks)
    litres = sum(each.dynamic.fuel_burnt() for each in weeks)
    if searched_litres or litres:
        found.append(f"burn {number(litres)} L against the search's {number(searched_litres)} L")
    if weeks[0].dynamic.unserved is not None:
        kwh = round(sum(each.dynamic.energy_unserved() for each in weeks) / KWH, 2)
        found.append(f"leave {number(kwh)} kWh unserved" if kwh else "serve all the load")
    passed = [limit["variable"] for each in weeks for limit in each.dynamic.outcome["limits"]]
    if passed:
        found.append(f"go outside the limits of {in_words(list(dict.fromkeys(passed)))}")
    else:
        found.append("keep within all operating limits")
    spans = in_words([each.week.name for each in weeks])
    return f"Over {spans}, the dynamic models {in_words(found)}."


def _on_shortfalls(design: Design) -> str:
    shortfalls = []
    for bound in design.missed:
        value = design.figures[bound.figure]
        reached = "undefined" if value is None else f"{number(value)} {bound.unit}".rstrip()
        shortfalls.append(f"{spaced(bound.figure)} is {reached}, where {bound.wanted} is required")
    return f"Its {'; its '.join(shortfalls)}."


def _on_bottlenecks(subject: SizingSubject, design: Design) -> str:
    """A sentence on the ratings that lie under the peak of an unserved demand, or "" if none do."""
    if not any(bound.is_on_unserved_demand for bound in design.missed):
        return ""
    peak = design.figures.get(PEAK_DEMAND) or 0
    too_small = []
    for signal in subject.find("power_rating"):
        rating = subject.number(signal, design.values)
        if 0 < rating < peak:
            too_small.append(f"{signal} ({number(rating / 1e3)} kW)")
    if not too_small:
        return ""
    return f"The demand peaks at {number(peak / 1e3)} kW, above {in_words(too_small)}."


def answer(findings: SizingFindings) -> str:
    """The best design with its cost, or else the nearest one with what it misses."""
    grid, best, baseline = findings.grid, findings.best, findings.baseline
    nearest, currency = grid.ranked[0], grid.evaluator.study.costs.currency
    tried = f"of the {len(grid.ranked):,} tried"
    if best:
        sentences = [
            f"The least cost is {number(best.cost)} {currency}/kWh, with {described(grid, best)}, "
            f"for an investment of {number(best.bill.investment)} {currency}."
        ]
    elif nearest.served > 0:
        sentences = [
            f"No design is feasible, {tried}. The nearest has {described(grid, nearest)}.",
            _on_shortfalls(nearest),
            _on_bottlenecks(grid.evaluator.subject, nearest),
            "Allow other sizes, or ease the requirements.",
        ]
    else:
        return f"No design is feasible: none {tried} serves any energy."
    if baseline and baseline.design.served > 0:
        sentences.append(_on_baseline(baseline, best, currency))
    if findings.check.weeks:
        sentences.append(_on_dynamic_check(findings.check.weeks))
    return " ".join(filter(None, sentences))
