"""Random compartmental models, each of which can be written in many equivalent ways."""

import random
import re
from dataclasses import dataclass, field
from typing import NamedTuple

_NAME = re.compile(r"[A-Za-z]\w*")
_ALIASES = ["A", "Z", "S", "I", "R", "E", "x", "y2", "Q", "M", "k_1", "Ω", "H", "C", "U", "V"]


class Wording(NamedTuple):
    """What must not matter. `unit` is the unit of time, in days."""

    shuffle: int = 0  # seeds new names and a new order of lines
    people: float = 1.0
    unit: float = 1.0
    equations: bool = False
    dose: float = 1.0  # vectors and pathogen are scaled by this on top


@dataclass
class RandomModel:
    """Parameters are (value, power of time, power of population); flows (from, to, rate, noise)."""

    parameters: dict = field(default_factory=dict)
    flows: list = field(default_factory=list)
    starts: dict = field(default_factory=dict)
    hosts: list = field(default_factory=list)

    def names(self, wording):
        aliases = random.Random(wording.shuffle).sample(_ALIASES, len(self.starts))
        return dict(zip(self.starts, aliases if wording.shuffle else self.starts, strict=True))

    def scale(self, name, wording):
        return wording.people * (1 if name in self.hosts else wording.dose)

    def text(self, wording):
        lines = [
            f"{name} = {value * wording.unit**-time * wording.people**people:.14g}"
            for name, (value, time, people) in self.parameters.items()
        ]
        lines += [f"{x}(0) = {self.starts[x] * self.scale(x, wording):.14g}" for x in self.starts]
        lines += [f"dose = {wording.dose}"] * (len(self.hosts) < len(self.starts))
        lines += [f"N = {' + '.join(self.hosts)}"]
        lines += self._equations() if wording.equations else self._arrows()
        if wording.shuffle:
            random.Random(wording.shuffle).shuffle(lines)
        names = self.names(wording)
        text = _NAME.sub(lambda word: names.get(word[0], word[0]), "\n".join(lines))
        return text.replace("@", "")  # it kept the d of a differential apart from the name

    def _arrows(self):
        return [
            f"{source} -> {target}: " + (f"({rate}) dt + {noise}" if noise else rate)
            for source, target, rate, noise in self.flows
        ]

    def _equations(self):
        lines = []
        for name in self.starts:
            drift = noises = ""
            for source, target, rate, noise in self.flows:
                if name in (source, target):
                    sign = " - " if name == source else " + "
                    drift, noises = drift + sign + rate, noises + (noise and sign + noise)
            lines.append(f"d@{name} = (0{drift}) dt{noises}")
        return lines


class _Builder:
    def __init__(self, seed):
        self.random, self.model = random.Random(seed), RandomModel()

    def chance(self, probability):
        return self.random.random() < probability

    def number(self, name, low, high, time=-1, people=0):
        value = float(f"{low * (high / low) ** self.random.random():.3g}")
        self.model.parameters.setdefault(name, (value, time, people))
        return name

    def state(self, name, start, host=True):
        self.model.starts[name] = start
        self.model.hosts += [name] * host

    def flow(self, source, target, rate, noise=""):
        self.model.flows.append((source, target, rate, noise))

    def move(self, source, target, name, low, high):
        self.flow(source, target, f"{self.number(name, low, high)}*{source}")

    def force(self, strain, carrier):
        """The rate at which one susceptible is infected."""
        kind = self.random.choice(["mass", "standard", "saturated", "crowded", "media", "exp"])
        beta = self.number(f"beta{strain}", 0.08, 1.2, people=0 if kind == "standard" else -1)
        if kind in ("mass", "standard"):
            return f"{beta}*{carrier}" + "/N" * (kind == "standard")
        a = self.number(f"a{strain}", 0.5, 8, time=0, people=-1)
        return (
            f"{beta}*{carrier}"
            + {
                "saturated": f"/(1 + {a}*{carrier})",
                "crowded": f"/(1 + {a}*S + {a}*{carrier})",
                "media": f"/(1 + ({a}*{carrier})^2)",
                "exp": f"*exp(-{a}*{carrier})",
            }[kind]
        )


def random_model(seed):
    b = _Builder(seed)
    route = b.random.choice(["direct", "direct", "direct", "strains", "vector", "water"])
    vital, immune, vaccine = b.chance(0.8), b.chance(0.75), b.chance(0.3)
    delay = b.random.choice(["", "", "", "discrete", "window"])
    noise = b.random.choice(["", "contact", "death", "death"])
    b.state("S", 0.9)
    if immune:
        b.state("R", 0.03)
        if b.chance(0.5):
            b.move("R", "S", "omega", 0.002, 0.05)
    if vaccine:
        b.state("V", 0.02)
        b.move("S", "V", "nu", 0.002, 0.02)
        b.move("V", "S", "theta", 0.005, 0.05)
    for strain in ["1", "2"] if route == "strains" else [""]:
        _add_infection(b, strain, route, delay, noise)
    if immune and route != "strains" and b.chance(0.3):
        b.move("R", "I", "rho", 0.001, 0.02)
    if immune and route != "strains" and not delay and b.chance(0.25):
        b.number("tau", 20, 300, time=1)
        b.flow("R", "S", "gamma*I(t - tau)" + "*exp(-mu*tau)" * vital)
    if vital:
        mu = b.number("mu", 4e-5, 0.05)
        if constant := b.chance(0.7):
            b.model.parameters["births"] = (b.model.parameters[mu][0], -1, 1)
        b.flow("", "S", "births" if constant else "mu*N")
        for name in b.model.hosts:
            b.flow(name, "", f"mu*{name}")
    return b.model


def _add_infection(b, strain, route, delay, noise):
    sick = entry = f"I{strain}"
    b.state(sick, 0.01)
    if route != "strains" and b.chance(0.4):
        b.state(entry := "E", 0.02)
        b.move("E", sick, "kappa", 0.1, 0.5)
    b.move(sick, "R" if "R" in b.model.starts else "S", f"gamma{strain}", 0.07, 0.35)
    carrier = {"vector": "Y", "water": "P"}.get(route, sick)
    if route == "vector":
        b.state("X", 2.0, host=False)
        b.state("Y", 0.01, host=False)
        b.flow("", "X", b.number("hatch", 0.1, 0.3, people=1) + "*dose")
        b.flow("X", "Y", f"{b.number('bite', 0.05, 0.4, people=-1)}*X*I")
        b.move("X", "", "m", 0.05, 0.15)
        b.move("Y", "", "m", 0.05, 0.15)
    if route == "water":
        b.state("P", 0.01, host=False)
        b.flow("", "P", f"{b.number('shed', 0.1, 1)}*dose*I")
        b.move("P", "", "decay", 0.1, 1)
    seen = carrier
    if delay:
        b.number("tau", 0.5, 10, time=1)
        seen = f"{carrier}(t - tau)"
    if delay == "window":
        seen = f"(integral({carrier}(t - s), s, 0, tau)/tau)"
    per_dose = "/dose" * (carrier != sick)
    force = b.force(strain, seen + per_dose)
    shake = noise and b.number(f"sigma{strain}", 0.03, 0.4, -0.5, -(noise == "contact"))
    contact_noise = f"{shake}*S*{carrier}{per_dose} dW{strain}" * (noise == "contact")
    b.flow("S", entry, f"S*{force}", contact_noise)
    if b.chance(0.2):
        cap = b.number("cap", 20, 200, time=0, people=-1)
        b.flow(sick, "S", f"{b.number('cure', 0.05, 0.5)}*{sick}/(1 + {cap}*{sick})")
    if "V" in b.model.starts:
        b.flow("V", entry, f"{b.number('leak', 0.05, 0.5, time=0)}*V*{force}")
    if noise == "death":
        b.flow(sick, "", f"{b.number('alpha', 0.002, 0.05)}*{sick}", f"{shake}*{sick} dW{strain}")
