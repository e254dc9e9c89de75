#!/usr/bin/env bash
# Builds the wheel, installs it in a new environment outside the checkout, and tests it there with no
# Rust on the path. Then it prints the times of docs/evidence/performance.md, which need Debian's ns2.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python3 -m venv "$work/venv"
pip=("$work/venv/bin/pip" --quiet --disable-pip-version-check)
"${pip[@]}" install --requirement .ci/requirements.txt
PATH=$work/venv/bin:$PATH "${pip[@]}" wheel --no-deps --no-build-isolation --wheel-dir "$work" .
"${pip[@]}" install "$work"/hopsim-*-abi3-*.whl

cd "$work"
PATH=$work/venv/bin:$(tr : '\n' <<<"$PATH" | while IFS= read -r folder; do
    [ -e "$folder/cargo" ] || [ -e "$folder/rustc" ] || printf %s: "$folder"
done)
PATH=${PATH%:}
if command -v cargo rustc; then exit 1; fi

export PYTHONDONTWRITEBYTECODE=1
python -m mypy.stubtest hopsim._core --ignore-missing-stub
pytest --quiet -p no:cacheprovider "$root/python/tests"
python "$root/validation/python/check.py"
