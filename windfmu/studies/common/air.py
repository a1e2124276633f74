"""The air's density, as a study's file gives it and as its result explains it."""

from typing import Annotated, TypeAlias

from pydantic import Field

from windfmu.site.energy import Regulation

from .schema import of_unit

Density: TypeAlias = Annotated[float, Field(ge=0.5, le=2), of_unit("kg/m3")]
Elevation: TypeAlias = Annotated[float, Field(ge=-500, le=6000), of_unit("m")]


def density_note(regulation: Regulation | None) -> str:
    """The note that says how a maker's power curve was moved to a site's air."""
    if regulation == "stall":
        how = "The power is in proportion to the air's density"
    else:
        how = "The speed is scaled by the cube root of the air's density"
    kind = "pitch regulation (assumed: key regulation)"
    if regulation:
        kind = f"{regulation} regulation"
    return f"{how}, as IEC 61400-12-1 has it for {kind}."
