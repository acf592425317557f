"""Long-run measures: time averages, the stationary law, bounds on |X|, passages and V."""

from epistab._studies.measures.results import Measured, Question
from epistab._studies.measures.study import count_extinct, measure

__all__ = ["Measured", "Question", "count_extinct", "measure"]
