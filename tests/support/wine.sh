#!/usr/bin/env bash
# Runs Windows' Python under Wine with this checkout installed: wine.sh ARGUMENT...
# The first call sets everything up in build/windows. It needs uv, micromamba, and Debian's
# wine, wine64 and binutils-mingw-w64-x86-64.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
home=$root/build/windows

for program in uv micromamba wine x86_64-w64-mingw32-ld; do
    command -v $program >/dev/null || { echo "$program is missing; see $0" >&2; exit 1; }
done

# Wine 8's own C runtime lacks functions that NumPy calls. It is told not to fetch Mono or Gecko.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml,winedbg.exe="
export WINEPREFIX=$home/prefix WINEDEBUG=-all
unset PYTHONDONTWRITEBYTECODE  # or every process would compile all its libraries
export WINEPATH="Z:$home/python;Z:$home/python/Library/bin"

# Wine gives Python no usable handle for a file or a missing terminal, but does for a pipe.
on_windows() { true | wine "$@" 2>&1 | cat; }

if [ ! -e "$home/ready" ]; then
    rm -rf "$home" && mkdir -p "$home"
    # Before Python 3.13, Dask waits on Windows for a coarse clock, which Wine does not have.
    micromamba create --quiet --yes --prefix "$home/python" --platform win-64 \
        --channel conda-forge python=3.13
    wine wineboot --init
    wine winecfg -v win10
    system=$WINEPREFIX/drive_c/windows/system32
    cp --remove-destination "$home/python/ucrtbase.dll" "$system"
    # Extensions written in Rust import ProcessPrng, which Wine 8 lacks too.
    printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$home/prng.def"
    x86_64-w64-mingw32-ld --shared --entry 0 -o "$system/bcryptprimitives.dll" "$home/prng.def"
    # These two crash Wine 8, and Python does without them.
    rm "$home/python/DLLs/_wmi.pyd"
    echo "import _winapi; del _winapi.CopyFile2" >"$home/python/Lib/sitecustomize.py"
    # A virtual environment, since its launcher stands between a process and its parent.
    on_windows "$home/python/python.exe" -m venv --without-pip "Z:$home/venv"
    touch "$home/ready"
fi

uv pip install --quiet --python-platform windows --python-version 3.13 \
    --target "$home/venv/Lib/site-packages" --reinstall-package ruinlab \
    "$root" pytest hypothesis joblib

on_windows "$home/venv/Scripts/python.exe" "$@"
