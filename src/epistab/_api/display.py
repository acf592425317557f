"""How models and results show in a notebook and in a paper."""

from __future__ import annotations


class Displayed:
    """Sets the text of `repr`, which remembers its tables and formulas, as HTML and LaTeX."""

    __slots__ = ()

    def _described(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        from epistab._output.markup import to_html

        return to_html(self._described())

    def to_latex(self) -> str:
        """Its equations, tables and notes as part of a LaTeX document that loads amsmath."""
        from epistab._output.markup import to_latex

        return to_latex(self._described())
