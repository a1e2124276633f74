"""Tiny FMUs, each with one habit of a real exporter, and of each kind that can be imported."""

from .partners import FILES, binary_entry, library


def var(name, reference, causality, inner="<Real/>", more=""):
    head = f'name="{name}" valueReference="{reference}" causality="{causality}" {more}'
    return f"<ScalarVariable {head}>{inner}</ScalarVariable>"


def parameter(name, reference, start, variability="fixed"):
    return var(
        name, reference, "parameter", f'<Real start="{start}"/>', f'variability="{variability}"'
    )


U, Y, K = var("u", 0, "input", '<Real start="0"/>'), var("y", 1, "output"), parameter("k", 2, 2)
WORKING = U, K, parameter("work", 7, 0), var("y", 8, "output")
SAVES = 'canGetAndSetFMUstate="true" canSerializeFMUstate="true"'


def _files(xml, source="habits.c", version=2):
    binary = library((FILES / source).read_bytes())
    return {"modelDescription.xml": xml, binary_entry(version, "tiny"): binary}


def tiny(
    habit="plain", variables=(U, Y, K), *, root="", kinds="", experiment="", depends="", can=SAVES
):
    """The files of habits.c as FMI 2.0."""
    outputs = "".join(
        f'<Unknown index="{i}" {depends}/>'
        for i, each in enumerate(variables, 1)
        if '"output"' in each
    )
    structure = (
        outputs and f"<Outputs>{outputs}</Outputs><InitialUnknowns>{outputs}</InitialUnknowns>"
    )
    return _files(f"""<fmiModelDescription fmiVersion="2.0" modelName="tiny" guid="{habit}" {root}>
{kinds}<CoSimulation modelIdentifier="tiny" canHandleVariableCommunicationStepSize="true" {can}/>
<DefaultExperiment stopTime="1" stepSize="0.1" {experiment}/>
<ModelVariables>{"".join(variables)}</ModelVariables><ModelStructure>{structure}</ModelStructure>
</fmiModelDescription>""")


def edited(files, old, new):
    assert old in files["modelDescription.xml"]
    return files | {"modelDescription.xml": files["modelDescription.xml"].replace(old, new)}


def tiny1(habit="plain"):
    """The same as FMI 1.0, with an alias that has the other sign."""
    k = var("k", 2, "internal", '<Real start="2"/>', 'variability="parameter"')
    minus = var("minus_y", 1, "output", more='alias="negatedAlias"')
    return _files(f"""<fmiModelDescription fmiVersion="1.0" modelName="tiny" modelIdentifier="tiny"
guid="{habit}" numberOfContinuousStates="0" numberOfEventIndicators="0">
<ModelVariables>{U}{Y}{k}{minus}</ModelVariables><Implementation>
<CoSimulation_StandAlone>
<Capabilities canHandleVariableCommunicationStepSize="true"/></CoSimulation_StandAlone>
</Implementation></fmiModelDescription>""")


def arrays():
    size = '<Dimension valueReference="3"/>'
    xml = f"""<fmiModelDescription fmiVersion="3.0" modelName="tiny" instantiationToken="a">
<CoSimulation modelIdentifier="tiny" canHandleVariableCommunicationStepSize="true"/>
<ModelVariables><Float64 name="time" valueReference="0" causality="independent"/>
<Float64 name="y" valueReference="1" causality="output">{size}</Float64>
<Float64 name="u" valueReference="2" causality="input" start="0">{size}</Float64>
<UInt64 name="n" valueReference="3" causality="structuralParameter" start="2"/></ModelVariables>
<ModelStructure><Output valueReference="1" dependencies="2"/><InitialUnknown valueReference="1"/>
</ModelStructure></fmiModelDescription>"""
    return _files(xml, version=3)


def ball(version=2):
    """The files of ball.c. It falls from 5 m at 10 m/s2, so it bounces at 1 s, 3 s, 5 s..."""
    outputs = {"height": 0, "velocity": 1, "lag": 2, "ticks": 4, "bounces": 5, "high": 8}
    given = {"rate": (6, 1), "period": (7, 0.1), "most": (9, 1e9), "chatters": (10, 0)}
    rows = [(name, reference, 'causality="output"', "") for name, reference in outputs.items()]
    rows.append(("u", 3, 'causality="input"', 'start="0"'))
    for name, (reference, start) in given.items():
        rows.append(
            (name, reference, 'causality="parameter" variability="tunable"', f'start="{start}"')
        )
    if version == 2:
        head, saves = 'guid="b" numberOfEventIndicators="2"', SAVES
        variables = "".join(
            f'<ScalarVariable name="{n}" valueReference="{r}" {role}>'
            f"<Real {start}/></ScalarVariable>"
            for n, r, role, start in rows
        )
        structure = "<Derivatives>" + '<Unknown index="2"/>' * 3 + "</Derivatives>"
    else:
        head, saves = 'instantiationToken="b"', SAVES.replace("state", "State")
        variables = "".join(
            f'<Float64 name="{n}" valueReference="{r}" {role} {start}/>'
            for n, r, role, start in rows
        )
        structure = '<ContinuousStateDerivative valueReference="1"/>' * 3
        structure += '<EventIndicator valueReference="0"/>' * 2
    xml = f"""<fmiModelDescription fmiVersion="{version}.0" modelName="ball" {head}>
<ModelExchange modelIdentifier="tiny" {saves}/><ModelVariables>{variables}</ModelVariables>
<ModelStructure>{structure}</ModelStructure></fmiModelDescription>"""
    return _files(xml, "ball.c", version)


def corner(name, kind="ModelExchange"):
    """The files of corners.c."""
    variables = var("count", 0, "output") + var("x", 1, "output")
    variables += var("rate", 2, "local", '<Real derivative="2"/>')
    xml = f"""<fmiModelDescription fmiVersion="2.0" modelName="corner" guid="{name}"
numberOfEventIndicators="1"><{kind} modelIdentifier="tiny"/>
<ModelVariables>{variables}</ModelVariables><ModelStructure>
<Outputs><Unknown index="1"/><Unknown index="2"/></Outputs>
<Derivatives><Unknown index="3"/></Derivatives></ModelStructure></fmiModelDescription>"""
    return _files(xml, "corners.c")
