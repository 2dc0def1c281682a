# shellcheck shell=bash
# What the scripts in this folder share.

fail() {
    echo "$0: $*" >&2
    exit 1
}

skip() {
    [ -z "${PIDIGITS_NO_SKIPS-}" ] || fail "nothing may be skipped here, but this would be: $*"
    echo "$0: SKIPPED $*" >&2
    exit 0
}

step() {
    echo "== after $SECONDS s: $*"
    "$@"
}

# Prints Debian's version, such as 12, or nothing on another system.
debian_version() {
    # shellcheck disable=SC1091
    [ ! -r /etc/os-release ] || (. /etc/os-release && [ "$ID" != debian ] || echo "${VERSION_ID-}")
}

# The machine on which every step of these scripts can run.
is_debian_12_on_x86_64() {
    [ "$(uname -m) $(debian_version)" = "x86_64 12" ]
}

# On that machine a skip in CI means that something is broken, so skips become failures. The tests
# heed this variable too.
if [ -n "${CI-}" ] && is_debian_12_on_x86_64; then
    export PIDIGITS_NO_SKIPS=1
fi

has() {
    command -v "$1" >/dev/null
}

# On Debian and as root, installs those of the packages that are missing. Elsewhere, whatever needs
# one of them says that it is skipped.
install_packages() {
    [ -n "$(debian_version)" ] && [ "$(id -u)" = 0 ] || return 0
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>&1 | sort -u)" != installed ] || return 0
    # One broken source need not stop the install.
    apt-get update -qq || true
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends --no-remove "$@"
} >&2

# Reads what `pidigits -d N` prints. The published hashes leave out the newline.
expect_pi() {
    local published found hash=sha256sum
    case $1 in
    1M) published=dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839 ;;
    10M) published=46059c61a4de67d6c916fa958168789da324a03ee8a85c30e9ca292c3712eb25 ;;
    100M) published=969bfe295b67da45b68086eb05a8b031 hash=md5sum ;;
    esac
    found=$(tr -d '\n' | $hash)
    [ "${found%% *}" = "$published" ] || fail "these are not the first $1 digits of π"
}

# Waits for a condition, with patience enough for a slow and busy machine.
wait_until() {
    local deadline=$((SECONDS + ${PATIENCE_SECONDS:-300}))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || fail "waited in vain for: $*"
        sleep 0.1
    done
}
