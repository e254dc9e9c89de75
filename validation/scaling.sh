#!/usr/bin/env bash
# How CPU time and memory grow with the size of a job, on one thread. It needs Debian's time package.
# Memory is judged. Times are only printed, since a shared machine's vary.
#
#   validation/scaling.sh [SECONDS]
#
# A million nodes take most of the time. SECONDS shortens their run from 60; their broadcast is at 10.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
hopsim=$(realpath "${HOPSIM:-$root/target/release/hopsim}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Takes a number of runs, a scenario and settings. Sets `cpu` and `frames` for one run, and `kb`.
measure() {
    local runs=$1 scenario=$2 setting settings=()
    for setting in "${@:3}"; do settings+=(--set "$setting"); done
    /usr/bin/time -o usage -f '%U %S %M' \
        "$hopsim" run "$scenario" --threads 1 --runs "$runs" --format csv "${settings[@]}" >runs.csv
    read -r cpu kb < <(awk -v runs="$runs" '{ print ($1 + $2) / runs, $3 }' usage)
    frames=$(awk -F, 'NR == 1 { while ($(++i) != "mac_frames"); } NR > 1 { sum += $i } END { print sum / (NR - 1) }' runs.csv)
}

echo "| Load on each node | Nodes | CPU s | µs a frame | Against 1000 nodes | MB |"
echo "| --- | --- | --- | --- | --- | --- |"
# Takes a title, a number of nodes and settings. The density stays the same.
crowd() {
    local side
    side=$(awk -v nodes="$2" 'BEGIN { print int(208.7 * sqrt(nodes)) }')
    measure $(($2 == 1000 ? 50 : 1)) "$root/examples/beacons.toml" "world.nodes=$2" \
        "world.area=[$side, $side]" "${@:3}"
    each=$(awk -v cpu="$cpu" -v frames="$frames" 'BEGIN { print cpu / frames * 1e6 }')
    [ "$2" -ne 1000 ] || least=$each
    awk -v title="$1" -v nodes="$2" -v cpu="$cpu" -v each="$each" -v least="$least" -v kb="$kb" \
        'BEGIN { printf "| %s | %d | %.3g | %.2f | %.2f | %.0f |\n", title, nodes, cpu, each, each / least, kb / 1000 }'
}
chatter=('traffic=[{ kind = "broadcast", period = 3.5 }]' 'protocol=[{ name = "flood", hop_limit = 1 }]')
for nodes in 1000 100000; do crowd "Messages for the neighbours" $nodes "${chatter[@]}"; done
for nodes in 1000 100000; do crowd Beacons $nodes; done
crowd "Beacons${1:+ for $1 s}" 1000000 "duration=${1:-60}"
[ "$kb" -lt 1000000 ] || { echo "scaling: FAILED: a million nodes take over 1 GB" >&2; exit 1; }

echo
echo "| Load | Nodes | µs a frame | Under sinr | Ratio |"
echo "| --- | --- | --- | --- | --- |"
# Takes a title, a number of nodes, a number of runs, a scenario and settings.
summed() {
    local plain
    measure "${@:3}"
    plain=$(awk -v cpu="$cpu" -v frames="$frames" 'BEGIN { print cpu / frames * 1e6 }')
    measure "${@:3}" link.radio.interference=sinr
    awk -v title="$1" -v nodes="$2" -v plain="$plain" -v cpu="$cpu" -v frames="$frames" \
        'BEGIN { each = cpu / frames * 1e6; printf "| %s | %d | %.2f | %.2f | %.2f |\n", title, nodes, plain, each, each / plain }'
}
summed "AODV on \`m50-1\`" 50 3 "$root/validation/ns2/scenario.toml"
for size in 1000:3000:10 10000:9487:1; do
    IFS=: read -r nodes side runs <<<"$size"
    summed "Floods, 9000 m² a node" "$nodes" "$runs" "$root/examples/beacons.toml" duration=30 "world.nodes=$nodes" \
        "world.area=[$side, $side]" 'traffic=[{ kind = "broadcast", count = 30 }]' 'protocol=[{ name = "flood" }]'
done

echo
echo "| Ten times the | CPU s | Ten times, CPU s | Ratio | MB | Ten times, MB |"
echo "| --- | --- | --- | --- | --- | --- |"
# Compares the last job with the one that was `noted`.
compare() {
    awk -v title="$1" -v a="${noted[0]}" -v b="$cpu" -v a_kb="${noted[1]}" -v b_kb="$kb" \
        'BEGIN { printf "| %s | %.3f | %.2f | %.1f | %.0f | %.0f |\n", title, a, b, b / a, a_kb / 1000, b_kb / 1000 }'
}
# Takes the small job's runs, a title, a scenario, a setting for the small job and one for the large,
# and further settings.
tenfold() {
    measure "$1" "$3" "${@:6}" "$4"
    noted=("$cpu" "$kb")
    measure 1 "$3" "${@:6}" "$5"
    compare "$2"
}
cat >routed.toml <<'TOML'
duration = 300
world.nodes = 50
world.area = [1500, 300]
world.mobility = { model = "random-waypoint", speed = [1, 20], steady_state = true }
link.model = "802.11"
traffic = [{ kind = "cbr", flows = 10, interval = "250ms" }]
protocol = [{ name = "aodv" }]
TOML
tenfold 10 "Duration, AODV" routed.toml duration=300 duration=3000
tenfold 10 "Duration, DSR" routed.toml duration=300 duration=3000 protocol.0.name=dsr
# One run each, since more runs would raise the memory that is the yardstick.
tenfold 1 "Duration, 20,000 nodes with messages" "$root/examples/beacons.toml" duration=30 duration=300 \
    world.nodes=20000 'world.area=[29514, 29514]' "${chatter[@]}"
[ "$kb" -lt $((noted[1] * 5 / 4)) ] || { echo "scaling: FAILED: memory grows with the duration" >&2; exit 1; }
carried=$root/examples/epidemic.toml
messages='traffic=[{ kind = "messages", interval = "1s", size = 100 }]'
tenfold 10 "Messages, epidemic" "$carried" traffic.0.interval=2 traffic.0.interval=0.2 \
    "$messages" 'protocol=[{ name = "epidemic" }]'

for seconds in 20000 200000; do
    "$hopsim" convert "$carried" --to conn --set 'world.mobility.speed=[1, 20]' \
        --set duration=$seconds --out $seconds.conn
    cat >$seconds.toml <<TOML
duration = $seconds
world.file = "$seconds.conn"
link.model = "contact"
traffic = [{ kind = "messages", interval = 30, size = 1000 }]
protocol = [{ name = "epidemic", ttl = "1h" }]
TOML
done
# One run each, so that both read their file as often.
measure 1 20000.toml
noted=("$cpu" "$kb")
measure 1 200000.toml
compare "Contact trace, epidemic"
