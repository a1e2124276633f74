"""Shorthand for the XML of SSP files."""

from .partners import UNITS

SSP_UNITS = UNITS.replace("<U", "<ssc:U").replace("</U", "</ssc:U").replace("<B", "<ssc:B")
REST = f'<ssd:Units>{SSP_UNITS}</ssd:Units><ssd:DefaultExperiment stopTime="1" stepSize="0.5"/>'
SPACES = " ".join(
    f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for prefix, name in {
        "ssv": "ParameterValues",
        "ssm": "ParameterMapping",
        "ssc": "Common",
    }.items()
)


def group(tag, items):
    return f"<ssd:{tag}>{''.join(items)}</ssd:{tag}>" if items else ""


def connector(name, kind, unit=""):
    unit = unit and f'unit="{unit}"'
    return f'<ssd:Connector name="{name}" kind="{kind}"><ssc:Real {unit}/></ssd:Connector>'


def body(*elements, ports=(), bind=(), wires=()):
    parts = {"Connectors": ports, "ParameterBindings": bind, "Elements": elements}
    return "".join(group(*each) for each in (parts | {"Connections": wires}).items())


def component(name, source="echo.fmu", attributes="", more="", **parts):
    head = f'name="{name}" source="resources/{source}" {attributes}'
    return f"<ssd:Component {head}>{body(**parts)}{more}</ssd:Component>"


def system(name, *elements, **parts):
    return f'<ssd:System name="{name}">{body(*elements, **parts)}</ssd:System>'


def wire(start, end, inside="", attributes=""):
    for side, text in (("start", start), ("end", end)):
        element, _, name = text.rpartition(".")
        attributes += f' {side}Connector="{name}"' + (element and f' {side}Element="{element}"')
    return f"<ssd:Connection {attributes}>{inside}</ssd:Connection>"


def linear(factor=1, offset=0):
    return f'<ssc:LinearTransformation factor="{factor!r}" offset="{offset!r}"/>'


def values(given, units=""):
    """A number stands for a Real; text is the value's element."""
    typed = {k: v if isinstance(v, str) else f'Real value="{v!r}"' for k, v in given.items()}
    listed = "".join(
        f'<ssv:Parameter name="{k}"><ssv:{v}/></ssv:Parameter>' for k, v in typed.items()
    )
    head = f'<ssv:ParameterSet {SPACES} version="1.0" name="set">'
    return f"{head}<ssv:Parameters>{listed}</ssv:Parameters>{units}</ssv:ParameterSet>"


def binding(given=None, attributes="", mapping=""):
    inline = group("ParameterValues", given and [values(given)])
    return f"<ssd:ParameterBinding {attributes}>{inline}{mapping}</ssd:ParameterBinding>"


def mapping(*entries):
    listed = "".join(
        f'<ssm:MappingEntry source="{a}" target="{b}">{"".join(inside)}</ssm:MappingEntry>'
        for a, b, *inside in entries
    )
    return f'<ssm:ParameterMapping {SPACES} version="1.0">{listed}</ssm:ParameterMapping>'


def annotation(content, kind="other"):
    return group("Annotations", [f'<ssc:Annotation type="{kind}">{content}</ssc:Annotation>'])


def swap(kind, source, target):
    entry = f'<ssc:MapEntry source="{source}" target="{target}"/>'
    return f"<ssc:{kind}MappingTransformation>{entry}</ssc:{kind}MappingTransformation>"
