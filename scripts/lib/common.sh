# Sourced by the scripts beside this folder, which set $root first.

# Without bytecode, each start compiles Django anew and takes three times as long.
unset PYTHONDONTWRITEBYTECODE

fail() {
    printf '%s\n' "$*" >&2
    exit 1
}

# Prints the first Python that is new enough and can make an environment. $PYTHON names one to use.
find_python() {
    if [ -n "${PYTHON:-}" ]; then
        set -- "$PYTHON"
    else
        set -- python3 python3.15 python3.14 python3.13 python3.12 python3.11 python
    fi
    without_venv=
    for candidate; do
        version=$("$candidate" -c \
            'import sys; sys.version_info < (3, 11) or print("%d.%d" % sys.version_info[:2])' \
            2>/dev/null) || continue
        [ -n "$version" ] || continue
        if "$candidate" -c 'import ensurepip, venv' 2>/dev/null; then
            printf '%s\n' "$candidate"
            return
        fi
        without_venv=$version
    done
    [ -z "$without_venv" ] || fail "Python $without_venv is installed without its venv module." \
        "On Debian or Ubuntu: sudo apt install python$without_venv-venv"
    fail "Toolstep needs Python 3.11 or later, and found none (tried: $*)." \
        "Install it from https://www.python.org/downloads/, or set PYTHON to its path."
}

# environment FOLDER [--project] [--without-pip] LOCK...
environment() {
    python=$(find_python) || exit
    "$python" -I "$root/scripts/lib/environment.py" "$@" || exit
}
