#!/bin/sh
# The tests with every sweep at its full size, which takes hours. Arguments go to vitest.
# docs/development.md explains the variables.
set -eu
cd "$(dirname "$0")/.."
export SUPERGLUE_TEST_FULL=1 SUPERGLUE_TEST_KILLS=20 SUPERGLUE_TEST_SAMPLES=100 SUPERGLUE_TEST_EVERY_DAMAGE=1
export PRUNE_EVERY_BIT=1 VERIFY_EVERY_CASE=1 IDL_EFFORT=5
IDL_SEED=$(date -u +%Y%m%d)
export IDL_SEED
echo "IDL_SEED=$IDL_SEED"
exec npm test -- --testTimeout 3600000 --hookTimeout 3600000 "$@"
