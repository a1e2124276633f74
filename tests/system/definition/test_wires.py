"""The syntax of connections."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from windfmu.system.definition.wires import LinkWire, NodeWire, SumWire, Term, parse_wire


@pytest.mark.parametrize(
    ("text", "wire"),
    [
        ("a.x -> b.u", LinkWire("a.x", "b.u")),
        ("pv-east.x→b.u", LinkWire("pv-east.x", "b.u")),
        ("a.dc--b.dc", NodeWire(("a.dc", "b.dc"))),
        ("a--1.dc -- b.dc -- c.dc", NodeWire(("a--1.dc", "b.dc", "c.dc"))),
    ],
)
def test_links_and_nodes_are_told_apart(text, wire):
    assert parse_wire(text) == wire


def test_the_comma_of_an_index_parts_no_terms():
    wire = parse_wire({"source": "- a.x - sum(b.m[1,2], c.y)", "target": "d.u", "factor": 2})
    assert wire.terms == (("-", "a.x"), ("-", "b.m[1,2]"), ("-", "c.y"))
    assert (wire.target, wire.link.factor) == ("d.u", 2)


NAMES = st.from_regex(r"[a-z]{1,3}(_[1-9])?\.[a-z]{1,3}(\[[1-9]\])?", fullmatch=True)


@given(st.lists(st.builds(Term, st.sampled_from("+-"), NAMES), min_size=1, max_size=4), NAMES)
def test_a_renamed_sum_is_written_so_that_it_reads_the_same(terms, target):
    wire = SumWire(tuple(terms), LinkWire("", target)).renamed(lambda name: f"copy_1.{name}")
    again = parse_wire(wire.written())
    assert (again.terms, again.target) == (wire.terms, wire.target)
