#!/usr/bin/env bash
# Runs the `sh` blocks of the manual, or of the pages named, with the release build on the PATH.
#
# Each page runs from top to bottom in a scratch folder that has examples/ and validation/.
# A comment on the line before a block changes what is done with it:
#
#   <!-- file: NAME -->       The block, in any language, is saved as this file.
#   <!-- run by: COMMAND -->  It is left to that step, which must be in .ci/run.
#   <!-- not run: REASON -->  It cannot be run here.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD

if [ -z "${HOPSIM:-}" ]; then
    cargo build --release --quiet --bin hopsim
    HOPSIM=${CARGO_TARGET_DIR:-target}/release/hopsim
fi
PATH=$(cd "$(dirname "$HOPSIM")" && pwd):$PATH
work=$(mktemp -d)
trap 'end_block; rm -rf "$work"' EXIT
failed=0 block=

# timeout leads a process group, which has whatever the block left running.
end_block() {
    [ -z "$block" ] || kill -- "-$block" 2>/dev/null || true
    block=
}

fail() {
    echo "FAILED $1" >&2
    failed=1
}

# Takes the block's place, its language, the line before it, and its text.
handle() {
    local place=$1 language=$2 marker=$3 text=$4 start=$SECONDS
    local value=${marker#*: }
    value=${value% -->}
    case $marker in
    '<!-- file: '*) printf %s "$text" >"$work/page/$value" ;;
    '<!-- run by: '*)
        grep -v '^ *#' .ci/run | grep -F -- "$value" >/dev/null || fail "$place: .ci/run has no \`$value\`"
        ;;
    '<!-- not run: '*) echo "not run $place: $value" ;;
    *)
        [[ $language =~ ^(sh|bash|shell|console)$ ]] || return 0
        (cd "$work/page" && exec timeout 300 bash -euo pipefail -c "$text") </dev/null >"$work/log" 2>&1 &
        block=$!
        if wait "$block"; then
            echo "ok $place, $((SECONDS - start)) s"
        else
            fail "$place:"$'\n'"$text$(tail -n 20 "$work/log")"
        fi
        end_block
        ;;
    esac
}

[ $# -gt 0 ] || set -- README.md docs/*.md docs/*/*.md
for page in "$@"; do
    # These need the wheel, so python/tests runs them.
    [[ $page != docs/python/* ]] || continue
    rm -rf "$work/page"
    mkdir "$work/page"
    tar -C "$root" --exclude node_modules --exclude target -cf - examples validation | tar -C "$work/page" -xf -
    number=0 opened=0 previous=
    while IFS= read -r line || [ -n "$line" ]; do
        number=$((number + 1))
        if [[ ! $line =~ ^\ *\`\`\`(.*)$ ]]; then
            [ $opened -eq 0 ] || text+=$line$'\n'
        elif [ $opened -eq 0 ]; then
            opened=$number language=${BASH_REMATCH[1]} marker=$previous text=
        else
            handle "$page:$opened" "$language" "$marker" "$text"
            opened=0
        fi
        previous=$line
    done <"$page"
    [ $opened -eq 0 ] || fail "$page:$opened: the block is never closed"
done
exit $failed
