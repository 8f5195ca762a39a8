# shellcheck shell=bash
# Sourced by scripts/demo and scripts/test. Each function installs only what is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

fail() {
    echo "$*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "This needs root, and there is no sudo. Ask an administrator to run: $*"
    fi
}

update_apt() {
    [ -n "${apt_is_current:-}" ] || as_root apt-get update -qq >&2
    apt_is_current=yes
}

apt_install() {
    command -v apt-get >/dev/null || fail "Install these with your package manager, then run this again: $*"
    echo "Installing with apt: $*" >&2
    update_apt
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

find_python() {
    local python
    for python in python3 python3.13 python3.12 python3.11; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    return 1
}

wanted_packages() {
    cat "$root/pyproject.toml" "$root/constraints.txt"
}

# The argument is what pip installs: "." or ".[dev]".
ensure_python_environment() {
    local python stamp=$venv/installed${1//[^a-z]/}
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        find_python >/dev/null || apt_install python3 python3-venv
        python=$(find_python) || fail "Uroad DB needs Python 3.11 or later, with venv."
        "$python" -m venv --clear "$venv"
    fi
    if ! wanted_packages | cmp -s - "$stamp"; then
        echo "Installing the Python packages into $venv" >&2
        (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
            --constraint constraints.txt --editable "$1" >&2)
        wanted_packages >"$stamp"
    fi
}

has_postgres() {
    "$venv/bin/python" -c 'from uroad_db.database.cluster import find_binaries; find_binaries()' 2>/dev/null
}

ensure_postgres() {
    has_postgres && return
    command -v apt-get >/dev/null ||
        fail "Install PostgreSQL 15 or later, PostGIS and pgRouting, then run this again." \
            "With Homebrew: brew install postgresql@17 postgis pgrouting"
    echo "PostgreSQL, PostGIS and pgRouting are not all here, so apt will install them." >&2
    update_apt
    local major
    major=$(apt-cache pkgnames postgresql- | sed -n 's/^postgresql-\([0-9]*\)-pgrouting$/\1/p' | sort -n | tail -n 1)
    [ "${major:-0}" -ge 15 ] ||
        fail "apt offers no PostgreSQL 15 or later with pgRouting. Add https://wiki.postgresql.org/wiki/Apt first."
    apt_install "postgresql-$major" "postgresql-$major-postgis-3" "postgresql-$major-postgis-3-scripts" \
        "postgresql-$major-pgrouting"
    has_postgres || fail "PostgreSQL is installed but was not found. Name its bin folder in UROAD_PG_BIN."
}

# Each argument is program:package. Without apt, the tests that need the program are skipped.
ensure_test_tools() {
    local tool missing=()
    for tool in "$@"; do
        PATH=$PATH:/usr/sbin command -v "${tool%%:*}" >/dev/null || missing+=("${tool##*:}")
    done
    [ ${#missing[@]} = 0 ] || (apt_install "${missing[@]}") || echo "Some tests will be skipped." >&2
}
