"""Set myoflow up in a private environment, then run its tests or one of its commands.

python start.py demo     set up, and run any myoflow command
python start.py test     set up, and run the tests; further arguments go to pytest
python start.py lint     set up, and run ruff and pyright
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")


def set_up(extras: str) -> None:
    """Install once for each set of extras, and again when the requirements change."""
    stamp = ENVIRONMENT / f"installed-{extras or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing myoflow into {ENVIRONMENT}. This takes a few minutes.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")) and call(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    target = f".[{extras}]" if extras else "."
    if call(PYTHON, "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", target):
        sys.exit("The installation failed; pip's message is above. Check the network and retry.")
    stamp.write_text(wanted, encoding="ascii")


def call(*command: object, folder: Path = ROOT) -> int:
    process = subprocess.Popen([str(word) for word in command], cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue  # The command got it too, and may need time to make a device safe.


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("myoflow needs Python 3.11 or newer. Install one, and run this with it.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        set_up("test")
        workers = min(os.cpu_count() or 1, 4)
        return call(PYTHON, "-m", "pytest", "-q", "-n", workers, *arguments[1:])
    if arguments[0] == "lint":
        set_up("test,lint")
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["pyright"])
        return max(call(PYTHON, "-m", *check) for check in checks)
    set_up("")
    return call(PYTHON, "-P", "-m", "myoflow", *arguments, folder=Path.cwd())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
