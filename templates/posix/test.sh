#!/bin/sh
# Runs the client while the server is killed and started again, ten times a second.
set -u
SG_RUNTIME_DIR=$(mktemp -d) || exit
export SG_RUNTIME_DIR
server=
trap 'kill $server $client 2>/dev/null; rm -r "$SG_RUNTIME_DIR"' EXIT
trap 'exit 1' INT TERM

./client &
client=$!
kills=0
while kill -0 "$client" 2>/dev/null; do
    if [ "$kills" -eq 600 ]; then
        echo "the client has not finished after $kills kills of the server" >&2
        exit 1
    fi
    ./server &
    server=$!
    sleep 0.1
    kill -KILL "$server"
    wait "$server" 2>/dev/null
    server=
    kills=$((kills + 1))
done
wait "$client"
status=$?
client=
echo "the server was killed $kills times"
exit "$status"
