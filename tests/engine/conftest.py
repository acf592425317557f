import pytest

from epistab._engine.native.jit import current_target


@pytest.fixture
def use_cpu(monkeypatch):
    def use(level):
        monkeypatch.delenv("EPISTAB_CPU", raising=False)
        if level == "avx2" and "+avx2" not in current_target().features:
            pytest.skip("this processor has no AVX2")
        monkeypatch.setenv("EPISTAB_CPU", level)

    return use
