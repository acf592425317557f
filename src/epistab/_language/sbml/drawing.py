"""Takes the layout and the rendering out of SBML. They say how to draw a model, and no more."""

from __future__ import annotations

import re

PACKAGES = ("layout", "render")

_NAMESPACE = re.compile(
    r"https?://(?:www\.sbml\.org/sbml/level3/version\d+/(?:layout|render)/version\d+"
    r"|projects\.eml\.org/bcb/sbml/(?:render/)?level2)/?"
)
_LISTS = ("listOfLayouts", "listOfGlobalRenderInformation", "listOfRenderInformation")
# No XML parser can do this, since the fault may be a prefix that is never declared.
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
    r"""|<(?P<end>/?)(?P<tag>[\w.:-]++)(?P<attributes>(?:"[^"<]*+"|'[^'<]*+'|[^'"<>])*+)>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""(?<=\s)([\w.:-]++)\s*+=\s*+(?:"([^"]*)"|'([^']*)')""")


def without_drawing(xml: str) -> str:
    """All else keeps its line."""
    tags = [found for found in _MARKUP.finditer(xml) if found["tag"]]
    namespaces = {
        name.removeprefix("xmlns:"): value
        for tag in tags
        for name, value in _attributes(tag).items()
        if name.startswith("xmlns:")
    }

    def is_drawn(name: str) -> bool:
        prefix = (
            name.removeprefix("xmlns:") if name.startswith("xmlns:") else name.rpartition(":")[0]
        )
        if prefix in namespaces:
            return bool(_NAMESPACE.fullmatch(namespaces[prefix]))
        return prefix.startswith(PACKAGES)

    spans: list[tuple[int, int]] = []
    opened: list[re.Match[str]] = []  # the drawing's outermost element, and its namesakes within
    for tag in tags:
        name, is_empty = tag["tag"], tag["attributes"].endswith("/")
        if opened:
            if name == opened[0]["tag"] and tag["end"]:
                start = opened.pop().start()
                spans += [] if opened else [(start, tag.end())]
            elif name == opened[0]["tag"] and not is_empty:
                opened.append(tag)
        elif tag["end"]:
            continue
        elif is_drawn(name) or _starts_drawing(tag):
            if is_empty:
                spans.append(tag.span())
            else:
                opened.append(tag)
        else:
            found = _ATTRIBUTE.finditer(xml, *tag.span("attributes"))
            spans += [item.span() for item in found if is_drawn(item[1])]
    return _blanked(xml, spans)


def _attributes(tag: re.Match[str]) -> dict[str, str]:
    found = _ATTRIBUTE.findall(tag["attributes"])
    return {name: double or single for name, double, single in found}


def _starts_drawing(tag: re.Match[str]) -> bool:
    is_list = tag["tag"].rpartition(":")[2] in _LISTS
    return is_list or bool(_NAMESPACE.fullmatch(_attributes(tag).get("xmlns", "")))


def _blanked(xml: str, spans: list[tuple[int, int]]) -> str:
    parts, at = [], 0
    for start, end in spans:
        parts += [xml[at:start], "\n" * xml.count("\n", start, end)]
        at = end
    return "".join([*parts, xml[at:]])
