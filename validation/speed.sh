#!/usr/bin/env bash
# Every figure of docs/evidence/performance.md, from one machine. It takes about half an hour.
#
#   validation/speed.sh [PAIRS]
#
# It first times this build beside the first release, as the median of PAIRS paired runs (five by
# default), and then calls the other benchmarks. HOPSIM_OLD names a build of that release, if there is one.
# It needs Debian's ns2 and time packages.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
pairs=${1:-5}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ -z "${HOPSIM:-}" ]; then
    cargo build --release --quiet --manifest-path "$root/Cargo.toml" --bin hopsim
    export HOPSIM=$root/target/release/hopsim
fi
old=${HOPSIM_OLD:-$work/target/release/hopsim}
if [ -z "${HOPSIM_OLD:-}" ]; then
    git -C "$root" archive 8b5613d | tar -x -C "$work"
    cargo build --release --quiet --manifest-path "$work/Cargo.toml" --bin hopsim
fi

# Takes a binary, a number of threads and arguments. Prints CPU seconds, elapsed seconds and MB.
measure() {
    /usr/bin/time -o "$work/usage" -f '%U %S %e %M' "$1" run "${@:3}" --threads "$2" >/dev/null
    awk '{ printf "%s %s %s ", $1 + $2, $3, $4 / 1000 }' "$work/usage"
}
# The median, the lowest and the highest of an awk expression over the rows that were measured.
spread() {
    awk "{ print $1 }" "$work/rows" | sort -g |
        awk '{ all[NR] = $1 } END { printf "%.4g (%.4g-%.4g)", all[int((NR + 1) / 2)], all[1], all[NR] }'
}
# Takes a title, a number of runs and arguments.
pair() {
    for _ in $(seq "$pairs"); do
        measure "$old" 1 --runs "${@:2}"
        measure "$HOPSIM" 1 --runs "${@:2}"
        echo
    done >"$work/rows"
    echo "| $1 | $(spread "\$1 / $2") | $(spread "\$4 / $2") | $(spread "\$1 / \$4") | $(spread "\$3") | $(spread "\$6") |"
}

million=("$root/examples/beacons.toml" --set world.nodes=1000000 --set 'world.area=[208700, 208700]')
echo "A million beaconing nodes; CPU s, elapsed s and MB:"
echo "  on two threads: $(measure "$HOPSIM" 2 "${million[@]}")"
# Two regions that never exchange a frame or wait for each other: the most that regions could gain.
echo "  as two separate halves at once: $(measure "$HOPSIM" 2 "$root/examples/beacons.toml" --runs 2 \
    --set world.nodes=500000 --set 'world.area=[208700, 104350]')"
echo
echo "| Work | 0.1.0, CPU s a run | Now | Times as fast | 0.1.0, MB | Now |"
echo "| --- | --- | --- | --- | --- | --- |"
for preset in ns-2 rfc; do
    for job in m50-1:aodv:450:5 m50-1:dsr:450:5 m150-1:aodv:600:2 scale-1000:aodv:30:2; do
        IFS=: read -r case protocol seconds runs <<<"$job"
        pair "$case, $protocol, $preset" "$runs" "$root/validation/ns2/scenario.toml" \
            --set "protocol=[{ name = '$protocol', preset = '$preset' }]" --set "duration=$seconds" \
            --set "world.file=cases/$case/movement.tcl" --set "traffic.0.file=cases/$case/traffic.tcl"
    done
done
pair "Gossip on a million nodes" 200 "$root/examples/gossip-million.toml"
pair "A million beaconing nodes" 1 "${million[@]}"
echo
"$root/validation/bench.sh" m50-1 m50-1:DSR m50-1:DSDV m50-1:AOMDV m50-1:tcp m50-1:shadowing m150-1 scale-1000
echo
"$root/validation/scaling.sh"
