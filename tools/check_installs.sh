#!/usr/bin/env bash
# Runs ihc from a wheel and from a colcon build, both outside the checkout.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST ROS_DOMAIN_ID=$((20 + $$ % 80))

mkdir "$work/source"
git ls-files --cached --others --exclude-standard -z | tar --null -T - -c | tar -x -C "$work/source"
cd "$work"
echo '{duration_s: 0.5, camera: {width: 480, height: 270}, vehicles: [{distance_m: 90}]}' >road.yaml
"$checkout/.venv/bin/ihc" sim road.yaml --frames --out drive >/dev/null

finds_the_car() {
    timeout 240 "$@" drive/images --speed 80 --out out --overwrite
    grep -q '"oncoming"' out/frames.jsonl
}

"$checkout/.venv/bin/pip" wheel --quiet --no-deps --no-build-isolation ./source
"$checkout/.venv/bin/python" -m venv env
sed -n 's/ *\\$//; /^[a-z]/p' source/requirements.lock >versions.txt
env/bin/pip install --quiet --no-compile --constraint versions.txt "ihc[ros] @ file://$(echo "$work"/ihc-*.whl)"
finds_the_car env/bin/ihc replay
finds_the_car env/bin/ihc run

# What is left is a ROS environment without ihc.
env/bin/pip uninstall --quiet --yes ihc
rm -r env/share/ihc env/lib/python3*/site-packages/ihc env/lib/libihc*
mkdir build
(cd source && "$work/env/bin/python" -c '
import sys, pathlib, ihc_nodes.starting.message_build as build
build.colcon_build(*map(pathlib.Path, sys.argv[1:]))' "$work/source" "$work/build" "$work/install")

# As with apt's ros2, the shell's Python has none of our libraries, and the environment is not active.
"$checkout/.venv/bin/python" -m venv --without-pip bare
set +u
source bare/bin/activate
source install/local_setup.sh
finds_the_car ihc run
python - "$work/env/bin/python" <<'EOF'
import pathlib, sys
from ihc_nodes.starting import launch_arguments, launch_request
given = dict.fromkeys(launch_arguments.CAR, "")
plan = launch_request.ask_for_plan("ihc_nodes.starting.launch_plan:car", given, pathlib.Path("build").resolve())
assert repr(sys.argv[1]) in str(plan) and repr(sys.executable) not in str(plan), plan
EOF
echo "ihc runs from a wheel, and from a colcon build whose Python is not the launcher's"
