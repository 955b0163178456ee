#!/bin/sh
# One night of the regression gate: run, compare with last night and with c3, write the report.
# Usage: scripts/nightly.sh FOLDER [RUN-OPTION...]
# FOLDER keeps the history; FOLDER/report is what to publish. Exits as `superglue compare` does.
set -eu
folder=${1:?usage: nightly.sh FOLDER [RUN-OPTION...]}
shift
superglue=${SUPERGLUE:-$(dirname "$0")/../dist/cli/main.js}
db=$folder/nightly.db
out=$folder/report
rm -rf "$out"
mkdir -p "$out"

# A new seed each night, so that the nights together cover more of the fault space.
"$superglue" run nightly --db "$db" --seed "$(date -u +%Y%m%d)" --html "$out/index.html" "$@"
"$superglue" report --db "$db" --format json --out "$out/report.json"

status=0
gate() {
  name=$1
  shift
  result=0
  "$superglue" compare "$@" --db "$db" --format md >"$out/$name.md" || result=$?
  "$superglue" compare "$@" --db "$db" --format junit >"$out/$name.xml" 2>/dev/null || true
  cat "$out/$name.md"
  if [ "$result" -ne 0 ] && [ "$status" -ne 1 ]; then status=$result; fi
}

# The base is the last night that finished, which `previous` is not after a night that was killed.
if [ -f "$folder/base" ]; then
  read -r base_run base_db <"$folder/base"
  gate last-night "$base_run" latest --base-db "$folder/$base_db"
fi
gate c3 latest:c3 latest:superglue

# Two files of about a gigabyte at most bound the disk, and fit in a CI cache.
base_db=nightly.db
if [ "$(wc -c <"$db")" -gt 1000000000 ] && [ ! -e "$db-wal" ]; then
  base_db=older.db
  mv "$db" "$folder/$base_db"
fi
echo "$(node -p 'JSON.parse(fs.readFileSync(0)).run.id' <"$out/report.json") $base_db" >"$folder/base.new"
mv "$folder/base.new" "$folder/base"
exit "$status"
