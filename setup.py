"""Compile the kernels. The package's metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("sklearn_sbm")
CHECK_BOUNDS = os.environ.get("SKLEARN_SBM_BOUNDSCHECK") == "1"
# These let loops vectorise and, unlike -ffast-math, leave NaN alone.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        depends=[header.as_posix() for header in sorted(PACKAGE.rglob("*.h"))],
        include_dirs=[np.get_include(), str(PACKAGE / "_core"), str(source.parent)],
        library_dirs=[str(Path(np.__file__).parent / "random" / "lib")],
        libraries=["npyrandom"] + ([] if sys.platform == "win32" else ["m"]),
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=[] if sys.platform == "win32" else FLAGS,
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]
# One copy of Cython's support for memoryviews, instead of one in every kernel.
SHARED = "sklearn_sbm._core._cython_support"
extensions.append(Extension(SHARED, [SHARED.replace(".", "/") + ".c"]))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECK_BOUNDS else "build/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECK_BOUNDS,
            "wraparound": False,
            "initializedcheck": CHECK_BOUNDS,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
