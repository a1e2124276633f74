"""The sizes of arrays and tables that a component's FMU is to be built for."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from windfmu.component.variable import Value
from windfmu.errors import InputError
from windfmu.fmu.recipe import sizes_asked
from windfmu.fmu.sources import ModelSource

from ..presets import preset_as_written
from .sections import is_preset_file
from .table_files import forms_of_model, refuse_unpaired_positions, with_files_read


def sizes_for(
    source: ModelSource, values: Mapping[str, Value], preset: str | Path | None
) -> dict[str, int] | None:
    """What `sizes_asked` gives, once the files among the values and the preset's are read.

    Args:
        source: The model.
        values: Its parameters and inputs, by dotted names.
        preset: The name of one of its presets, or a preset's file.
    """
    tables = forms_of_model(source.model)
    values = with_files_read(values, tables)
    if isinstance(preset, Path) or (preset is not None and is_preset_file(preset)):
        with suppress(InputError):  # `read_preset` refuses it later, and names the place
            values = preset_as_written(Path(preset), source.name, tables)[1] | values
    refuse_unpaired_positions(values, tables)
    return sizes_asked(source, values, preset)
