"""Run studies, and write their tables into the manual.

python -m benchmarks speed             # every speed_*.py; run nothing beside it
python -m benchmarks accuracy          # every accuracy_*.py: the papers' figures
python -m benchmarks speed_logistic    # one study
"""

import argparse
import importlib
import os
import platform
import re
import warnings
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

HERE = Path(__file__).parent
RESULTS = HERE.parent / "doc" / "results"


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"


def section(name, study, figures):
    """Return the study as a section of the manual."""
    rows = [figures[0].row().keys(), *(figure.row().values() for figure in figures)]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    cells = [
        f"   {'* -' if column == 0 else '  -'} {cell}".rstrip()
        for row in zip(*columns, strict=True)
        for column, cell in enumerate(row)
    ]
    lines = [study.TITLE, "-" * len(study.TITLE), "", study.__doc__.strip(), ""]
    lines += [f"Written by ``python -m benchmarks {name}`` on {machine()}.", ""]
    lines += [".. list-table::", "   :header-rows: 1", "", *cells]
    return "\n".join(lines) + "\n"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("studies", nargs="+", help="names, or their beginnings")
    parser.add_argument(
        "--dry-run", action="store_true", help="print, but write nothing"
    )
    options = parser.parse_args()
    known = sorted(
        path.stem
        for kind in ("speed", "accuracy")
        for path in HERE.glob(f"{kind}_*.py")
    )
    names = [name for name in known if name.startswith(tuple(options.studies))]
    if not names:
        parser.error(f"no such study; choose from {', '.join(known)}")
    # Timings use short chains on purpose.
    warnings.simplefilter("ignore", ConvergenceWarning)
    for name in names:
        study = importlib.import_module(f"benchmarks.{name}")
        print(f"== {study.TITLE}", flush=True)
        figures = []
        with threadpool_limits(1):
            for figure in study.figures():
                figures.append(figure)
                print(" | ".join(figure.row().values()), flush=True)
        if figures and not options.dry_run:
            RESULTS.mkdir(exist_ok=True)
            (RESULTS / f"{name}.rst").write_text(section(name, study, figures), "utf-8")


if __name__ == "__main__":
    main()
