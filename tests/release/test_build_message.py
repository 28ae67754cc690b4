import shutil
import subprocess
import sys
from pathlib import Path

import sklearn_sbm


def test_an_uncompiled_checkout_says_how_to_build(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    source = Path(sklearn_sbm.__file__).parent
    shutil.copytree(source, tmp_path / "sklearn_sbm", ignore=compiled)
    command = [sys.executable, "-c", "import sklearn_sbm"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "are not compiled" in result.stderr
    assert "make demo" in result.stderr
