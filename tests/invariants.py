"""Results of the public calls in terms that no wording of a model may change."""

import math

from random_models import Wording

import epistab

EXACT = ("exact", "quadrature")


def analysis(model, wording):
    """A flat table of the findings, in days, fractions of the population and the first names."""
    found = epistab.analyze(_parsed(model, wording), certificates=False, width=10 * wording.unit)
    found, names, unit = found.to_dict(), model.names(wording), wording.unit
    number = found["reproduction_number"]
    table = {
        "R0": number["value"],
        "has formula": number["formula"] is not None,
        "infected": [name for name in names if names[name] in number["infected"]],
        "equilibria": [point["kind"] for point in found["equilibria"]],
        "positivity": [found["positivity"][alias] for alias in names.values()],
        "invasion": _exponent(found["invasion"], unit),
    }
    for k, point in enumerate(found["equilibria"]):
        for name, alias in names.items():
            table[k, name] = _per(point["state"][alias], model.scale(name, wording))
        drift, square = point["deterministic"] or {}, point["mean_square"] or {}
        real, imaginary = drift.get("rightmost_root") or (None, None)
        table |= {
            (k, "isolated"): point["isolated"],
            (k, "stable"): drift.get("stable"),
            (k, "root"): _per(real, unit),
            (k, "frequency"): _per(imaginary, unit),
            (k, "noise vanishes"): point["noise_vanishes"],
            (k, "mean-square stable"): square.get("stable"),
            (k, "mean-square exponent"): _per(square.get("exponent"), unit),
            (k, "noise margin"): square.get("noise_margin"),
            (k, "almost sure"): _exponent(point["almost_sure"], unit),
            (k, "covariance"): _variances(point, found["states"], model, wording),
        }
    return table


def crossings(model, wording):
    """Where stability changes as the first rate of transmission runs up from nearly 0."""
    name = next(name for name in model.parameters if name.startswith("beta"))
    scale = wording.unit * wording.people ** model.parameters[name][2]
    found = epistab.threshold(_parsed(model, wording), {name: (0.01 * scale, 2 * scale)})
    table = {}
    for item in found.to_dict()["crossings"]:
        table.setdefault((item["equilibrium"], item["stability"]), []).append(item["value"] / scale)
    return table


def run(model, wording):
    days = {"until": 60 / wording.unit, "every": 20 / wording.unit}
    found = epistab.simulate(_parsed(model, wording), deterministic=True, **days).to_dict()
    return {
        name: [x / model.scale(name, wording) for x in found["mean"][alias]]
        for name, alias in model.names(wording).items()
    }


def differences(one, other, tolerance):
    return {
        key: (one.get(key), other.get(key))
        for key in one | other
        if not _same(one.get(key), other.get(key), tolerance)
    }


def everything_changed(seed):
    return Wording(shuffle=seed + 1, people=1e9, unit=365.0, equations=True, dose=1e6)


def _parsed(model, wording):
    return epistab.parse(model.text(wording))


def _per(value, unit):
    return None if value is None else value / unit


def _exponent(part, unit):
    if part is None or part["method"] not in EXACT:
        return part and part["method"]
    return _per(part["exponent"], unit)


def _variances(point, states, model, wording):
    matrix = point["stationary_covariance"]
    places = {name: states.index(alias) for name, alias in model.names(wording).items()}
    return matrix and [_per(matrix[k][k], model.scale(x, wording) ** 2) for x, k in places.items()]


def _same(one, other, tolerance):
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return all(_same(*pair, tolerance) for pair in zip(one, other, strict=True))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=tolerance, abs_tol=1e-14)
    return one == other
