import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_lowest_constraints_are_the_bounds_that_users_are_promised():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    (everything,) = extras["all"]
    names = everything.removeprefix("epistab[").removesuffix("]").split(",")
    bounds = project["dependencies"] + [item for name in names for item in extras[name]]
    lines = (ROOT / "constraints-lowest.txt").read_text("utf-8").splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert sorted(pins) == sorted(bound.replace(">=", "==") for bound in bounds)
