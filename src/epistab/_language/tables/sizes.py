"""How many groups a model expects of each name, by the indices that it uses the name with.

The text is searched, not parsed: its tables are still missing, and some lines may be LaTeX.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator

# For each axis the lengths that would do, which are several where a subscript is shifted.
# An axis of unknown length has none, and a name that is used without subscripts has no axes.
Size = tuple[frozenset[int], ...]
_Axis = tuple[str, int]

NAME = r"(?<!\w)[^\W\d]\w*"
_INDEX = re.compile(
    r"(?m)^[ \t]*index[ \t]+([^:\n]+):\s*([0-9]{1,9})[ \t]*\.{2,3}[ \t]*([0-9]{1,9})"
)
_USE = re.compile(rf"(?P<name>{NAME})[ \t]*\[(?P<subscripts>[\w ,+-]+)\]|\bsum[ \t]*\(|[()]")
_SHIFTED = re.compile(r"([^\W\d]\w*)([-+][0-9]{1,9})?")
_FLOW_HEAD = re.compile(r"(?m)^(?=[^\n]*(?:->|→|⟶))[^\n]*:")
_LONGEST_CHAIN = 5  # of sums that pass a length on from one name to the next


class Sizes:
    def __init__(self, code: str) -> None:
        """`code` is the model's text without its comments."""
        code = unicodedata.normalize("NFKC", code)
        self._indices = {
            name.strip(): range(int(low), int(high) + 1)
            for names, low, high in _INDEX.findall(code)
            for name in names.split(",")
        }
        self._axes: dict[str, int] = {}
        self._lengths: dict[_Axis, int] = {}
        self._shifted: dict[_Axis, set[int]] = defaultdict(set)
        self._fixed: dict[_Axis, int] = defaultdict(int)
        self._unknown: set[_Axis] = set()
        self._sums: dict[tuple[int, str], set[_Axis]] = defaultdict(set)
        # S[a] -> S[a + 1] makes no further group.
        code = _FLOW_HEAD.sub(lambda head: re.sub(r"[-+] *[0-9]+(?= *[\],])", "", head[0]), code)
        for name, subscripts, within in _uses(code):
            self._axes.setdefault(name, len(subscripts))
            for axis, subscript in enumerate(subscripts):
                self._note((name, axis), subscript, within)
        for _ in range(_LONGEST_CHAIN):
            for axes in self._sums.values():
                self._share(axes)

    def of(self, name: str, left: str) -> Size:
        """`left` holds the subscripts before the equals sign, which settle the size alone."""
        name = unicodedata.normalize("NFKC", name)
        if left:
            subscripts = unicodedata.normalize("NFKC", left).replace(" ", "").split(",")
            own = [x for x in dict.fromkeys(subscripts) if x in self._indices]
            return tuple(frozenset([len(self._indices[index])]) for index in own)
        return tuple(self._allowed((name, axis)) for axis in range(self._axes.get(name, 0)))

    def _note(self, axis: _Axis, subscript: str, within: int | None) -> None:
        found = _SHIFTED.fullmatch(subscript)
        if re.fullmatch("[0-9]{1,9}", subscript):
            self._fixed[axis] = max(self._fixed[axis], int(subscript))
        elif not found:
            self._unknown.add(axis)
        elif not (values := self._indices.get(found[1])):
            if within is not None and not found[2]:
                self._sums[within, found[1]].add(axis)
        elif found[2]:
            self._shifted[axis].add(values[-1] + int(found[2]))
        else:
            self._lengths[axis] = max(self._lengths.get(axis, 0), values[-1], len(values))

    def _share(self, axes: Iterable[_Axis]) -> None:
        """All that an undeclared index runs over in one sum has the same length."""
        if length := max(self._lengths.get(axis, 0) for axis in axes):
            self._lengths |= dict.fromkeys(axes, length)

    def _allowed(self, axis: _Axis) -> frozenset[int]:
        shifted = self._shifted[axis]
        length = self._lengths.get(axis) or max(shifted, default=0)
        if not length or axis in self._unknown:
            return frozenset()
        length = max(length, self._fixed[axis])
        # r[a - 1] may well read a table that has an entry for every a.
        below = {length + 1} if axis not in self._lengths else set()
        return frozenset({length, *below, *(x for x in shifted if x > length)})


def fits(size: Size, height: int, width: int) -> bool:
    if len(size) == 1:
        return min(height, width) == 1 and (not size[0] or height * width in size[0])
    return len(size) == 2 and all(
        not lengths or length in lengths
        for lengths, length in zip(size, (height, width), strict=True)
    )


def in_words(size: Size) -> str:
    lengths = [str(min(lengths, default="n")) for lengths in size]
    return " by ".join(lengths) if len(size) > 1 else f"a list of {lengths[0]}"


def _uses(code: str) -> Iterator[tuple[str, list[str], int | None]]:
    """Each name with its subscripts, and where the outermost sum round it starts."""
    sums: list[int | None] = [None]
    for found in _USE.finditer(code):
        if found["name"]:
            yield found["name"], found["subscripts"].replace(" ", "").split(","), sums[-1]
        elif found[0] == ")":
            if len(sums) > 1:
                sums.pop()
        else:
            is_outermost = found[0] != "(" and sums[-1] is None
            sums.append(found.start() if is_outermost else sums[-1])
