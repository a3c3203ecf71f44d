"""Tells pip about the shared files and the one compiled module. The rest is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

shared = [("share/ihc", ["package.xml", "CMakeLists.txt"])]
for top in ("config", "launch", "msg", "srv", "resource"):
    files = [p for p in Path(top).rglob("*") if p.is_file() and "__pycache__" not in p.parts]
    shared += [(f"share/ihc/{file.parent.as_posix()}", [file.as_posix()]) for file in sorted(files)]

# Optional: without a C compiler the plain NumPy kernels run instead.
kernels = Extension(
    "ihc_core.vision.kernels._compiled",
    sorted(file.as_posix() for file in Path("ihc_core").rglob("*.c")),
    depends=sorted(file.as_posix() for file in Path("ihc_core").rglob("*.h")),
    # Python's own -fwrapv keeps loops from vectorising, and aarch64's fused sums round differently.
    extra_compile_args=["-O3", "-fno-wrapv", "-ffp-contract=off"],
    optional=True,
)
setup(data_files=shared, ext_modules=[kernels])
