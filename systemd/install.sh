#!/bin/sh
# Installs or upgrades the service on Debian 12, Ubuntu 24.04 or later. Settings and products are left as they are.
set -eu
cd "$(dirname "$0")/.."
umask 022

if [ $# -gt 0 ]; then
  echo "Usage: sudo $0. It takes no options; see docs/install.md." >&2
  exit 2
elif [ "$(id -u)" -ne 0 ]; then
  echo "This installs a system service: run it as sudo $0" >&2
  exit 1
elif ! command -v apt-get >/dev/null; then
  echo "This system has no apt-get: follow the steps in docs/install.md by hand." >&2
  exit 1
fi

# Recommended packages would bring SoapySDR's network modules, which search the LAN.
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends \
  python3-venv python3-soapysdr soapysdr-tools soapysdr-module-airspy soapysdr-module-bladerf \
  soapysdr-module-hackrf soapysdr-module-lms7 soapysdr-module-rtlsdr soapysdr-module-uhd uhd-host bladerf

# A bladeRF cannot start without an FPGA image. These packages, where the system has them, download it from Nuand.
if grep -qs 2cf0 /sys/bus/usb/devices/*/idVendor; then
  for image in bladerf-fpga-hostedxa4 bladerf-fpga-hostedxa9 bladerf-fpga-hostedx40 bladerf-fpga-hostedx115; do
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "$image" >/dev/null 2>&1 \
      || echo "$image cannot be installed. If your bladeRF needs it, see docs/radios.md." >&2
  done
fi

# The system's Python, because SoapySDR's binding is built for that one.
if ! /usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
  echo "grbstation needs Python 3.11 or later, but this system has $(/usr/bin/python3 -V). Use the Dockerfile." >&2
  exit 1
fi
/usr/bin/python3 -m venv /opt/grbstation
/opt/grbstation/bin/pip install --quiet --no-cache-dir .
ln -sf /opt/grbstation/bin/grbstation /usr/local/bin/grbstation
cp -r config docs /opt/grbstation/

install -D -m 644 systemd/grbstation.service /etc/systemd/system/grbstation.service
install -D -m 644 systemd/grbstation.sysusers /etc/sysusers.d/grbstation.conf
install -D -m 644 systemd/60-grbstation.rules /etc/udev/rules.d/60-grbstation.rules
systemd-sysusers grbstation.conf
[ -e /etc/grbstation/station.yaml ] || install -D -m 644 config/one-sdr.yaml /etc/grbstation/station.yaml
grbstation check-config /etc/grbstation/station.yaml

# Into the service's own cache and as its user, so that it never waits for the compiler at the dish.
echo "Compiling for this processor. It takes a few minutes."
install -d -o grbstation -g grbstation /var/cache/grbstation
(cd / && CACHE_DIRECTORY=/var/cache/grbstation setpriv --reuid=grbstation --regid=grbstation --clear-groups \
  /opt/grbstation/bin/grbstation compile)

if [ -d /run/systemd/system ]; then
  { udevadm control --reload && udevadm trigger --subsystem-match=usb; } || echo "Plug the radio in again." >&2
  systemctl daemon-reload
  systemctl try-restart grbstation
fi
echo "Installed. Edit /etc/grbstation/station.yaml, then: sudo systemctl enable --now grbstation"
