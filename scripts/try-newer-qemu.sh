#!/bin/sh
# A short run under Debian 13's QEMU: every trial of `doctor`, and the smoke campaign. The package must be built.
set -eu
cd "$(dirname "$0")/.."
qemu=${XDG_CACHE_HOME:-$HOME/.cache}/superglue-qemu/trixie
sh scripts/unpack-qemu.sh "$qemu" trixie
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PATH="$qemu/bin:$PATH"
node dist/cli/main.js doctor
node dist/cli/main.js run smoke --db "$scratch/smoke.db"
