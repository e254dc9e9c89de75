#!/usr/bin/env bash
# Lints the fuzz targets, and runs each for SECONDS (default 30). Usage: fuzz/run.sh [SECONDS]
# Needs cargo-fuzz and a C++ compiler. A finding is left in fuzz/artifacts.
set -euo pipefail
cd "$(dirname "$0")"

seconds=${1:-30}
if ! [[ $seconds =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: fuzz/run.sh [SECONDS], with SECONDS from 1" >&2
    exit 2
fi
if ! cargo fuzz --version >/dev/null 2>&1; then
    echo "cargo-fuzz is missing; install it with: cargo install cargo-fuzz" >&2
    exit 2
fi

cargo fmt --check
cargo clippy --quiet -- -D warnings

# Sanitizers need a nightly compiler, and have little to find in safe Rust.
build=(--dev --sanitizer none --fuzz-dir .)
cargo fuzz build "${build[@]}"

# Usage: fuzz TARGET [FOLDER OF SEEDS]...
fuzz() {
    mkdir -p target "corpus/$1"
    local log=target/$1.log
    if ! cargo fuzz run "${build[@]}" "$1" "corpus/$1" "${@:2}" -- \
        -max_total_time="$seconds" -max_len=2000 -len_control=0 -timeout=20 >"$log" 2>&1; then
        tail -n 80 "$log" >&2
        exit 1
    fi
    echo "$1: $(grep '^Done' "$log")"
}

fuzz traces ../crates/hopsim/tests/samples ../crates/hopsim/tests/cases/mesh
fuzz scenario ../examples
fuzz imports ../validation/ns2 ../examples/town ../crates/hopsim/tests/cases/mesh
fuzz terrain seeds/terrain
fuzz packets
