"""The page on writing a model lists the roles and the kinds of port as the kit has them."""

from typing import get_args

from support.needs import ROOT
from windfmu.component.port_kinds import PORT_KINDS
from windfmu.component.roles import ROLES, Role

PAGE = (ROOT / "docs/writing-a-model.md").read_text(encoding="utf-8")


def rows_under(header):
    """The rows of the table with this header, without the rule below it."""
    table = PAGE[PAGE.index(header) :].partition("\n\n")[0]
    return table.splitlines()[2:]


def test_the_table_of_roles_says_what_the_roles_do():
    rows = [
        f"| `{name}` | {rule.causality} | {rule.unit or 'any'} | {rule.meaning} |"
        for name, rule in ROLES.items()
    ]
    assert rows_under("| Role | Variable | Unit |") == rows


def test_a_type_checker_accepts_exactly_the_roles_of_that_table():
    assert set(get_args(Role)) == set(ROLES)


def test_the_table_of_port_kinds_gives_their_units():
    rows = [
        f"| `{name}` | {kind.summed_unit} | {kind.shared_unit or 'left out'} |"
        for name, kind in PORT_KINDS.items()
    ]
    assert rows_under("| `kind` | Unit of `through` |") == rows
