"""Keeps the pages under docs/python and the example notebook true."""

import os
import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(
    r"(?:<!-- (?P<marker>[^:]+): (?P<value>.*) -->\n)?```(?P<language>\w+)\n(?P<text>(?s:.*?))```"
)


@pytest.mark.parametrize(
    "page", sorted((ROOT / "docs/python").glob("*.md")), ids=lambda page: page.name
)
def test_a_page_runs_and_prints_what_it_shows(page, command, capsys):
    names, printed = {"__name__": "__main__"}, ""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        text = block["text"]
        if block["marker"] == "file":
            assert text == (ROOT / "examples/python" / block["value"]).read_text(encoding="utf-8")
            assert len(text.splitlines()) <= 60
            shutil.copy(ROOT / "examples/python" / block["value"], ".")
        elif block["marker"]:
            continue
        elif block["language"] == "sh":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "hopsim"
                printed += command(*arguments).stdout
        elif block["language"] == "python":
            exec(text, names)
            printed += capsys.readouterr().out
        elif block["language"] == "text":
            assert text in printed
    assert printed or len(names) > 1


def test_the_notebook_draws_its_figure():
    notebook = nbformat.read(ROOT / "examples/python/sweep.ipynb", as_version=4)
    # The kernel's channels are sockets in this folder, where the system has those.
    client = nbclient.NotebookClient(notebook, timeout=300)
    client.create_kernel_manager().transport = "ipc" if os.name == "posix" else "tcp"
    client.execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert any("<svg" in data.get("text/html", "") for data in shown)
    assert "image/png" in shown[-1]
