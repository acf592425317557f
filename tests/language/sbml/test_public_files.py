import numpy as np
import pytest
from sbml_files import assert_roadrunner_agrees, courses, public_files

import epistab
from epistab._structure.infection import infected_indices

libsbml = pytest.importorskip("libsbml")


def case(path):
    stem = str(path).partition("-sbml-")[0]
    with open(f"{stem}-settings.txt") as file:
        settings = dict(map(str.strip, line.split(":")) for line in file if ":" in line)
    with open(f"{stem}-results.csv") as file:
        names = [name.strip() for name in next(file).split(",")]
        return settings, dict(zip(names, np.loadtxt(file, delimiter=",").T, strict=True))


@pytest.mark.parametrize("path", public_files("sbml/*.xml"))
def test_biomodels_match_roadrunner_and_survive_a_round_trip(path, tmp_path):
    model = epistab.load(path)
    ours = courses(model, 100, 50)
    if "symbols/delay" not in (xml := path.read_text(encoding="utf-8")):  # it has no delays
        assert_roadrunner_agrees(xml, ours, 100)
    model.save(tmp_path / "again.xml")
    for name, values in courses(epistab.load(tmp_path / "again.xml"), 100, 50).items():
        np.testing.assert_allclose(values, ours[name], atol=1e-6 * abs(ours[name]).max())


@pytest.mark.parametrize("path", public_files("sbml/*Giordano2020.xml"))
def test_giordano2020_has_the_reproduction_number_of_its_paper(path):
    result = epistab.analyze(epistab.load(path), certificates=False).to_dict()
    assert result["reproduction_number"]["value"] == pytest.approx(2.3782, abs=1e-4)


@pytest.mark.parametrize("path", public_files("sbml/*Chitnis2008.xml"))
def test_susceptibles_in_a_biting_rate_are_not_taken_for_carriers(path):
    system = epistab.load(path)._scenario.system
    healthy = set(system.names) - {system.names[index] for index in infected_indices(system)}
    assert healthy == {"Susceptible_Human", "Susceptible_Mosquito"}


@pytest.mark.parametrize(
    "path", [*public_files("sbml-delay/*/*.xml"), *public_files("sbml-events/*/*.xml")]
)
def test_the_delay_and_event_cases_of_the_sbml_test_suite(path):
    settings, expected = case(path)
    model = epistab.load(path)
    ours = courses(model, float(settings["duration"]), int(settings["steps"]))
    ours = {"C": 1, **model.parameters, **ours}  # a compartment of size 1 is left out of the text
    for name in filter(None, map(str.strip, settings["concentration"].split(","))):
        ours[name] = ours[name] / ours["C"]
    for name in map(str.strip, settings["variables"].split(",")):
        limits = {"atol": float(settings["absolute"]), "rtol": float(settings["relative"])}
        np.testing.assert_allclose(ours[name], expected[name], **limits, err_msg=name)


@pytest.mark.parametrize("path", public_files("dsmts/*/*.xml"))
def test_the_discrete_stochastic_model_test_suite(path):
    (settings, expected), paths = case(path), 10_000
    until, model = float(settings["duration"]), epistab.load(path)
    every = until / int(settings["steps"])
    runs = epistab.simulate(
        model, until=until, every=every, paths=paths, method="gillespie", seed=1
    ).to_dict()
    for name in map(str.strip, settings["variables"].split(",")):
        mean, std = np.array(runs["mean"][name]), np.array(runs["std"][name])
        mu, sigma = expected[f"{name}-mean"], expected[f"{name}-sd"]
        fixed = sigma == 0
        np.testing.assert_allclose(mean[fixed], mu[fixed])
        np.testing.assert_allclose(std[fixed], 0, atol=1e-12)
        z = np.sqrt(paths) * (mean - mu)[~fixed] / sigma[~fixed]
        y = np.sqrt(paths / 2) * (std[~fixed] ** 2 / sigma[~fixed] ** 2 - 1)
        for values, key in ((z, "meanRange"), (y, "sdRange")):
            low, high = map(float, settings[key].strip("()").split(","))
            assert np.sum((values <= low) | (values >= high)) <= 1  # the suite expects a stray one
