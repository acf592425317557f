"""Runs the commands under "Figures" on each paper's page. They write into figures/."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

_BLOCK = re.compile(r"^## Figures$.*?^```sh not-run$(.*?)^```$", re.MULTILINE | re.DOTALL)


def commands(page):
    (block,) = _BLOCK.findall(page.read_text(encoding="utf-8"))
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]


def main():
    Path("figures").mkdir(exist_ok=True)
    for page in sorted(Path(__file__).parent.glob("*.md")):
        for words in commands(page):
            print(shlex.join(words), flush=True)
            subprocess.run([sys.executable, "-m", *words], check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    main()
