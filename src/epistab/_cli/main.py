"""The edge of the process: every way that a command can end becomes an exit status."""

from __future__ import annotations

import gc
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from epistab._cli.streams import prepare_streams, tell
from epistab._errors import AccuracyError, EpistabError, EpistabWarning

BAD_INPUT = 2
INACCURATE = 3
OUR_FAULT = 70  # Python's own 1 would read as a refuted claim
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    prepare_streams()
    if arguments is not None:
        sys.exit(_status(arguments))
    # The process is ours. Its imports make many lasting objects, which Python would otherwise
    # search for garbage again and again, and once more as it exits.
    gc.set_threshold(200_000)
    try:
        sys.exit(_status(None))
    finally:
        gc.freeze()


def _status(arguments: Sequence[str] | None) -> int:
    try:
        _run(arguments)
    except EpistabError as error:
        tell(f"error: {error}")
        return INACCURATE if isinstance(error, AccuracyError) else BAD_INPUT
    except MemoryError:
        tell("error: there is not enough memory\nAsk for fewer output times or kept paths.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception:
        tell(f"{traceback.format_exc()}This is a fault in epistab, not in your model.")
        return OUR_FAULT
    return 0


def _run(arguments: Sequence[str] | None) -> None:
    from epistab._cli.app import app  # here, so that Ctrl-C during the import is caught too

    with warnings.catch_warnings():
        warnings.simplefilter("always", EpistabWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        app(arguments, prog_name="epistab")
