"""A target for atheris, which mutates model files in search of new branches of the reader.

cd tests && python -m fuzz.guided -max_total_time=300 -timeout=15 -artifact_prefix=/tmp/
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["epistab"], enable_loader_override=False):
    from fuzz.models import model_text
    from fuzz.run import read

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for seed in range(100):
            Path(corpus, str(seed)).write_bytes(model_text(seed).encode())
        atheris.Setup([*sys.argv, corpus], read)
        atheris.Fuzz()
