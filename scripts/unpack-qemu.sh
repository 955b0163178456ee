#!/bin/sh
# Unpacks the QEMU of a Debian release into a folder, with all its libraries. It installs nothing, and needs no root.
# Usage: scripts/unpack-qemu.sh FOLDER [RELEASE]    then put FOLDER/bin first on the PATH
# The release is trixie (QEMU 10.0) by default. Packages come from the Debian mirror that this machine uses.
set -eu

fail() {
  printf 'unpack-qemu: %s\n' "$*" >&2
  exit 2
}

[ $# -ge 1 ] || fail "usage: scripts/unpack-qemu.sh FOLDER [RELEASE]"
release=${2:-trixie}
mkdir -p "$1"
cd "$1"
folder=$PWD
case $folder in *[\'\":]*) fail "the folder's path must have no quote or colon: $folder" ;; esac

# The marker is written last, so a folder that was left half done is done again.
if [ -f release ] && [ "$(cat release)" = "$release" ]; then exec bin/qemu-system-i386 --version; fi
if [ ! -d apt ] && [ -n "$(ls -A)" ]; then fail "$folder is not empty"; fi
if [ -d apt ] && [ ! -f apt/unpack-qemu.conf ]; then fail "$folder is not empty"; fi

# With --no-release-info this works before the first `apt-get update` too.
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
  awk -v own="$(. /etc/os-release && [ "$ID" = debian ] && echo "$VERSION_CODENAME")" '$2 == own { print $1; exit }')
[ -n "$mirror" ] || fail "apt knows no Debian mirror on this machine"

# An apt of its own, in which nothing counts as installed, so that every library is fetched, libc included.
rm -rf release root bin
mkdir -p apt/lists/partial apt/archives/partial apt/none root bin
cat >apt/unpack-qemu.conf <<END
Dir::Etc::SourceList "$folder/apt/sources.list";
Dir::Etc::SourceParts "$folder/apt/none";
Dir::State "$folder/apt";
Dir::State::status "$folder/apt/status";
Dir::Cache "$folder/apt";
Debug::NoLocking "true";
Acquire::Retries "3";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END
: >apt/status
rm -f apt/archives/*.deb
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $release main" >apt/sources.list
apt-get -c apt/unpack-qemu.conf -qq update --error-on=any
apt-get -c apt/unpack-qemu.conf -qq install --download-only --no-install-recommends \
  qemu-system-x86 qemu-system-arm qemu-system-riscv64 qemu-utils
for package in apt/archives/*.deb; do dpkg -x "$package" root; done
rm -rf apt/archives apt/lists

# Each wrapper runs a program with the unpacked libraries. It execs, so that QEMU keeps the process id and
# the descriptors that it was given, and it keeps LD_LIBRARY_PATH, by which `bench web` preloads a library.
usr=$folder/root/usr
lib=$usr/lib/$(uname -m)-linux-gnu
loader=$(echo "$lib"/ld-linux-*.so.*)
for program in "$usr"/bin/qemu-system-* "$usr/bin/qemu-img"; do
  case $program in
  *qemu-img) data= ;;
  *) data="-L '$usr/share/qemu' -L '$usr/share/seabios' -L '$usr/lib/ipxe/qemu'" ;;
  esac
  cat >"bin/${program##*/}" <<END
#!/bin/sh
export QEMU_MODULE_DIR='$lib/qemu'
exec '$loader' --library-path '$lib'"\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}" '$program' $data "\$@"
END
done
chmod +x bin/*
bin/qemu-system-i386 --version
echo "$release" >release
