#!/usr/bin/env bash
# Runs the offline tests that depend most on libraries, on the oldest ones that pyproject.toml allows.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

.venv/bin/python - >"$work/oldest.txt" <<'EOF'
import re, tomllib
with open("pyproject.toml", "rb") as file:
    for needed in tomllib.load(file)["project"]["dependencies"]:
        name, major, minor = re.match(r"([\w-]+)>=(\d+)(?:\.(\d+))?", needed).groups("0")
        print(f"{name}=={major}.{minor}.*")
EOF
.venv/bin/python -m venv --without-pip "$work/env"
.venv/bin/pip --python "$work/env/bin/python" install --quiet --no-compile -r "$work/oldest.txt" \
    pytest hypothesis imageio-ffmpeg
[ $# -gt 0 ] || set -- test/core/recordings/test_{sources,can_logs}.py test/core/vision test/core/canbus \
    test/core/stages/{headlamp,classifier} -k "not memory and not bridge"
"$work/env/bin/python" -m pytest -q -p no:cacheprovider "$@"
