#!/usr/bin/env bash
# Have tshark read hopsim's captures: nothing may be malformed, and its counts must be ours.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
cargo build --release --quiet --manifest-path "$root/Cargo.toml" --bin hopsim
hopsim=${CARGO_TARGET_DIR:-$root/target}/release/hopsim
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A hello is a reply to everyone. A request that carries an error counts as a request.
declare -A filters=(
    [aodv:request_tx]='aodv.type == 1'
    [aodv:reply_tx]='aodv.type == 2 && ip.dst != 255.255.255.255'
    [aodv:error_tx]='aodv.type == 3'
    [dsr:request_tx]='dsr.option.type == 1'
    [dsr:reply_tx]='dsr.option.type == 2'
    [dsr:error_tx]='dsr.option.type == 3 && !(dsr.option.type == 1)'
)
bad='_ws.malformed || _ws.expert.severity == error || ip.checksum.status == 0 || udp.checksum.status == 0'

options=()
count() {
    tshark -n -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -o tcp.check_checksum:TRUE \
        "${options[@]}" -r "$work/run.pcap" -Y "$1" 2>"$work/log" | wc -l
}

failed=0
for setup in "aodv" "aodv, breaks = 'hello', local_repair = true, discovery = 'gossip'" \
    "aodv, discovery = 'core'" "dsr" "dsr, preset = 'ns-2'" "dsr, discovery = 'ofp'" \
    "dsr, discovery = 'core'"; do
    name=${setup%%,*}
    "$hopsim" run "$root/examples/core.toml" --runs 1 --set duration=100 --format csv \
        --set "protocol=[{ name = '$name'${setup#"$name"} }]" --pcap "$work/run.pcap" \
        >"$work/run.csv" 2>"$work/log"
    malformed=$(count "$bad")
    line="$setup: $malformed malformed"
    [ "$malformed" -eq 0 ] || failed=1
    for metric in request_tx reply_tx error_tx; do
        ours=$(awk -F, -v name=$metric 'NR == 1 { while ($(++i) != name); } NR == 2 { print $i }' "$work/run.csv")
        theirs=$(count "${filters[$name:$metric]}")
        line+="; $metric $ours, tshark $theirs"
        [ "$ours" -gt 0 ] && [ "$ours" -eq "$theirs" ] || failed=1
    done
    echo "$line"
done
# Takes a title, a metric of the last run, and the filter that should count the same.
compare() {
    local ours theirs complaints
    ours=$(awk -F, -v name="$2" 'NR == 1 { while ($(++i) != name); } NR == 2 { print $i }' "$work/run.csv")
    theirs=$(count "$3")
    complaints=$(count "$bad || tcp.checksum.status == 0 || _ws.expert.severity >= warning")
    echo "$1: $complaints complaints; $2 $ours, tshark $theirs"
    [ "$complaints" -eq 0 ] && [ "$ours" -gt 0 ] && [ "$ours" -eq "$theirs" ] || failed=1
}
capture() {
    "$hopsim" run "$root/examples/tcp.toml" --runs 1 --set duration=40 --format csv --pcap "$work/run.pcap" "$@" \
        >"$work/run.csv" 2>"$work/log"
}
# A capture has each segment once for each hop, which tshark would take for retransmissions.
options=(-o tcp.analyze_sequence_numbers:FALSE)
capture --set "protocol=[{ name = 'olsr' }]"
compare olsr control_tx olsr
compare "tcp over olsr" data_tx tcp
capture --set "protocol=[{ name = 'aomdv' }]"
compare aomdv request_tx 'aodv.type == 1'
capture --set "protocol=[{ name = 'dsr', preset = 'ns-2' }]" --set protocol.0.flow_state=false
compare "tcp over dsr" data_tx tcp
# Over one hop, the sequence numbers must make sense to it too.
options=()
capture --set "protocol=[{ name = 'shortest-path' }]" --set 'world={ grid = [1, 2], spacing = 100 }' \
    --set traffic.0.flows=1 --set traffic.0.bytes=15500
compare "tcp over one hop" sent 'tcp.len > 0 && !tcp.analysis.flags'
[ $failed -eq 0 ] || { echo "capture: FAILED" >&2; exit 1; }
