#!/usr/bin/env bash
# emulate-arm.sh FOLDER [arm64|armhf] [PACKAGE...]: unpacks Debian Bookworm's Python for ARM into FOLDER.
# FOLDER/usr/bin/python then runs it under qemu. Needs mmdebstrap and qemu-user-static.
set -euo pipefail

root=$(realpath -m "$1") architecture=${2:-arm64}
packages=(python3 libstdc++6 libgomp1 "${@:3}")
if [[ $architecture == arm64 ]]; then emulator="qemu-aarch64-static -cpu cortex-a72"; else emulator="qemu-arm-static -cpu cortex-a15"; fi

mkdir -p "$root"
mmdebstrap --quiet --mode=chrootless --variant=extract --skip=check/qemu,check/chrootless --arch="$architecture" \
  --include="${packages[*]}" bookworm "$root"
# An absolute link would lead out of the folder, to the host's own file.
find "$root" -type l -lname '/*' -exec sh -c 'ln -sfn "$1$(readlink "$2")" "$2"' - "$root" {} \;
python3 -m compileall -q -x '/(test|lib2to3|pydoc_data)/' "$root/usr/lib/python3.11" # far quicker here than emulated

# Both back ends crash on the host's description of its processor. This is a Pi 4's.
mkdir -p "$root/proc"
for core in $(seq 0 $(($(nproc --all) - 1))); do
  printf '%s\t: %s\n' processor "$core" Features 'fp asimd evtstrm crc32 cpuid' 'CPU implementer' 0x41 \
    'CPU architecture' 8 'CPU variant' 0x0 'CPU part' 0xd08 'CPU revision' 3
  echo
done >"$root/proc/cpuinfo"

# -0 makes this script Python's own executable, so that its child processes are emulated too.
cat >"$root/usr/bin/python" <<END
#!/bin/sh
unset OPENBLAS_CORETYPE
exec $emulator -L "$root" -0 "\$0" "$root/usr/bin/python3.11" "\$@"
END
chmod +x "$root/usr/bin/python"
