#!/usr/bin/env bash
# Installs the package on a Windows Python under Wine, and tests the commands and the readers there.
# Usage: run.sh PYTHON [pytest's arguments], where PYTHON is this machine's, with pip and build.
set -euo pipefail
cd "$(dirname "$0")/../.."

host_python=$1
shift
version=3.12
work=$PWD/build/windows
python=$work/python
scripts=$work/venv/Scripts
for_tests=(hypothesis openpyxl pandas pytest xlwt)

for program in wine x86_64-w64-mingw32-gcc micromamba; do
    if ! command -v "$program" >/dev/null; then
        echo "$program is missing. Install micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32." >&2
        exit 2
    fi
done

export WINEPREFIX=$work/wine WINEDEBUG=-all
# Python's own C runtime is more complete than Wine's. Without mscoree and mshtml, Wine offers no downloads.
export WINEDLLOVERRIDES='ucrtbase=n,b;mscoree=;mshtml='
export WINEPATH="Z:$python;Z:$python/Library/bin"

# With loopback only, where this user may make a network namespace.
offline() {
    if unshare -n ip link set lo up 2>/dev/null; then
        unshare -n sh -c 'ip link set lo up && exec "$@"' sh "$@"
    else
        "$@"
    fi
}

# Through a pipe, since Python under Wine cannot use a standard stream that is a file.
windows() {
    offline wine "$@" </dev/null 2>&1 | cat
}

if [ ! -e "$work/ready" ]; then
    rm -rf "$work"
    micromamba create --yes --quiet --prefix "$python" --platform win-64 --channel conda-forge "python=$version"
    rm -rf "${python:?}/lib"     # laid out for Linux, and under Wine mistaken for Lib
    rm "$python/DLLs/_wmi.pyd" # it needs a call that Wine lacks, and Python does without it
    x86_64-w64-mingw32-gcc -shared -o "$python/bcryptprimitives.dll" tests/windows/process_prng.c -ladvapi32
    windows winecfg -v win10
    windows "$python/python.exe" -m venv "Z:$work/venv"
    touch "$work/ready"
fi

# The wheel is built from a copy, since a build writes in its source.
rm -rf "$work/source" "$work"/wheels/slotwright-*
mkdir -p "$work/source"
tar -c --exclude __pycache__ pyproject.toml README.md LICENSE \
    slotwright benchmarks cluster distributed masters problem subproblems | tar -x -C "$work/source"
"$host_python" -m build --wheel --no-isolation --outdir "$work/wheels" "$work/source" >"$work/build.log" 2>&1
wheel=$(echo "$work"/wheels/slotwright-*.whl)

# This machine's pip reads environment markers as Linux, so it only downloads, with what Windows alone needs.
# Windows' own pip then chooses and installs.
"$host_python" -m pip download --quiet --platform win_amd64 --python-version "$version" --only-binary=:all: \
    --dest "$work/wheels" "$wheel" colorama tzdata "${for_tests[@]}"
pip=("$scripts/python.exe" -m pip --isolated --quiet --disable-pip-version-check)
windows "${pip[@]}" uninstall --yes slotwright
windows "${pip[@]}" install --no-index --no-compile --find-links "Z:$work/wheels" "Z:$wheel" "${for_tests[@]}"

[ $# -gt 0 ] || set -- tests/windows/commands.py tests/tables tests/inputs
# -P keeps the checkout from hiding the installed package.
windows "$scripts/python.exe" -P -m pytest -q -p no:cacheprovider "$@"
