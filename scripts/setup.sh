#!/bin/sh
# Installs whatever is missing, saying so first, and builds the package.
# Usage: scripts/setup.sh GROUP...   (the groups of debian-packages.txt)
set -eu
cd "$(dirname "$0")/.."

say() { printf 'setup: %s\n' "$*" >&2; }
fail() {
  say "$*"
  exit 2
}

packages_of() {
  for group in "$@"; do
    awk -v group="$group" -v host="$(dpkg --print-architecture 2>/dev/null)" '$1 == group {
      for (i = 2; i <= NF; i++) if (split($i, part, "/") == 1 || part[2] == host) print part[1]
    }' scripts/debian-packages.txt
  done
}

# A name may also be one that an installed package provides, as the package behind it differs between releases.
is_installed() {
  dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed ||
    dpkg-query -W -f '${db:Status-Status} ${Provides},\n' 2>/dev/null | grep -q "^installed.* $1[ ,]"
}

install_debian() {
  if [ -n "${SUPERGLUE_NO_APT:-}" ]; then return; fi
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    say "this is neither Debian nor Ubuntu, so install the equivalents of these yourself: $(packages_of "$@" | xargs)"
    return
  fi
  missing=
  for package in $(packages_of "$@"); do
    is_installed "$package" || missing="$missing $package"
  done
  if [ -z "$missing" ]; then return; fi
  say "these Debian packages are missing and will be installed with apt-get:$missing"
  sudo=
  if [ "$(id -u)" -ne 0 ]; then
    command -v sudo >/dev/null || fail "there is no sudo. As root, run: apt-get install$missing"
    say "this needs sudo, which may ask for your password"
    sudo=sudo
  fi
  apt="$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=0"
  # One unreachable third-party source fails the update, and need not stop the install.
  $apt update >&2 || say "apt-get update failed; trying the lists already here"
  $apt install -y --no-install-recommends $missing >&2 || fail "could not install them. As root, run: apt-get install$missing"
}

# The same choice as in src/store/sqlite.ts. Version 13 carries its binaries, and 12 has to fetch or compile one.
sqlite=$(node -p "process.versions.napi >= 10 ? 'better-sqlite3-13' : 'better-sqlite3'")
sqlite_loads() { node -e "new (require('$sqlite'))(':memory:')" 2>/dev/null; }

install_npm() {
  # npm leaves out a binding that does not suit its Node, so a change of Node can need another install.
  if ! npm ls --include=dev >/dev/null 2>&1 || ! node -e "require.resolve('$sqlite')" 2>/dev/null; then
    say "the npm packages of package-lock.json will be installed into node_modules"
    npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund >&2 || fail "npm ci failed"
  fi
  if sqlite_loads; then return; fi
  [ "$sqlite" = better-sqlite3 ] || fail "$sqlite has no binary for this machine. Node 20 can compile one"
  say "fetching SQLite's binding for this Node"
  (cd node_modules/better-sqlite3 && npm exec --no -- prebuild-install) >/dev/null 2>&1 || true
  if sqlite_loads; then return; fi
  say "no prebuilt binding could be had, so it will be compiled, which takes a minute or two"
  install_debian compile
  # With Node's own headers, node-gyp has nothing to download.
  prefix=$(node -p "path.resolve(process.execPath, '../..')")
  if [ -f "$prefix/include/node/node.h" ]; then export npm_config_nodedir="${npm_config_nodedir:-$prefix}"; fi
  JOBS=max npm rebuild better-sqlite3 >&2 && sqlite_loads || fail "better-sqlite3 could not be compiled"
}

node -e "const [major, minor] = process.versions.node.split('.'); process.exit(major * 1000 + +minor < 20012 ? 1 : 0)" ||
  fail "Node 20.12 or later is needed; this is $(node --version). npm can fetch one for a single command: npx --yes --package node@22 -- npm start"
install_debian "$@"
install_npm
npm run --silent build >&2
