"""Install the package by each route into a clean environment, and run smoke.py there.

Usage: python tests/release/install.py [sdist] [wheel] [git] [oldest] [built]

"oldest" is the wheel beside the oldest dependencies that pyproject.toml allows. "git"
installs the last commit. "built" copies the checkout, with the kernels that it
already has, beside the oldest dependencies, and so compiles nothing.
"""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ROUTES = ("sdist", "wheel", "git", "oldest")


def run(*command, folder):
    subprocess.run(command, check=True, cwd=folder)


def oldest_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return [need.split(",")[0].replace(">=", "==") for need in project["dependencies"]]


def distributions(folder):
    # With no flags, build makes the sdist and then the wheel from that sdist.
    command = sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT
    run(*command, folder=folder)
    (sdist,), (wheel,) = folder.glob("*.tar.gz"), folder.glob("*.whl")
    return {
        "sdist": [sdist],
        "wheel": [wheel],
        "oldest": [wheel, *oldest_dependencies()],
    }


def main(routes, folder):
    requirements = {"git": [f"git+{ROOT.as_uri()}"], "built": oldest_dependencies()}
    if set(routes) - requirements.keys():
        requirements.update(distributions(folder))
    for route in routes:
        print(f"== {route}", flush=True)
        run(sys.executable, "-m", "venv", route, folder=folder)
        python = folder / route / "bin" / "python"
        run(python, "-m", "pip", "install", "-q", *requirements[route], folder=folder)
        if route == "built":
            (packages,) = (folder / route).glob("lib/*/site-packages")
            shutil.copytree(ROOT / "sklearn_sbm", packages / "sklearn_sbm")
        run(python, "-I", Path(__file__).with_name("smoke.py"), folder=folder)


if __name__ == "__main__":
    if set(sys.argv[1:]) - {*ROUTES, "built"}:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:] or ROUTES, Path(scratch))
