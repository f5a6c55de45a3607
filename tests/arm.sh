#!/usr/bin/env bash
# Runs the solver's tests on an emulated aarch64 processor. `make arm` calls it, on Debian 12.
# Everything is unpacked under .arm/: nothing is installed, and root is not needed.
#
#     tests/arm.sh PYTHON [pytest's arguments]      PYTHON is this machine's own, with pip
set -euo pipefail
cd "$(dirname "$0")/.."
own_python=$1
shift
arm=$PWD/.arm
version=3.11

# unpack ARCHITECTURE FOLDER PACKAGE...: the packages, and all that they depend on.
unpack() {
    local architecture=$1 folder=$2 state=$arm/apt-$1
    shift 2
    [[ -d $folder ]] && return
    mkdir -p "$state"/{lists,archives}/partial
    touch "$state/status"
    # A private apt that believes nothing is installed, and runs none of the system's hooks.
    cat > "$state/apt.conf" <<CONF
#clear APT::Architectures;
#clear APT::Update;
APT::Architecture "$architecture";
APT::Architectures { "$architecture"; };
APT::Install-Recommends "false";
Dir::State "$state";
Dir::State::status "$state/status";
Dir::Cache "$state";
CONF
    apt-get -qq -c "$state/apt.conf" update
    apt-get -qq -c "$state/apt.conf" install --download-only "$@"
    for package in "$state"/archives/*.deb; do
        dpkg -x "$package" "$folder.part"
    done
    mv "$folder.part" "$folder"
    rm -r "$state"
}

unpack "$(dpkg --print-architecture)" "$arm/qemu" qemu-user-static
unpack arm64 "$arm/root" "python$version" libstdc++6 libgomp1

if [[ pyproject.toml -nt $arm/wheels ]]; then
    rm -rf "$arm"/wheels*
    platforms=(--platform manylinux2014_aarch64)
    for glibc in {17..36}; do
        platforms+=(--platform "manylinux_2_${glibc}_aarch64")
    done
    "$own_python" -m pip install --quiet --target "$arm/wheels.part" --only-binary :all: \
        --python-version "$version" "${platforms[@]}" . pytest hypothesis
    rm -r "$arm/wheels.part/hpvsens"  # the checkout is what is tested
    mv "$arm/wheels.part" "$arm/wheels"
fi

# With -0 this script is sys.executable, so a Python that a test starts is emulated too.
cat > "$arm/python" <<SCRIPT
#!/bin/sh
export PYTHONHOME="$arm/root/usr" PYTHONPATH="$PWD:$arm/wheels" PYTHONNOUSERSITE=1
exec "$arm/qemu/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -L "$arm/root" -0 "$arm/python" \\
    "$arm/root/usr/bin/python$version" "\$@"
SCRIPT
chmod +x "$arm/python"

export HPVSENS_CACHE=$arm/cache
"$arm/python" -c "import platform; print('Testing on', platform.machine())"
exec "$arm/python" -m pytest "$@"
