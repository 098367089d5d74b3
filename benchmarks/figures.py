"""Measure the controllers and rewrite the table in each one's page.

    python benchmarks/figures.py RECORDINGS [CONTROLLER...]

RECORDINGS is the folder of public recordings that docs/development.md describes.
"""

import importlib
import re
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGES = HERE.parent / "docs" / "controllers"
MARKED = re.compile(r"(<!-- figures -->\n).*?(<!-- /figures -->)", re.DOTALL)


def rewrite(name: str, recordings: Path) -> None:
    table = importlib.import_module(f"controllers.{name}").table(recordings).strip()
    page = PAGES / f"{name}.md"
    text = MARKED.sub(lambda found: f"{found[1]}{table}\n{found[2]}", page.read_text("utf-8"))
    page.write_text(text, "utf-8", newline="\n")
    print(f"## {name}\n\n{table}\n", flush=True)


if __name__ == "__main__":
    known = sorted(page.stem for page in PAGES.glob("*.md"))
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir() or set(sys.argv[2:]) - set(known):
        sys.exit(f"{__doc__}\nThe controllers are {', '.join(known)}.")
    for controller in sys.argv[2:] or known:
        rewrite(controller, Path(sys.argv[1]))
