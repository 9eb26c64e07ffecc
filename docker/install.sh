#!/bin/sh
# Installs pitsim into an image, as root, from the checkout that holds this script.
#   install.sh                   on Debian 13, with DOLFINx from its wheel
#   install.sh --have-dolfinx    where the present Python already has DOLFINx
set -eu
cd "$(dirname "$0")/.."
export PIP_NO_CACHE_DIR=1

if [ "${1:-}" = --have-dolfinx ]; then
    sh tools/system-packages.sh
    python3 tools/requirements.py > /tmp/requirements.txt
    python3 -m pip install --requirement /tmp/requirements.txt
    python3 -m pip install --no-deps .
    rm /tmp/requirements.txt
else
    sh tools/system-packages.sh ca-certificates python3-venv python3-dev
    python3 -m venv /opt/pitsim
    PATH="/opt/pitsim/bin:$PATH"
    python3 -m pip install --quiet --constraint constraints.txt .
fi
apt-get clean
rm -rf /var/lib/apt/lists/*

# Any user id may run the image, so all may read the compiled forms and add to them.
cd /
export XDG_CACHE_HOME=/var/cache/pitsim
python3 -m pitsim compile
chmod -R a+rwX "$XDG_CACHE_HOME"
install -d -m 1777 /data
