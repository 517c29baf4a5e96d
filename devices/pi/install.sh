#!/usr/bin/env bash
# Installs cardiomotif on Raspberry Pi OS, and starts the station. Run it again to upgrade.
#
#   sudo ./install.sh [--device zero2w|pi4|pi5] [--model FILE.cmb]... [--plugin FILE.whl]... [--no-station] [--root FOLDER]
#
# Beside a folder `wheels`, as `make wheels` leaves it, it needs no network. In a checkout it installs that checkout.
# --root puts every file under FOLDER and leaves the system's packages, users and services alone.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3}
device='' root='' station=yes models=() plugins=()

fail() { echo "install.sh: $*" >&2; exit 1; }

while (($#)); do
  case $1 in
    --device) device=${2:?--device needs a name} && shift ;;
    --model) models+=("${2:?--model needs a file}") && shift ;;
    --plugin) plugins+=("${2:?--plugin needs a wheel}") && shift ;;
    --root) root=$(realpath -m "${2:?--root needs a folder}") && shift ;;
    --no-station) station= ;;
    -h | --help) sed -n '2,7s/^# \?//p' "$0" && exit ;;
    *) fail "unknown option '$1'. See --help." ;;
  esac
  shift
done

[[ $device =~ ^(zero2w|pi4|pi5|)$ ]] || fail "--device is zero2w, pi4 or pi5, not '$device'."
for file in "${models[@]}" "${plugins[@]}"; do [[ -f $file ]] || fail "$file: there is no such file."; done
[[ $root || $EUID == 0 ]] || fail "run it with sudo."
[[ $(uname -m) != armv6l ]] || fail "the first Pi and the first Zero have no TFLite. Use a Zero 2 W or later."
# Python's own word size, since a 32-bit system on a Pi 4 or 5 runs a 64-bit kernel.
read -r minor bits < <("$python" -c 'import struct, sys; print(sys.version_info[1], 8 * struct.calcsize("P"))')
((minor >= 11)) || fail "it needs Python 3.11 or later, as in Raspberry Pi OS Bookworm; this is 3.$minor."
((bits == 64 || minor == 11)) || fail "on 32 bits it needs Bookworm, for tflite-runtime. Or use the 64-bit system."

libraries=(python3-venv libportaudio2)
((bits == 64)) || libraries+=(libavformat59 libheif1 liblcms2-2 libopenblas0 libsndfile1 libswscale6 libwebpdemux2)
if [[ -d $here/wheels ]]; then
  [[ $(<"$here/wheels/target") == "3.$minor $bits" ]] ||
    fail "these wheels are for another system. Run: make wheels PI_PYTHON=3.$minor PI_BITS=$bits"
  package=$(echo "$here"/wheels/cardiomotif-*.whl) source=(--no-index --find-links "$here/wheels")
  dpkg --status "${libraries[@]}" >/dev/null 2>&1 || echo "Some of these are missing, and may be needed: ${libraries[*]}"
else
  package=$(realpath "$here/../..") source=(--prefer-binary)
  [[ -f $package/pyproject.toml ]] || fail "run it from a checkout, or from the folder that 'make wheels' makes."
  [[ $root ]] || { apt-get update -qq && apt-get install -y -qq --no-install-recommends "${libraries[@]}"; }
fi

# Each install gets a new folder, and the old one serves until the new one has passed its checks.
umask 022
home=$root/opt/cardiomotif
mkdir -p "$home"
release=$(mktemp -d "$home/release-XXXXXX")
trap 'rm -rf "$release"' EXIT
chmod 755 "$release"
"$python" -m venv "$release"
# /tmp may be in memory, of which a Zero 2 W has too little.
pip_install() { TMPDIR=/var/tmp "$release/bin/python" -m pip install --quiet --no-cache-dir "${source[@]}" "$@"; }
echo "Installing. On a Zero 2 W this takes some minutes."
if ((bits == 64)); then
  pip_install "${package}[device]"
else
  pip_install --requirement "$here/requirements-32bit.txt"
  pip_install --no-deps "$package"
fi
# Plug-ins stay through an upgrade, as the models that need them do, unless others are given.
shopt -s nullglob
((${#plugins[@]})) || plugins=("$home"/current/plugins/*.whl)
if ((${#plugins[@]})); then
  install -D -m 644 -t "$release/plugins" "${plugins[@]}"
  pip_install --no-deps "${plugins[@]}"
fi
check() { CARDIOMOTIF_DEVICE=$device "$release/bin/cardiomotif" doctor "$@" || fail "a check failed, so nothing was changed."; }
((${#models[@]} == 0)) || check "${models[@]}"
check

trap - EXIT
ln -sfn "${release##*/}" "$home/current"
mkdir -p "$root/usr/local/bin" "$root/etc/default" "$root/etc/systemd/system"
ln -sfn "$home/current/bin/cardiomotif" "$root/usr/local/bin/cardiomotif"
install -m 755 "$here/cardiomotif-address" "$root/usr/local/bin/"
install -m 644 "$here/cardiomotif.service" "$root/etc/systemd/system/"

settings=$root/etc/default/cardiomotif
[[ -e $settings ]] || install -m 644 "$here/cardiomotif.default" "$settings"
[[ -z $device ]] || sed -i "s/^CARDIOMOTIF_DEVICE=.*/CARDIOMOTIF_DEVICE=$device/" "$settings"
if ((${#models[@]})); then
  options=
  for number in "${!models[@]}"; do
    install -D -m 644 "${models[number]}" "$home/models/$number.cmb"
    options+="${options:+ }--model /opt/cardiomotif/models/$number.cmb"
  done
  sed -i "s|^STATION_MODELS=.*|STATION_MODELS=\"$options\"|" "$settings"
fi

if [[ $station && -z $root ]]; then
  id cardiomotif >/dev/null 2>&1 || useradd --system --no-create-home --shell /usr/sbin/nologin cardiomotif
  install -d -m 700 -o cardiomotif -g cardiomotif /var/lib/cardiomotif
  cardiomotif-address # first, so that it and the service do not both make a token
  systemctl daemon-reload
  systemctl enable --quiet cardiomotif
  systemctl restart cardiomotif
elif [[ -z $root ]]; then
  systemctl try-restart cardiomotif # one from an earlier install, whose files are about to go
fi
find "$home" -maxdepth 1 -name 'release-*' ! -name "${release##*/}" -exec rm -rf {} +
echo "Installed.${station:+ 'sudo cardiomotif-address' shows the QR code of the station.}"
