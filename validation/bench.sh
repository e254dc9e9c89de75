#!/bin/sh
# Time ns-2 (tracing off) and hopsim (one thread) side by side on the same files.
#
#   validation/bench.sh [CASE[:DSR|:DSDV|:AOMDV|:shadowing|:tcp]]...
#
# CASE is a folder under validation/ns2/cases; the default is those that docs/evidence/performance.md lists.
# The protocol is AODV unless another follows. :shadowing and :tcp are variants of the case under AODV.
# It needs Debian's ns2 and time packages.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
for tool in ns /usr/bin/time; do
    command -v "$tool" >/dev/null || { echo "$tool is missing: apt-get install ns2 time" >&2; exit 1; }
done
[ -n "${HOPSIM:-}" ] || cargo build --release --quiet --manifest-path "$root/Cargo.toml" --bin hopsim
hopsim=${HOPSIM:-${CARGO_TARGET_DIR:-$root/target}/release/hopsim}
usage=$(mktemp)
trap 'rm -f "$usage"' EXIT

# hopsim is too quick for one run to be timed well, so its time is the mean over these seeds.
seeds=5

[ $# -gt 0 ] || set -- m50-1 m50-1:DSR m50-1:DSDV m50-1:AOMDV m50-1:tcp m150-1 scale-1000
echo "| Case | ns-2 CPU s | hopsim CPU s | Ratio | ns-2 MB | hopsim MB |"
echo "| --- | --- | --- | --- | --- | --- |"
for name in "$@"; do
    case=${name%:*}
    protocol=AODV
    [ "$case" = "$name" ] || protocol=${name#*:}
    variant=
    radio='{}'
    traffic=traffic
    if [ "$protocol" = shadowing ]; then
        protocol=AODV
        variant=shadowing
        radio="{ path_loss = 'log-distance', exponent = 2.3, fading = { model = 'log-normal', db = 4 } }"
    elif [ "$protocol" = tcp ]; then
        protocol=AODV
        variant=tcp
        traffic=tcp
    fi
    theirs=$(VARIANT=$variant "$root/validation/ns2/run.sh" -t "$case" "$protocol")
    seconds=$(awk '$1 == "seconds" { print $2 }' "$root/validation/ns2/cases/$case/case.txt")
    : >"$usage"
    for seed in $(seq $seeds); do
        /usr/bin/time -a -o "$usage" -f 'ours %U %S %M' \
            "$hopsim" run "$root/validation/ns2/scenario.toml" --threads 1 --seed "$seed" \
            --set "protocol.0.name=$(echo "$protocol" | tr '[:upper:]' '[:lower:]')" \
            --set "duration=$seconds" --set "link.radio=$radio" \
            --set "world.file=cases/$case/movement.tcl" \
            --set "traffic.0.file=cases/$case/$traffic.tcl" >/dev/null
    done
    echo "$theirs" | awk -v name="$name" -v seeds=$seeds '
        $1 == "cpu_s" { ns_cpu = $2 }
        $1 == "peak_rss_kb" { ns_kb = $2 }
        $1 == "ours" { cpu += ($2 + $3) / seeds; if ($4 > kb) kb = $4 }
        END {
            ratio = cpu > 0 ? sprintf("%.0f", ns_cpu / cpu) : "-"
            printf "| `%s` | %.2f | %.3f | %s | %.1f | %.1f |\n", name, ns_cpu, cpu, ratio, ns_kb / 1000, kb / 1000
        }' - "$usage"
done
