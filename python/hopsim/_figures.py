"""The figures of a report."""

import os
from pathlib import Path


class Figure:
    """A chart, which a notebook shows."""

    def __init__(self, caption: str, svg: str) -> None:
        self.caption = caption
        self.svg = svg

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as an SVG file."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError(f"{path}: a figure is saved as SVG, so name a file that ends in .svg")
        Path(path).write_text(self.svg, encoding="utf-8")

    def __repr__(self) -> str:
        return f"<figure: {self.caption}>"

    def _repr_svg_(self) -> str:
        return self.svg
