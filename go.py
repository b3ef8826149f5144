"""Run cttH from a checkout, after setting up .venv if that is needed.

python go.py run designs/mm1.toml   any ctth command
python go.py test                   the tests; --quick and other arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("CTTH_VENV") or CHECKOUT / ".venv")
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra):
    """Once for each extra and each state of pyproject.toml."""
    state = hashlib.sha256((CHECKOUT / "pyproject.toml").read_bytes() + bytes(CHECKOUT))
    stamp = ENVIRONMENT / f"installed-{extra}-{state.hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing cttH into {ENVIRONMENT}. This is needed once.", file=sys.stderr)
    if not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f"{CHECKOUT}[{extra}]"], stdout=sys.stderr):
        sys.exit("The installation failed: see pip's message above.")
    stamp.touch()


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("cttH needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("test")
        return subprocess.call(
            [PYTHON, "-m", "pytest", "-n", "auto", "--dist", "worksteal", *arguments[1:]],
            cwd=CHECKOUT,
        )
    install("examples")
    return subprocess.call([PYTHON, "-m", "cttH", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
