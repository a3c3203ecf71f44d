#!/bin/sh
# Names whatever `make setup` needs and this computer lacks.
python=${1:-python3}
status=0
missing() { echo "ihc needs $1" >&2; status=2; }

if ! command -v "$python" >/dev/null; then
    missing "Python 3.11 or newer: install python3, or run make PYTHON=/path/to/python"
elif ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    missing "Python 3.11 or newer, and $python is older: run make PYTHON=/path/to/python"
else
    "$python" -c 'import ensurepip, venv' 2>/dev/null ||
        missing "Python's venv module: install python3-venv"
    [ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
        missing "Python's headers: install python3-dev"
fi
command -v "${CXX:-c++}" >/dev/null || missing "a C++ compiler: install g++"
exit $status
