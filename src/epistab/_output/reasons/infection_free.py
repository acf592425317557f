"""The sentences that concern the regime that the uninfected reach."""

from epistab._output.reasons.wording import Sentences

SENTENCES: Sentences = {}
