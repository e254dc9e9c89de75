#!/usr/bin/env bash
# Installs hopsim from a git URL and from its packaged crates, and runs each outside the checkout.
# It publishes nothing. To be quick, it takes the dependencies that `cargo test` has built.
set -euo pipefail
cd "$(dirname "$0")/.."

mkdir -p "${CARGO_TARGET_DIR:=target}"
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)
export CARGO_TARGET_DIR
version=$(cargo pkgid -p hopsim)
version=${version##*[#@]}
work=$(mktemp -d)
sources=$work/sources
repository=$work/hopsim-install-$$
mkdir "$sources" "$repository"
touch "$work/start"

clean_up() {
    find "$CARGO_TARGET_DIR"/debug/{deps,build,.fingerprint} -mindepth 1 -maxdepth 1 \
        -name '*hopsim*' -newer "$work/start" -exec rm -rf {} + || true
    rm -rf "$work" "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/hopsim-install-$$-*
}
trap clean_up EXIT

# A package has no profiles, so the workspace's is said again; dependencies are then not rebuilt.
sed -n '/^\[profile\.dev\]/,$p' Cargo.toml >"$work/profile.toml"
profile=(--config "$work/profile.toml")
crates=() patches=()
for folder in crates/*; do
    crate=${folder#crates/}
    crates+=("$crate")
    # Cargo never looks for changes in a git source, and would reuse an earlier run's build.
    # A profile that differs each time prevents that.
    for setting in opt-level=0 debug=false incremental=false codegen-units=$((256 + RANDOM)); do
        profile+=(--config "profile.dev.package.$crate.$setting")
    done
    [ "$crate" = hopsim ] || patches+=(--config "patch.crates-io.$crate.path='$sources/$crate-$version'")
done

# Takes a name for this way to install, and then cargo's options.
install_and_run() {
    local name=$1 start=$SECONDS
    shift
    mkdir "$work/from-$name"
    (
        cd "$work/from-$name"
        cargo install --quiet --locked --debug --root . "${profile[@]}" "$@"
        bin/hopsim init aodv-gossip --out x.toml
        bin/hopsim run x.toml --runs 2 --set duration=5 --out study >table.txt
        grep -q '^aodv+g ' table.txt
        grep -q '<svg' study/report.html
    )
    echo "install from $name: ok, $((SECONDS - start)) s"
}

# The working files as a repository. Links become text files, as in a checkout on Windows.
git ls-files -z --cached --others --exclude-standard | while IFS= read -rd '' file; do
    [ ! -e "$file" ] || printf '%s\0' "$file"
done | tar --null -T - -cf - | tar -C "$repository" -xf -
find "$repository" -type l -exec sh -c 'to=$(readlink "$1") && rm "$1" && printf %s "$to" >"$1"' - {} \;
git -C "$repository" init --quiet
git -C "$repository" add --all
git -C "$repository" -c user.name=check -c user.email= -c commit.gpgsign=false commit --quiet --message check
install_and_run git --git "file://$repository" hopsim

cargo package --quiet --locked --workspace --no-verify --allow-dirty \
    --exclude hopsim-validation --exclude hopsim-tutorial --exclude hopsim-api --exclude hopsim-python
for crate in "${crates[@]}"; do
    tar -C "$sources" -xmzf "$CARGO_TARGET_DIR/package/$crate-$version.crate"
    for file in README.md LICENSE-MIT LICENSE-APACHE; do
        cmp "$file" "$sources/$crate-$version/$file"
    done
done
# The lock file expects hopsim's own parts from the registry. Here they are the unpacked packages.
lock=$sources/hopsim-$version/Cargo.lock
awk '/^name = / { own = /"hopsim/ } !(own && /^(source|checksum) = /)' "$lock" >"$work/lock"
mv "$work/lock" "$lock"
install_and_run packages --path "$sources/hopsim-$version" "${patches[@]}"
