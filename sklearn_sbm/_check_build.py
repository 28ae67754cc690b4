"""Say how to build the package if its kernels are not compiled."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parent

for _source in _PACKAGE.glob("*/*.pyx"):
    if find_spec(f"{__package__}.{_source.parent.name}.{_source.stem}") is None:
        raise ImportError(
            f"The kernels of sklearn_sbm in {_PACKAGE} are not compiled for this "
            f"Python. In {_PACKAGE.parent}, run `make demo`, or build in place with "
            "`pip install -e .`. If you have installed the package already, leave "
            "that folder, which hides the installed copy."
        )
