"""The results of a study."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from hopsim import _core
from hopsim._errors import refusal
from hopsim._figures import Figure
from hopsim._study import Study

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN_FIGURES = 2
_STYLE = ".hopsim small { display: block; } .hopsim .clear { font-weight: bold; }"


class Results:
    """Every run of a study, from `run` or `load`.

    The frames have the columns of the CSV files. `print` gives the command's table, and a notebook
    shows the means and the first figures.
    """

    def __init__(self, results: _core.Results, study: Study | None, folder: Path | None) -> None:
        self._results, self._study, self._folder = results, study, folder

    @cached_property
    def runs(self) -> "DataFrame":
        """A row for each run, with a column for each swept key, metric and reason for losses."""
        return self._frame("runs")

    @cached_property
    def summary(self) -> "DataFrame":
        """A row for each protocol, sweep point and metric: its mean and 95% interval, and its
        difference from the first protocol."""
        return self._frame("summary")

    @cached_property
    def nodes(self) -> "DataFrame":
        """A row for each node of each run. Unless it is in `tables`, the runs are done again."""
        return self._recorded("nodes")

    @cached_property
    def flows(self) -> "DataFrame":
        """A row for each flow of each run. Unless it is in `tables`, the runs are done again."""
        return self._recorded("flows")

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, such as "delivery" or "losses"."""
        return {name: Figure(caption, svg) for name, caption, svg in self._overview[1]}

    def report(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Writes a result folder with the runs, tables and figures, and gives its report's path.

        A folder that holds another study is refused, unless `overwrite` lets its results go.
        """
        path = Path(folder).absolute()
        if self._study is None:
            cause = "results that were loaded have their report already"
            raise refusal(
                self._folder, cause, "open its report.html, or write it anew with `hopsim report`"
            )
        nodes, flows = self._results.tables()
        options = self._study.options._replace(
            out=path, overwrite=overwrite, nodes=nodes, flows=flows
        )
        self._study.run(options, self._results)
        return path / "report.html"

    def __repr__(self) -> str:
        return self._results.text().rstrip()

    def _repr_html_(self) -> str:
        figures = list(self.figures.values())[:_SHOWN_FIGURES]
        charts = "".join(figure.svg for figure in figures)
        return f'<style>{_STYLE}</style><div class="hopsim">{self._overview[0]}{charts}</div>'

    @cached_property
    def _overview(self) -> tuple[str, list[tuple[str, str, str]]]:
        return self._results.overview()

    def _frame(self, name: str) -> "DataFrame":
        import pandas as pd

        columns, rows = self._results.table(name)
        return pd.DataFrame(rows, columns=columns)

    def _recorded(self, name: str) -> "DataFrame":
        if not self._results.tables()[name == "flows"]:
            if self._study is None:
                fix = f"run the study again with `--tables {name}`, or with `tables=[{name!r}]`"
                raise refusal(self._folder, f"the folder has no table of {name}", fix)
            options = self._study.options._replace(nodes=True, flows=True, overwrite=False)
            self._results = self._study.run(options)
        return self._frame(name)
