import fmpy
import pytest

import windfmu
from windfmu.errors import InputError
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import find_model
from windfmu.system.interface import read_interface
from windfmu.system.presets import read_preset

ROTOR = 'model = "HawtRotor"\nparameters = { radius = "300 cm", furl_table = [[8, 0], [20, 1]] }\n'


def values_of(save, text):
    interface = read_interface(built(Recipe(find_model("HawtRotor"))))
    return read_preset(save(text, "fitted.toml"), interface)


def test_a_preset_file_gives_checked_scalars(save):
    values = values_of(save, ROTOR)
    assert (values["radius"], values["furl_table.points"], values["furl_table.x[2]"]) == (3, 2, 20)


def test_a_model_takes_its_own_part_of_a_file_for_several(save):
    text = f'[components.a]\nmodel = "Battery"\nparameters.capacity = 5\n[components.b]\n{ROTOR}'
    assert values_of(save, text) == values_of(save, ROTOR)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "Battery"\nparameters.capacity = 5', "is for Battery, not for HawtRotor"),
        ("parameters.raduis = 3", "parameters.raduis: .* did you mean radius"),
        ("parameters.radius = -3", "parameters.radius: it must be at least"),
        ("format = 2", "later release"),
        ('kind = "fit"', "a study, not a preset"),
        ("format = 1", "holds no values"),
        (f"[components.a]\n{ROTOR}[components.b]\n{ROTOR}", "a and b each have values"),
    ],
)
def test_a_bad_preset_file_is_refused_with_its_place(save, text, message):
    with pytest.raises(InputError, match=f"fitted.toml: .*{message}"):
        values_of(save, text)


def test_a_preset_file_becomes_the_start_values_of_an_fmu(save, tmp_path):
    preset = str(save(ROTOR, "fitted.toml"))
    (fmu,) = windfmu.build("HawtRotor", flavour="python", preset=preset, out=tmp_path)
    starts = {each.name: each.start for each in fmpy.read_model_description(fmu).modelVariables}
    assert float(starts["radius"]) == 3
