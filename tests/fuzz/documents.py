"""Random SBML: a file with most of what the reader knows, with a few of its parts changed."""

import copy
import functools
import random
from xml.etree import ElementTree

from sbml_files import event, function, initial, parameter, reaction, rule, sbml, species

_VALUES = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "INF",
    "NaN",
    "9" * 30,
    "true",
    "t",
    "dt",
    "dW",
    "a\nb",
]
_VALUES += ["S", "I", "C", "N", "beta", "hill", "infection", "pi", "__import__('os').abort()"]
_TAGS = """plus minus times divide power root log exp ln abs floor factorial tanh arccos lt eq and
not xor true pi infinity notanumber exponentiale apply piecewise piece otherwise lambda bvar ci cn
sep degree logbase semantics""".split()  # noqa: SIM905
_MATHML = "{http://www.w3.org/1998/Math/MathML}"


@functools.cache
def _original():
    return sbml(
        function("hill", "lambda(x, k, x^2/(k + x^2))"),
        species("S", 9),
        species("I", 1, unit="Concentration", amounts=False),
        *(parameter(name, 0.5) for name in ("beta", "mu", "x")),
        parameter("N"),
        initial("mu", "beta/log(2, 8)"),
        initial("count", "1"),
        rule("N", "S + I"),
        rule("x", "piecewise(-x, time < 2, sqrt(delay(I, 1)))", "rate"),
        reaction("infection", {"S": 1}, {"I": "count"}, "beta*S*hill(I, 2)/N"),
        reaction("death", {"I": 1}, {}, "k*mu*I", local={"k": 2}),
        event("time >= 0.5", {"beta": "beta/2", "S": "S + 1"}, delay="0.1"),
        size=2,
    )


def sbml_text(seed):
    chooser = random.Random(seed)
    root = ElementTree.fromstring(_original())
    for _ in range(chooser.randint(1, 3)):
        pairs = [(parent, child) for parent in root.iter() for child in parent]
        if pairs:
            _mutate(*chooser.choice(pairs), chooser.choice(pairs)[1], chooser)
    for element in root.iter():  # libsbml wants default namespaces, not prefixes
        space, _, element.tag = element.tag[1:].partition("}")
        if element.tag in ("sbml", "math"):
            element.set("xmlns", space)
    return ElementTree.tostring(root, encoding="unicode")


def _mutate(parent, element, other, chooser):
    kind = chooser.randrange(8)
    if kind == 0:
        parent.remove(element)
    elif kind == 1:
        parent.append(copy.deepcopy(chooser.choice([element, other])))
    elif kind == 2 and element.attrib:
        del element.attrib[chooser.choice(list(element.attrib))]
    elif element.attrib and kind < 7:
        element.set(chooser.choice(list(element.attrib)), chooser.choice(_VALUES))
    elif (element.text or "").strip():
        element.text = chooser.choice(_VALUES)
    elif element.tag.startswith(_MATHML):
        element.tag = _MATHML + chooser.choice(_TAGS)
