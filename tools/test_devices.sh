#!/usr/bin/env bash
# Runs pytest on test/devices in an emulated guest with Debian's kernel, which has real SocketCAN and
# V4L2. The guest sees this computer's programs and the checkout read-only, and has no network.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin
modules="virtio_pci 9pnet_virtio 9p can_raw vcan kvaser_pci sch_plug"
later_modules="vivid"

for need in qemu-system-x86_64:qemu-system-x86 busybox:busybox-static cpio:cpio depmod:kmod tc:iproute2; do
    command -v "${need%:*}" >/dev/null || { echo "the guest needs ${need%:*}: install ${need#*:}" >&2; exit 2; }
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The kernel is unpacked and never installed. Only the modules that the tests use are kept.
kept=$PWD/.venv/guest-$(echo "$modules $later_modules" | cksum | cut -d' ' -f1)
if [ ! -d "$kept" ]; then
    package=$(apt-cache depends linux-image-amd64 2>/dev/null | sed -n 's/.*Depends: \(linux-image-.*\)/\1/p')
    [ -n "$package" ] || { echo "the guest needs Debian's linux-image-amd64: run apt-get update" >&2; exit 2; }
    (cd "$work" && apt-get download -qq "$package" && dpkg-deb -x ./*.deb kernel)
    [ -d "$work/kernel/lib" ] || ln -s usr/lib "$work/kernel/lib"
    version=$(ls "$work/kernel/lib/modules")
    depmod -b "$work/kernel" "$version"
    mkdir -p "$work/kept/modules"
    cp "$work/kernel/boot/vmlinuz-$version" "$work/kept/vmlinuz"
    for module in $modules $later_modules; do
        modprobe -d "$work/kernel" -S "$version" --show-depends "$module" | awk '$1 == "insmod" {print $2}'
    done | sort -u | xargs cp -t "$work/kept/modules"
    mv "$work/kept" "$kept"
fi

root=$work/root
mkdir -p "$root"/{boot,dev,proc,sys,tmp,etc,guest/lib/modules}
cp "$(command -v busybox)" "$root/boot/busybox"
version=$(modinfo -F vermagic "$kept"/modules/vcan.ko* | cut -d' ' -f1)
cp -r "$kept/modules" "$root/guest/lib/modules/$version"
depmod -b "$root/guest" "$version" 2>/dev/null
cp -a /etc/ld.so.cache /etc/alternatives "$root/etc"
echo 'root:x:0:0::/tmp:/bin/sh' >"$root/etc/passwd"
for folder in bin sbin lib lib64; do ln -s "usr/$folder" "$root/$folder"; done

python=$(.venv/bin/python -c 'import sys; print(sys.base_prefix)')
shares=() mounts=""
for folder in /usr "$python" "$PWD" ${IHC_DATA:+"$IHC_DATA"}; do
    [[ $folder == /usr* && -n $mounts ]] && continue
    tag=share${#shares[@]}
    shares+=(-virtfs "local,path=$folder,mount_tag=$tag,security_model=none,readonly=on,multidevs=remap")
    mounts+="mkdir -p '$folder'; mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 $tag '$folder'"$'\n'
done

cat >"$root/init" <<EOF
#!/boot/busybox sh
/boot/busybox --install -s /boot
export PATH=/boot
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev
mkdir /dev/shm /dev/pts; mount -t devpts devpts /dev/pts
$(for module in $modules; do modprobe -d "$root/guest" -S "$version" --show-depends "$module"; done |
    awk '!seen[$2]++' | sed "s|$root||")
$mounts
export PATH=/usr/sbin:/usr/bin:/boot HOME=/tmp LANG=C.UTF-8 IHC_DATA='${IHC_DATA:-}' IHC_GUEST=1
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PYTHONDONTWRITEBYTECODE=1
ip link set lo up
cd '$PWD'
.venv/bin/python -m pytest -p no:cacheprovider --color=no --confcutdir test/devices -o testpaths=test/devices ${*@Q}
echo "guest status \$?"
/boot/poweroff -f
EOF
chmod +x "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$work/initramfs"

# The guest cannot write byte code, and compiling is slow there.
.venv/bin/python -m compileall -q ihc_core ihc_nodes ihc_lab test/support
# can0 and can1 are two controllers on one bus, and can2 and can3 on another.
timeout --foreground 600 qemu-system-x86_64 -accel tcg -cpu max -m 2048 -nic none -display none \
    -serial stdio -monitor none -no-reboot -kernel "$kept/vmlinuz" -initrd "$work/initramfs" \
    -append "console=ttyS0 loglevel=1 panic=-1 mitigations=off" "${shares[@]}" \
    -object can-bus,id=lamps -device kvaser_pci,canbus=lamps -device kvaser_pci,canbus=lamps \
    -object can-bus,id=car -device kvaser_pci,canbus=car -device kvaser_pci,canbus=car \
    </dev/null | tee "$work/console"
grep -q '^guest status 0' "$work/console"
