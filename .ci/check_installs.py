"""Install lifesql from a built wheel and from a git URL, each in a new environment, and run it from elsewhere."""

import csv
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WEST_AFRICA_E0 = 48.841861  # as published: data/west_africa_1975_published.csv


def output_of(*command: str | Path, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(requirement: str, folder: Path) -> None:
    venv.create(folder, with_pip=True)
    output_of(folder / "bin/pip", "install", "--quiet", requirement, folder=folder)
    run = (folder / "bin/lifesql", "run")
    sample = ROOT / "data/west_africa_1975.csv"
    printed = output_of(*run, sample, "--ax-unit=fraction", "--print=life_expectancy", folder=folder)
    e0 = float(next(csv.DictReader(printed.splitlines()))["ex"])
    if abs(e0 - WEST_AFRICA_E0) > 1e-6:
        sys.exit(f"{requirement}: e0 is {e0}, not {WEST_AFRICA_E0}")
    output_of(*run, ROOT / "data/synthetic_panel.csv", "--db=panel.duckdb", "--intervals", folder=folder)
    print(f"ok: {requirement}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        output_of(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT, folder=scratch)
        check(str(next(scratch.glob("*.whl"))), scratch / "wheel")
        check(f"git+{ROOT.as_uri()}", scratch / "git")


if __name__ == "__main__":
    main()
