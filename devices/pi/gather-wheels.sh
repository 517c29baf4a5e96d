#!/usr/bin/env bash
# gather-wheels.sh FOLDER PYTHON_VERSION BITS: fills FOLDER with all that install.sh needs on a Pi without a network.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
folder=$1 version=$2 bits=$3
pip=("${PYTHON:-python3}" -m pip --quiet)

rm -rf "$folder/wheels"
"${pip[@]}" wheel --no-deps --wheel-dir "$folder/wheels" "$here/../.."
if ((bits == 64)); then
  machine=aarch64 wanted=("$(echo "$folder"/wheels/cardiomotif-*.whl)[device]")
else
  machine=armv7l wanted=(--requirement "$here/requirements-32bit.txt")
fi
platforms=("--platform=linux_$machine" "--platform=manylinux2014_$machine")
for glibc in {17..36}; do platforms+=("--platform=manylinux_2_${glibc}_$machine"); done # up to Bookworm's
"${pip[@]}" download --dest "$folder/wheels" --only-binary :all: --python-version "$version" "${platforms[@]}" "${wanted[@]}"

cp "$here"/{install.sh,cardiomotif-address,cardiomotif.default,cardiomotif.service,requirements-32bit.txt} "$folder"
echo "$version $bits" >"$folder/wheels/target"
echo "Copy $folder to the Pi, and run 'sudo ./install.sh' in it."
