"""`check` and its result."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from epistab._api.model import Model, scenario_of
from epistab._api.records import AnalysedResult, Record, table_of
from epistab._engine.request import check_count, check_seed
from epistab._output.check.result import Checked, check_document, check_text
from epistab._output.progress import ProgressDisplay
from epistab._studies.claims import SAMPLES, check_claims, chosen_claims

if TYPE_CHECKING:
    import pandas


class Coverage(Record):
    """Of the points at which the conclusion is true, the share that meet the condition."""

    share: float | None
    interval: tuple[float, float] | None


class NoiseMargins(Record):
    """The factor on the noise at which the condition ends, and that at which stability does."""

    claimed: float | None
    exact: float | None


class Claim(Record):
    """The verdict on one claim, and the counterexample if it is refuted."""

    _SHOWN = ("name", "verdict", "proof", "tested", "tried")

    name: str
    statement: str
    variants: tuple[str, ...]
    verdict: str
    proof: str | None
    evidence: bool
    applies_here: bool | None
    holds_here: bool | None
    tried: int
    tested: int
    tested_converse: int | None
    held: int
    counterexample: dict[str, float] | None
    counterexample_state: dict[str, float] | None
    counterexample_start: dict[str, float] | None
    command: str | None
    coverage: Coverage | None
    noise_margin: NoiseMargins | None


class Check(AnalysedResult):
    """The verdict on each claim. Print it for sentences, or read `claims` for the numbers."""

    __slots__ = ("_checked",)

    claims: tuple[Claim, ...]
    samples: int
    seed: int

    def __init__(self, checked: Checked, /) -> None:
        self._checked = checked

    def __repr__(self) -> str:
        return check_text(self._checked)

    @property
    def refuted(self) -> tuple[str, ...]:
        """The names of the claims for which a counterexample was found."""
        return tuple(claim.name for claim in self.claims if claim.verdict == "refuted")

    def to_dict(self) -> dict[str, Any]:
        """What `epistab check --json` prints."""
        return check_document(self._checked)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each claim."""
        verdict = "verdict proof evidence applies_here holds_here tried tested held"
        return table_of(self.claims, f"name statement {verdict} counterexample note")


def check(
    model: Model,
    *,
    claims: str | Iterable[str] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: bool | Callable[[int, int], None] = False,
) -> Check:
    """Prove each of the model's claims, or those named, or else search for a counterexample.

    `samples` is the size of the even sample, which also sets the effort of the later stages.
    """
    scenario = scenario_of(model)
    check_seed(seed)
    check_count("samples", samples, 16, 2**17)
    seed, samples = int(seed or 0), int(samples or SAMPLES)
    chosen = chosen_claims(scenario, claims)
    with ProgressDisplay("Checking") as display:
        report = display.chosen(progress)
        findings = check_claims(chosen, seed, samples, report)
    return Check(Checked(scenario, findings, seed, samples))
