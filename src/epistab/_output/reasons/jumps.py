"""The sentences that concern compensated jumps and their marks."""

from epistab._output.reasons.wording import Sentences

SENTENCES: Sentences = {}
