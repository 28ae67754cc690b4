"""Run studies, and write the tables that the manual includes.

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
from itertools import pairwise
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

HERE = Path(__file__).parent
RESULTS = HERE.parent / "doc" / "results"


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}"


def table(rows):
    """Return the lines of a simple table, without the columns that no row fills."""
    columns = [
        [heading, *(row[heading] for row in rows)]
        for heading in rows[0]
        if any(row[heading] for row in rows)
    ]
    # A subject stands once. A line with a blank first cell would continue the last.
    subjects = pairwise([None, *columns[0]])
    columns[0] = [".." if cell in ("", above) else cell for above, cell in subjects]
    # Unescaped, "C. elegans" is the third item of a list.
    columns[0] = [re.sub(r"^(\w)\. ", r"\1\\. ", cell) for cell in columns[0]]
    widths = [max(map(len, column)) for column in columns]
    # The last column may run past its rule.
    widths[-1] = min(widths[-1], max(len(columns[-1][0]), 20))
    rule = "  ".join("=" * width for width in widths)
    header, *body = (
        "  ".join(map(str.ljust, cells, widths)).rstrip()
        for cells in zip(*columns, strict=True)
    )
    return [rule, header, rule, *body, rule]


def section(name, study, figures):
    """Return the study as a section of the manual."""
    lines = [study.TITLE, "-" * len(study.TITLE), "", study.__doc__.strip(), ""]
    where = f", on {machine()}" * name.startswith("speed")
    lines += [f"Study: ``{name}``{where}.", ""]
    lines += table([figure.row() for figure in figures])
    return "\n".join(lines) + "\n"


def in_manual(name):
    pages = RESULTS.parent.rglob("*.rst")
    return any(f"results/{name}.rst" in page.read_text("utf-8") for page in pages)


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
        if figures and in_manual(name) and not options.dry_run:
            RESULTS.mkdir(exist_ok=True)
            (RESULTS / f"{name}.rst").write_text(section(name, study, figures), "utf-8")


if __name__ == "__main__":
    main()
