#!/usr/bin/env bash
# Runs the offline tests that depend most on libraries, in an environment of their own.
# Usage: check_libraries.sh oldest|locked PYTHON [arguments for pytest]
# "oldest" takes the oldest libraries that pyproject.toml allows, and "locked" takes those that the
# lock file has for that Python.
set -euo pipefail
cd "$(dirname "$0")/.."
versions=$1 python=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$python" - >"$work/needed.txt" <<'EOF'
import tomllib
with open("pyproject.toml", "rb") as file:
    print(*tomllib.load(file)["project"]["dependencies"], sep="\n")
EOF
case $versions in
    oldest) sed -E 's/>=([0-9]+)(,|$)/>=\1.0\2/; s/>=([0-9]+\.[0-9]+).*/==\1.*/' "$work/needed.txt" ;;
    locked) grep -oE '^[a-z][^\\]*' requirements.lock ;;
    *) echo "$versions is neither oldest nor locked" >&2 && exit 2 ;;
esac >"$work/versions.txt"

"$python" -m venv --without-pip "$work/env"
.venv/bin/pip --python "$work/env/bin/python" install --quiet --no-compile \
    -r "$work/needed.txt" -c "$work/versions.txt" pytest hypothesis imageio-ffmpeg
[ $# -gt 0 ] || set -- test/core/recordings/test_{sources,can_logs,video_metadata}.py test/core/vision \
    test/core/canbus test/core/stages/{headlamp,classifier} -k "not memory and not bridge"
"$work/env/bin/python" -m pytest -q -p no:cacheprovider "$@"
