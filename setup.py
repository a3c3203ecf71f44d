"""Tells pip where the shared files go. Everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

shared = [("share/ihc", ["package.xml", "CMakeLists.txt"])]
for top in ("config", "launch", "msg", "resource"):
    files = [p for p in Path(top).rglob("*") if p.is_file() and "__pycache__" not in p.parts]
    shared += [(f"share/ihc/{file.parent.as_posix()}", [file.as_posix()]) for file in sorted(files)]

setup(data_files=shared)
