# shellcheck shell=bash
# Sourced by the scripts beside it. Leaves them in the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

export PATH=$PATH:/usr/sbin:/sbin
export PYTHONPATH=$PWD/tools PYTHONDONTWRITEBYTECODE=1

# Debian's modules are installed for this interpreter, whichever comes first on the path.
readonly python=/usr/bin/python3

heading() {
    printf '\n== %s\n' "$*"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    if ! output=$("$@" 2>&1); then
        printf '%s\n' "$output" >&2
        return 1
    fi
}

# configure DIRECTORY [MESON_OPTION...]
configure() {
    if [[ -f $1/build.ninja ]]; then
        quietly meson configure "$@"
    else
        quietly meson setup "$@"
    fi
}

# configure_sanitized DIRECTORY SANITIZERS [MESON_OPTION...]
# With line numbers but no variables, and little optimisation, it compiles in under half the time.
configure_sanitized() {
    configure "$1" -Dtests=true -Db_sanitize="$2" -Db_lto=false -Doptimization=g -Ddebug=false \
        -Dc_args=-g1 "${@:3}"
}

# compile DIRECTORY [TARGET...]
compile() {
    echo "Building in $1/"
    quietly ninja -C "$@"
}

# build_release [MESON_OPTION...]
# shellcheck disable=SC2120
build_release() {
    configure build -Doptimization=3 -Db_lto=true -Db_sanitize=none "$@"
    compile build
}

# The sanitizers of GCC 12 and clang 14 cannot start where the kernel randomises 32 bits of an address.
with_fixed_addresses() {
    if setarch --addr-no-randomize true 2>/dev/null; then
        setarch --addr-no-randomize "$@"
    else
        "$@"
    fi
}

# Says why, if not.
can_build_lab() {
    "$python" -m lab
}
