#!/usr/bin/env bash
# Installs the independent peers that tests/interop runs against into .peers/. Needs Node.js 20 or later.
set -euo pipefail
cd "$(dirname "$0")/../.."

mkdir -p .peers
npm install --prefix .peers --no-package-lock --no-audit --no-fund --ignore-scripts --save-exact \
    node-opcua@2.182.2 nodes7@0.3.18

# This release carries the native C++ library. It has the product's import name, so it gets a folder of its own.
if [ ! -d .peers/snap7/python_snap7-2.0.2.dist-info ]; then
    "${PYTHON:-python3}" -m pip install --quiet --upgrade --only-binary :all: --target .peers/snap7 python-snap7==2.0.2
fi
