#!/bin/sh
# Times a call through the posix stubs against a bare round trip, and a recovery: see docs/posix.md.
# It runs everything on one processor, so that no round trip waits for another to wake up.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
node "$root/dist/cli/main.js" compile "$root/templates/service/account.idl" --port posix --out out >/dev/null
cc -O2 -pthread -I out/server out/server/*.c "$root/templates/service/account.c" -o server
cc -O2 -pthread -I out/client out/client/*.c "$root/scripts/bench-posix.c" -o client
SG_RUNTIME_DIR=$work/run ./client
