"""The public API is described: the site's reference is made from these docstrings."""

import textwrap

import pytest

from support.public_api import MODULES, load, public_objects

griffe = pytest.importorskip("griffe")


def described_names(item):
    """The names in the `Args:` and `Attributes:` sections of something's docstring."""
    if not item.docstring:
        return set()
    names = set()
    for section in item.docstring.parse("google", warnings=False):
        if section.kind.value in ("parameters", "attributes"):
            names |= {entry.name.lstrip("*") for entry in section.value if entry.description}
    return names


def arguments(function):
    return [each.name for each in function.parameters if each.name not in ("self", "cls")]


def function_gaps(name, function):
    if not function.docstring:
        return [name]
    described = described_names(function)
    return [f"{name}({each})" for each in arguments(function) if each not in described]


def class_gaps(name, cls):
    """A class describes its constructor's arguments or its fields, and has described methods."""
    gaps = []
    if not cls.docstring:
        gaps.append(name)
    members = cls.all_members
    described = {key for key, each in members.items() if each.is_attribute and each.docstring}
    for each in (cls, *cls.mro()):
        described |= described_names(each)

    if "__init__" in members:  # griffe makes one for a dataclass
        described |= described_names(members["__init__"])
        wanted = arguments(members["__init__"])
    else:  # the fields of a pydantic model or a named tuple
        wanted = [key for key, each in members.items() if each.is_attribute and is_field(each)]
    gaps += [f"{name}({each})" for each in wanted if each not in described and each[0] != "_"]

    for key, member in members.items():
        if key.startswith("_"):
            continue
        if member.is_function:
            gaps += function_gaps(f"{name}.{key}", member)
        elif "property" in member.labels and key not in described:
            gaps.append(f"{name}.{key}")
    return gaps


def is_field(attribute):
    """griffe labels an annotated name in a class's body so, unless it is a `ClassVar`."""
    return "instance-attribute" in attribute.labels and attribute.name != "model_config"


def gaps_in(objects):
    gaps = []
    for name, item in objects.items():
        if item.is_class:
            gaps += class_gaps(name, item)
        elif item.is_function:
            gaps += function_gaps(name, item)
    return gaps


@pytest.mark.parametrize("module", MODULES)
def test_every_public_function_method_and_class_describes_its_arguments(module):
    objects = public_objects(module)
    assert objects
    assert gaps_in(objects) == []


def test_every_built_in_model_has_a_docstring_of_its_own():
    """Its methods are its equations, which its page in docs/models/ states."""
    models = load("models")
    assert [name for name in models.exports if not models[name].docstring] == []


def test_each_kind_of_gap_is_found():
    source = '''
        def bare(): ...

        def half(told, untold):
            """A function.

            Args:
                told: Described.
            """

        class Plain:
            """A class."""

            def __init__(self, untold): ...

            def method(self, untold):
                """A method."""

            @property
            def bare(self): ...

        class Fields:
            told: int
            """Described."""
            untold: int = 0
    '''
    with griffe.temporary_visited_module(textwrap.dedent(source)) as module:
        assert gaps_in(module.members) == [
            "bare",
            "half(untold)",
            "Plain(untold)",
            "Plain.method(untold)",
            "Plain.bare",
            "Fields",
            "Fields(untold)",
        ]
