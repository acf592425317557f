"""epistab models"""

from importlib import resources
from typing import Annotated

import typer

from epistab._cli.options import AsJson
from epistab._cli.streams import show, show_json
from epistab._errors import InputError, did_you_mean


def models(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="The model to print. Without it, all are listed."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the built-in models, or print one to start from."""
    from epistab._language.files import builtin_names
    from epistab._output.documents import document

    names = builtin_names()
    if name is None and as_json:
        show_json(document({"models": [_entry(known) for known in names]}))
    elif name is None:
        width = max(map(len, names))
        show("".join(f"{known:{width}}  {_entry(known)['title']}\n" for known in names))
    elif name not in names:
        remedy = did_you_mean(name, names) or f"There are: {', '.join(names)}."
        raise InputError(f"no built-in model is called {name}", remedy)
    elif as_json:
        show_json(document({**_entry(name), "text": _content(name)}))
    else:
        show(_content(name), as_file=True)


def _content(name: str) -> str:
    """Read from the package, whatever files the working folder holds."""
    return (resources.files("epistab") / "models" / f"{name}.epi").read_text("utf-8")


def _entry(name: str) -> dict[str, str]:
    from epistab._language.reader import parse

    return {"name": name, "title": parse(_content(name), name).title}
