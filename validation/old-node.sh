#!/bin/sh
# Build the node of release 0.1.0 from this repository's history, and test today's beside it.
set -eu

release=8b5613d
cd "$(dirname "$0")/.."
if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
    echo "This clone lacks the commit $release; fetch its whole history to test against that release."
    exit 0
fi
old=${CARGO_TARGET_DIR:-$PWD/target}/release-$release
mkdir -p "$old"
git archive "$release" | tar -x -C "$old"
# It only has to run, so none of it is optimised.
sed -i.whole '/^\[profile/,$d' "$old/Cargo.toml"
CARGO_PROFILE_DEV_DEBUG=false CARGO_TARGET_DIR=$old/target \
    cargo build --quiet --locked --manifest-path "$old/Cargo.toml" --bin hopsim
HOPSIM_OLD_BINARY=$old/target/debug/hopsim cargo test --quiet --workspace --test node -- --ignored old_release
