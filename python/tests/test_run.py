"""The module gives what the command gives."""

import datetime
import hashlib
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hopsim

SHORT = {"duration": 10, "world.nodes": 40}


def same(frame, path):
    stored = pd.read_csv(path)
    pd.testing.assert_frame_equal(frame, stored, check_dtype=False, rtol=1e-14, atol=0)


def test_every_frame_is_the_commands_csv_file(command, root):
    scenario = root / "examples/aodv-gossip.toml"
    options = "--runs 2 --set duration=10 --set world.nodes=40 --sweep link.range=[250,400]"
    options += " --tables nodes,flows --out theirs"
    printed = command("run", scenario, *options.split()).stdout
    results = hopsim.run(scenario, set=SHORT, runs=2, sweep={"link.range": np.array([250, 400])})
    assert str(results) == printed.rstrip()
    for ours in results, hopsim.load("theirs"):
        for name in "runs", "summary", "nodes", "flows":
            same(getattr(ours, name), f"theirs/{name}.csv")


def test_a_dict_is_a_scenario(line):
    line["duration"] = datetime.timedelta(seconds=20)
    runs = hopsim.run(line, protocols=["aodv", {"name": "flood", "label": "=1"}], seed=7).runs
    assert runs[["protocol", "seed", "delivered", "hops_mean"]].to_numpy().tolist() == [
        ["aodv", 7, 10, 3],
        ["=1", 7, 10, 3],
    ]


def test_a_folder_resumes_between_the_module_and_the_command(command, line):
    first = hopsim.run(line, runs=2, out="study")
    assert (
        "Took 2 finished runs"
        in command("run", "study/scenario.toml", "--runs", 3, "--out", "study").stderr
    )
    more = hopsim.run(line, runs=4, out="study")
    assert len(more.runs) == 4 and more.runs[:2].equals(first.runs)
    assert sum(len(path.read_text().splitlines()) for path in Path("study/runs").iterdir()) == 4
    with pytest.raises(hopsim.InputError, match="`duration` was 20, and is now 30"):
        hopsim.run(line, set={"duration": 30}, out="study")
    assert len(hopsim.run(line, set={"duration": 30}, out="study", overwrite=True).runs) == 1


def test_a_report_can_be_written_afterwards_and_from_elsewhere(line, tmp_path):
    Path("m.csv").write_text("time,source,destination,size\n5,0,3,100\n")
    results = hopsim.run(line | {"traffic": [{"file": "m.csv"}]}, runs=3)
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    assert "<svg" in results.report("study").read_text(encoding="utf-8")
    assert hopsim.load("study").runs.equals(results.runs)
    with pytest.raises(hopsim.InputError, match="--tables nodes"):
        _ = hopsim.load("study").nodes


def test_a_folder_of_the_first_release_opens(root):
    assert len(hopsim.load(root / "crates/hopsim/tests/format-1").runs) == 8


def test_manifests_and_batch_scripts_name_hopsim(command, line, root):
    hopsim.run(line, runs=2, out="study")
    code = hashlib.sha256(Path(hopsim._core.__file__).read_bytes()).hexdigest()
    assert [
        build["program_sha256"]
        for build in json.loads(Path("study/manifest.json").read_text())["builds"]
    ] == [code]
    if os.name == "posix":
        plugin = root / "examples/python/greedy.py"
        command(
            "slurm",
            plugin.with_suffix(".toml"),
            "--plugin",
            plugin,
            *["--out", "batch", "--tasks", "2", "--dry-run"],
        )
        task = Path("batch/slurm/task.sh").read_text()
        assert "/bin/hopsim run " in task and f"--plugin {plugin}" in task


def test_bad_input_raises_the_commands_message(command):
    Path("bad.toml").write_text("duration = 5\nwrold = 1\n")
    with pytest.raises(hopsim.InputError) as raised:
        hopsim.run("bad.toml")
    assert f"error: {raised.value}\n" == command("run", "bad.toml", code=2).stderr
    assert "bad.toml:2" in str(raised.value)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"set": {"link.rnage": 1}}, "did you mean `range`"),
        ({"set": {"link.range": object()}}, "cannot have a object"),
        ({"set": {"link.range": 10**30}}, "too large"),
        ({"set": {"link.range": float("nan")}}, "link.range"),
        ({"set": ["link.range=1"]}, "not a dict"),
        ({"sweep": {"link.range": []}}, "link.range"),
        ({"runs": 0}, "runs"),
        ({"threads": 0}, "from 1 to"),
        ({"tables": "node"}, "unknown table"),
        ({"overwrite": True}, "give `out` too"),
        ({"plugins": ["absent.py"]}, "cannot read the file"),
        ({"plugins": [int]}, "is no protocol"),
        ({"protocols": ["adov"]}, "did you mean `aodv`"),
    ],
)
def test_bad_arguments_are_refused(line, arguments, complaint):
    with pytest.raises(hopsim.InputError, match=complaint):
        hopsim.run(line, **arguments)


def test_warnings_are_pythons(line):
    with pytest.warns(hopsim.InputWarning, match="no node moves"):
        hopsim.run(line, protocols=["spray-and-wait"])


def test_a_notebook_shows_labels_as_text(line):
    results = hopsim.run(line, protocols=[{"name": "aodv", "label": "<script>"}], runs=2)
    page = results._repr_html_()
    assert "<table>" in page and "<svg" in page and "<script>" not in page
    results.figures["delivery"].save("delivery.svg")
    assert (
        Path("delivery.svg").read_text(encoding="utf-8") == results.figures["delivery"]._repr_svg_()
    )
