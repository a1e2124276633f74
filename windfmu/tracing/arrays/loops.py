"""Finds the loops in a list of instructions.

An operation on an array records the same operation for each element, one after the other. So does
each turn of a Python loop, as in the integrators. A *loop* is a run of instructions that repeats
with some period, but for the slots and the numbers that they use. It carries them out in the very
order of the list, so its results are the same to the last bit, whatever depends on what.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from ..symbols import Symbol
from ..writer import Arm

Operand: TypeAlias = int | float | Symbol
"""The number of a slot, a constant, or the symbol of a table."""

_LONGEST_PERIOD = 400  # instructions; locating the event of one element takes about 100
_LEAST_TURNS = 3
_FEW_LINES = 600  # so many are quickly compiled, and no other order is tried
_LOOP_LINES = 2  # that a loop takes besides its body
# A loop is cut into pieces whose slots lie at even distances, if that gives few and long ones.
_MOST_PIECES = 8
_LEAST_MEAN_TURNS = 8


class Instruction(NamedTuple):
    """One assignment to a slot.

    Attributes:
        guard: The arms inside which it is carried out, the outermost first.
        operation: As in `Symbol.operation`, or "copy".
        operands: The slot that gets the result, and then the operation's own operands.
        in_tables: The elements of any table among those.
    """

    guard: tuple[Arm, ...]
    operation: str
    operands: tuple[Operand, ...]
    in_tables: tuple[Operand, ...] = ()


class Repetition(NamedTuple):
    """A loop, or with one turn, plain instructions.

    Attributes:
        instructions: Those of all its turns.
        period: How many there are in one turn.
    """

    instructions: Sequence[Instruction]
    period: int

    @property
    def turns(self) -> int:
        return len(self.instructions) // self.period

    def columns(self, position: int) -> list[tuple[Operand, ...]]:
        """For each operand of one instruction of the body, what it is in each turn."""
        in_turns = self.instructions[position :: self.period]
        return list(zip(*(each.operands for each in in_turns), strict=True))


def shortest_form(instructions: Sequence[Instruction]) -> list[Repetition]:
    """Instructions that have one guard, as loops and single ones that take few lines."""
    as_recorded = list(_repetitions(instructions))
    if _line_count(as_recorded) <= _FEW_LINES:
        return as_recorded
    return min(as_recorded, list(_repetitions(_by_depth(instructions))), key=_line_count)


def _line_count(repetitions: Sequence[Repetition]) -> int:
    return sum(each.period + (_LOOP_LINES if each.turns > 1 else 0) for each in repetitions)


def _by_depth(instructions: Sequence[Instruction]) -> list[Instruction]:
    """The instructions in another order, for where the elements of an array are not all alike.

    An instruction's depth is the length of the longest chain that leads to it. Those of one depth
    do not depend on each other, so all that are of one kind can make a loop.
    """
    written: dict[Operand, int] = {}  # the depth at which each slot was last written
    read: dict[Operand, int] = {}  # and the greatest at which it was read
    kinds: dict[tuple[object, ...], int] = {}
    keys = []
    for instruction in instructions:
        target, *operands = instruction.operands
        slots = [each for each in (*operands, *instruction.in_tables) if isinstance(each, int)]
        depth = 1 + max([read.get(target, 0), *(written.get(slot, 0) for slot in slots)])
        written[target] = depth
        for slot in slots:
            read[slot] = max(read.get(slot, 0), depth)
        keys.append((depth, kinds.setdefault(_kind(instruction), len(kinds))))
    return [instructions[i] for i in sorted(range(len(keys)), key=keys.__getitem__)]


def _repetitions(instructions: Sequence[Instruction]) -> Iterator[Repetition]:
    """Divide instructions into loops, and single ones between those."""
    # With a character for each kind of instruction, Python's fast search in text does the work.
    characters: dict[tuple[object, ...], str] = {}
    text = "".join(characters.setdefault(_kind(x), chr(len(characters))) for x in instructions)
    start = 0
    while start < len(text):
        period, turns = _best_repetition(text, start)
        stop = start + period * turns
        yield from _even_pieces(Repetition(instructions[start:stop], period))
        start = stop


def _kind(instruction: Instruction) -> tuple[object, ...]:
    """What two instructions must have in common to be one line of a loop."""
    kinds = [x.id if isinstance(x, Symbol) else type(x) for x in instruction.operands]
    return instruction.operation, *kinds


def _best_repetition(text: str, start: int) -> tuple[int, int]:
    """The period and the turns of the run from `start` on that has most instructions to a line."""
    best, most_per_line = (1, 1), 1.0
    opening = text[start : start + _LEAST_TURNS]
    limit = start + _LONGEST_PERIOD + len(opening)
    again = text.find(opening, start + 1, limit)
    while again >= 0:
        period = again - start
        body = text[start:again]
        turns = 1
        while text.startswith(body, start + turns * period):
            turns += 1
        per_line = turns * period / (period + _LOOP_LINES)
        if turns >= _LEAST_TURNS and per_line > most_per_line:
            best, most_per_line = (period, turns), per_line
        # A longer period that lies within this run would be a multiple of this one.
        again = text.find(opening, max(again, start + (turns - 1) * period) + 1, limit)
    return best


def _even_pieces(loop: Repetition) -> list[Repetition]:
    """A loop, cut where the distance between its slots changes, as from one array to the next."""
    if loop.turns < 2 * _LEAST_MEAN_TURNS:
        return [loop]
    bends: set[int] = set()
    for position in range(loop.period):
        for column in loop.columns(position):
            slots = [slot for slot in column if isinstance(slot, int)]
            strides = [after - before for before, after in pairwise(slots)]
            bends.update(turn for turn, (a, b) in enumerate(pairwise(strides), 1) if a != b)

    firsts = [0]
    for bend in sorted(bends):
        if bend > firsts[-1]:
            firsts.append(bend + 1)
    if len(firsts) > min(_MOST_PIECES, loop.turns / _LEAST_MEAN_TURNS):
        return [loop]
    return [
        Repetition(loop.instructions[first * loop.period : stop * loop.period], loop.period)
        for first, stop in pairwise([*firsts, loop.turns])
    ]
