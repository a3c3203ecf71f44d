#!/usr/bin/env bash
# Builds the C kernels for aarch64, as on a Jetson, and holds their results against this computer's.
# They run in Debian's arm64 Python under qemu-user, which is unpacked and never installed.
set -euo pipefail
cd "$(dirname "$0")/.."
for need in qemu-aarch64:qemu-user aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu; do
    command -v "${need%:*}" >/dev/null || { echo "this needs ${need%:*}: install ${need#*:}" >&2; exit 2; }
done
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod a+rx "$work"

mkdir -p "$work/lists/partial"
arm=(-o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State::Lists=$work/lists"
    -o Dir::State::Status=/dev/null -o "Dir::Cache=$work" -o APT::Sandbox::User="$(id -un)")
apt-get "${arm[@]}" -qq update
python=$(apt-cache "${arm[@]}" depends python3-minimal | sed -n '1,/python3\./s/.*\(python3\.[0-9]*\).*/\1/p')
(cd "$work" && apt-get "${arm[@]}" -qq download {,lib}"$python-minimal" "lib$python-dev" libc6 libexpat1 zlib1g)
for package in "$work"/*.deb; do dpkg-deb -x "$package" "$work/root"; done
[ -e "$work/root/lib" ] || ln -s usr/lib "$work/root/lib"

aarch64-linux-gnu-gcc -shared -fPIC -O3 -ffp-contract=off -I "$work/root/usr/include/$python" \
    -idirafter "$work/root/usr/include" $(find ihc_core -name '*.c') -lm -o "$work/_compiled.so"
PYTHONPATH=test .venv/bin/python tools/kernel_calls.py record "$work/calls"
PYTHONHOME=$work/root/usr PYTHONPATH=$work qemu-aarch64 -L "$work/root" "$work/root/usr/bin/$python" -S \
    tools/kernel_calls.py repeat "$work/calls"
