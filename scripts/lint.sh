#!/bin/sh
# Types, lint and formatting. It changes nothing: `npx biome check --write` and `clang-format -i` do.
set -eu
cd "$(dirname "$0")/.."
npx tsc --noEmit
npx biome ci --colors=off
git ls-files -z '*.c' '*.h' ':!:**/fixtures/**' | xargs -0 clang-format --dry-run -Werror
