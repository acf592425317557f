import pytest
from fuzz.foreign import ode_text, paper_text
from fuzz.run import read


@pytest.mark.parametrize("text", [ode_text, paper_text])
def test_damaged_foreign_files_are_read_or_refused(text):
    assert 0 < sum(bool(read(text(seed).encode())) for seed in range(30)) < 30
