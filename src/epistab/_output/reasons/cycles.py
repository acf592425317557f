"""The sentences that concern seasons, pulses and cycles of the uninfected."""

from epistab._output.reasons.wording import Sentences

SENTENCES: Sentences = {}
