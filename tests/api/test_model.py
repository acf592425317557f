import pickle
import subprocess
import sys

import pytest

import epistab

TEXT = "title: Decay\nlambda = 2\nk = 3*lambda\nσ₁ = 0.1\ndx = -k*x dt + σ₁*x dW\nx(0) = 1\n"


def test_importing_and_help_load_no_heavy_library():
    code = (
        "import sys, atexit, epistab._cli.main\n"
        "heavy = {'numpy', 'sympy', 'scipy', 'matplotlib', 'xarray', 'llvmlite'}\n"
        "atexit.register(lambda: print(sorted(heavy & set(sys.modules))))\n"
        "epistab._cli.main.main(['simulate', '--help'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "--until" in done.stdout
    assert done.stdout.endswith("[]\n")


def test_every_exported_name_exists_and_no_other_is_public():
    assert all(hasattr(epistab, name) for name in epistab.__all__)
    assert {name for name in vars(epistab) if not name.startswith("_")} <= set(epistab.__all__)
    assert not hasattr(epistab, "Scenario")


def test_a_model_is_read_from_a_path(tmp_path):
    (tmp_path / "decay.epi").write_bytes(TEXT.encode())
    model = epistab.load(tmp_path / "decay.epi")
    assert (model.title, model.text, model.states) == ("Decay", TEXT, ("x",))


def test_changes_make_a_new_model_whose_derived_parameters_follow():
    model = epistab.parse(TEXT)
    changed = model.with_parameters({"lambda": 5}, σ1=0.5)
    assert changed.parameters == {"lambda": 5, "k": 15, "σ₁": 0.5}
    assert model.parameters == {"lambda": 2, "k": 6, "σ₁": 0.1}


def test_parameters_may_be_named_like_the_arguments():
    model = epistab.parse("self = 1\nmapping = 2\nx' = self - mapping*x")
    assert model.with_parameters(self=3, mapping=4).parameters == {"self": 3, "mapping": 4}


def test_a_model_cannot_be_altered():
    model = epistab.parse(TEXT)
    model.parameters["k"] = 0
    assert model.parameters["k"] == 6
    for name in ("title", "k"):
        with pytest.raises(AttributeError):
            setattr(model, name, 1)


def test_a_model_pickles_with_its_changes():
    model = epistab.parse(TEXT).with_parameters(k=7)
    assert pickle.loads(pickle.dumps(model)).parameters == model.parameters


@pytest.mark.parametrize(
    "call",
    [
        lambda: epistab.load(None),
        lambda: epistab.parse(b"x' = 1"),
        lambda: epistab.Model("rao2014"),
        lambda: epistab.analyze("rao2014"),
        lambda: epistab.analyze(epistab.parse(TEXT), seed=-1),
        lambda: epistab.simulate("rao2014", until=1),
        lambda: epistab.parse(TEXT).with_parameters(0.5),
        lambda: epistab.parse(TEXT).with_parameters(nothing=1),
    ],
)
def test_a_wrong_argument_is_an_input_error(call):
    with pytest.raises(epistab.InputError):
        call()
