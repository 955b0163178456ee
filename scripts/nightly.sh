#!/bin/sh
# One night of the bundled regression gate: `superglue nightly nightly`, from this checkout.
# Usage: scripts/nightly.sh FOLDER [OPTION...]
set -eu
folder=${1:?usage: nightly.sh FOLDER [OPTION...]}
shift
superglue=${SUPERGLUE:-$(dirname "$0")/../dist/cli/main.js}

# A new seed each night, so that the sampled cells cover more of their fault space over time.
exec "$superglue" nightly nightly --dir "$folder" --seed "$(date -u +%Y%m%d)" "$@"
