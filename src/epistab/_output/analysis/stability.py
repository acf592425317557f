"""The stability of an equilibrium as JSON, and that of all of them as a table with sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence

from epistab._analysis.almost_sure import AlmostSure
from epistab._analysis.certificates import Certificate
from epistab._analysis.mean_square import MeanSquare
from epistab._analysis.stability import Stability
from epistab._engine.events import is_random
from epistab._model.system import System
from epistab._output.documents import Document, noted
from epistab._output.reasons import said, sentence
from epistab._output.text import (
    estimate,
    formulas,
    indented,
    lines,
    number,
    paragraph,
    sections,
    signed,
    table,
    word_table,
)
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.stability import StabilityReason

Labelled = Sequence[tuple[str, Stability]]

LOCAL = "These verdicts are local: they hold for small disturbances of an equilibrium."


def stability_entries(found: Stability) -> Document:
    """What the equilibrium's own entry gains, apart from its note."""
    judged = found.noise_vanishes is not False
    reason = found.why_no_linear_drift or found.note
    return {
        "deterministic": _deterministic_entry(found),
        "noise_vanishes": found.noise_vanishes,
        "mean_square": _mean_square_entry(found.mean_square, reason) if judged else None,
        "almost_sure": _almost_sure_entry(found.almost_sure, reason) if judged else None,
        "certificate": found.certificate and _certificate_entry(found.certificate),
        "stationary_covariance": found.covariance,
    }


def stability_note(found: Stability) -> Note:
    """Its own note, or else why the covariance and the certificate are null."""
    if found.note or found.why_no_linear_drift:
        return found.note or found.why_no_linear_drift
    quiet = found.noise_vanishes and found.covariance is None
    if found.certificate or found.no_certificate:
        unsought = found.no_certificate
    elif found.mean_square is not None and found.mean_square.stable:
        unsought = StabilityReason.CERTIFICATE_NOT_ASKED_FOR()
    else:
        unsought = StabilityReason.CERTIFICATE_NEEDS_STABILITY()
    return joined(StabilityReason.COVARIANCE_WITHOUT_NOISE() if quiet else NO_NOTE, unsought)


def _deterministic_entry(found: Stability) -> Document:
    roots = found.spectrum
    root = None if roots is None else roots.rightmost
    entry = {
        "stable": found.drift_stable,
        "marginal": roots is not None and roots.marginal,
        "rightmost_root": None if root is None else [root.real, root.imag],
        "exponent": found.drift_exponent,
    }
    return noted(entry, _drift_note(found))


def _drift_note(found: Stability) -> Note:
    if found.spectrum is None:
        return found.rootless.note if found.rootless else found.why_no_linear_drift
    marginal = StabilityReason.ROOT_ON_AXIS() if found.spectrum.marginal else NO_NOTE
    return joined(found.spectrum.note, marginal)


def _mean_square_entry(found: MeanSquare | None, reason: Note) -> Document:
    if found is None:
        empty = dict.fromkeys(("stable", "exponent", "noise_margin"))
        return noted({**empty, "noise_limits": []}, reason)
    limits = [noted({"name": it.name, "value": it.value}, it.note) for it in found.noise_limits]
    entry = {"stable": found.stable, "exponent": found.exponent, "noise_margin": found.noise_margin}
    return noted({**entry, "noise_limits": limits}, found.note)


def _almost_sure_entry(found: AlmostSure | None, reason: Note) -> Document:
    keys = ("stable", "exponent", "interval", "method", "formula")
    if found is None:
        return noted(dict.fromkeys(keys), reason)
    plain = NO_NOTE if found.formula else StabilityReason.NO_EXPONENT_FORMULA()
    return noted({key: getattr(found, key) for key in keys}, found.note, plain)


def _certificate_entry(found: Certificate) -> Document:
    keys = ("verified", "kind", "proves", "arithmetic", "text", "data")
    return noted({key: getattr(found, key) for key in keys}, found.note)


def stability_text(labelled: Labelled, system: System) -> str:
    if not labelled:
        return ""
    noisy = is_random(system)
    headings, columns = stability_cells(labelled, noisy)
    return sections(
        lines("Stability", word_table(headings, columns), paragraph(_key(headings, system)), LOCAL),
        *(_details(label, found, system, noisy) for label, found in labelled),
    )


def _key(headings: Sequence[str], system: System) -> str:
    """What the rows of numbers mean."""
    rows = {heading.strip() for heading in headings}
    root = "eigenvalue of the linearised equations"
    if system.has_memory:
        root = "root of the characteristic equation"
    meanings = {
        "rightmost root": f"The rightmost root is the leading {root}.",
        "exponent": "An exponent is the growth rate of a small disturbance"
        + (", or of its mean square." if "in mean square" in rows else "."),
        "noise margin": (
            "The noise margin is the factor on all the noise at which mean-square stability ends."
        ),
    }
    return " ".join(words for row, words in meanings.items() if row in rows)


def stability_cells(
    labelled: Labelled, noisy: bool
) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """The labels of the rows, and a column for each equilibrium."""
    rates = [x for _, x in labelled if x.rootless and x.rootless.exponent is not None]
    headings = [
        "without noise" if noisy else "verdict",
        "  exponent" if rates else "  rightmost root",
    ]
    if noisy and any(found.noise_vanishes for _, found in labelled):
        headings += ["in mean square", "  exponent", "  noise margin"]
        headings += ["almost surely", "  exponent"]
    return headings, [(label, _cells(found)[: len(headings)]) for label, found in labelled]


def _cells(found: Stability) -> list[str]:
    roots, square, paths = found.spectrum, found.mean_square, found.almost_sure
    verdict = "marginal" if roots is not None and roots.marginal else _word(found.drift_stable)
    cells = [verdict, _root(found.drift_exponent if roots is None else roots.rightmost)]
    if square is None or paths is None:
        verdict = "-" if found.noise_vanishes is False else "undecided"
        return [*cells, verdict, "-", "-", verdict, "-"]
    neutral = paths.exponent == 0 and paths.method != "simulation"
    margin = "no limit" if square.stable else "-"
    return [
        *cells,
        "marginal" if square.stable is None and square.exponent == 0 else _word(square.stable),
        signed(square.exponent),
        margin if square.noise_margin is None else number(square.noise_margin),
        "marginal" if neutral else _word(paths.stable),
        "0" if neutral else estimate(paths.exponent, paths.interval),
    ]


def _word(stable: bool | None) -> str:
    return "undecided" if stable is None else "stable" if stable else "unstable"


def _root(root: complex | None) -> str:
    if root is None:
        return "-"
    return f"{signed(root.real, 6)} ± {number(root.imag, 6)}i" if root.imag else signed(root.real)


def _details(label: str, found: Stability, system: System, noisy: bool) -> str:
    paths = found.almost_sure
    formula = paths.formula if noisy and paths is not None else None
    body = lines(
        paragraph(" ".join(stability_sentences(found, noisy)), indent=2),
        _exponent_text(formula, system) if formula else "",
        _spread_text(found, system.names),
        _certificate_text(found.certificate),
    )
    return body and lines(f"At {_named(label)}:", body)


def _named(label: str) -> str:
    kind, _, count = label.partition(" ")
    return f"{kind} equilibrium {count}" if count else f"the {kind} equilibrium"


def _exponent_text(formula: str, system: System) -> str:
    name = "Almost-sure exponent"
    return formulas(indented(f"{name} = {formula}"), system, (name, formula))


def stability_sentences(found: Stability, noisy: bool) -> list[str]:
    note = joined(_drift_note(found), found.note, found.no_certificate)
    sentences = [_disagreement(found), *map(sentence, note.reasons)]
    if noisy and found.mean_square is not None and found.almost_sure is not None:
        note = joined(found.mean_square.note, found.almost_sure.note)
        sentences += [_limits(found.mean_square), *map(sentence, note.reasons)]
    return list(dict.fromkeys(filter(None, sentences)))


def _disagreement(found: Stability) -> str:
    if found.mean_square is None or found.almost_sure is None:
        return ""
    drift, square, paths = found.drift_stable, found.mean_square.stable, found.almost_sure.stable
    grows = "but the variance grows while deviations are small: rare paths stray far first."
    if paths and square is False:
        if drift is False:
            return f"The noise stabilises it. Almost every path returns, {grows}"
        return f"Almost every path returns, {grows}"
    if drift and paths is False:
        return "The noise destabilises it: almost every path moves away."
    if drift and square is False:
        return "It is stable without noise, but with noise the variance grows."
    return ""


def _limits(found: MeanSquare) -> str:
    if found.noise_margin == 0 or not found.noise_limits:
        return ""
    limits = [
        f"{limit.name} = {number(limit.value)}"
        for limit in found.noise_limits
        if limit.value is not None
    ]
    if not limits:
        return ""
    return f"With each noise on its own, mean-square stability ends at {', '.join(limits)}."


def _spread_text(found: Stability, names: Sequence[str]) -> str:
    if found.covariance is None:
        return ""
    variances = found.covariance.diagonal()
    deviations = [math.sqrt(abs(variance)) for variance in variances]
    heading = "If the noise is weak, paths fluctuate round it (linear noise approximation):"
    return indented(lines(heading, table(names, [("standard deviation", deviations)], 5)))


def _certificate_text(found: Certificate | None) -> str:
    if found is None:
        return ""
    if not found.verified or not found.text:
        return paragraph(f"No certificate. {said(found.note)}", indent=2)
    kind = "mean-square stability" if found.proves == "mean_square" else "stability without noise"
    heading = f"Lyapunov certificate of {kind}, verified in {found.arithmetic} arithmetic:"
    return lines(
        indented(lines(heading)), indented(found.text, 4), paragraph(said(found.note), indent=2)
    )
