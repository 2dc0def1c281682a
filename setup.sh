#!/bin/sh
# Installs the tools that building GMP and MPFR needs. If they are there, it does nothing.
set -eu

has() {
    command -v "$1" >/dev/null 2>&1
}

fail() {
    echo "setup.sh: $*" >&2
    exit 1
}

# The packages whose programs are missing. Each has one name in all four package managers.
missing_packages() {
    has m4 || printf ' m4'
    has make || printf ' make'
    has cc || printf ' gcc'
    { has cmp && has diff; } || printf ' diffutils'
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        fail "there is no sudo; run this script as root"
    fi
}

install_with() {
    manager=$1
    shift
    case $manager in
    apt-get)
        # Debian's gcc only recommends the C library's headers.
        has cc || set -- "$@" libc6-dev
        # A fresh machine has no package lists. One broken source need not stop the install.
        as_root apt-get update -qq || true
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "$@"
        ;;
    dnf) as_root dnf install -y "$@" ;;
    pacman)
        # Refreshing the lists without upgrading is a last resort, for a machine that has none.
        as_root pacman -S --needed --noconfirm "$@" || as_root pacman -Sy --needed --noconfirm "$@"
        ;;
    brew) brew install "$@" ;;
    esac
}

first_package_manager() {
    for manager in apt-get dnf pacman brew; do
        if has "$manager"; then
            echo "$manager"
            return
        fi
    done
}

missing=$(missing_packages)
if [ -n "$missing" ]; then
    manager=$(first_package_manager)
    [ -n "$manager" ] || fail "found no apt-get, dnf, pacman or brew; install these yourself:$missing"
    echo "setup.sh: installing$missing with $manager" >&2
    # Stdout may be on its way to a file of digits.
    # shellcheck disable=SC2086
    install_with "$manager" $missing >&2 || fail "$manager could not install$missing"
    missing=$(missing_packages)
    [ -z "$missing" ] || fail "still not on the PATH:$missing"
fi
has cargo || fail "cargo is missing; install Rust from https://rustup.rs"
