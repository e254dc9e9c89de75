#!/usr/bin/env python3
"""Fails if the top-level modules of a workspace crate import each other in a circle.

Run it in the root of a checkout. It reads the sources and compiles nothing. A name that lib.rs
re-exports counts for the module that it comes from. Code under #[cfg(test)] is left out.
"""

import re
import sys
import tomllib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

TOKEN = re.compile(
    r"""
      (?P<comment> //[^\n]* | /\*.*?\*/ )
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])'  # literals
    | \w+ | :: | \S
    """,
    re.VERBOSE | re.DOTALL,
)
# Attributes of serde and schemars name functions in quotes.
QUOTED_PATH = re.compile(r'"(crate|super)(::\w+)+"')
OPENERS, CLOSERS = ("(", "[", "{"), (")", "]", "}")
TEST_ONLY = ["#", "[", "cfg", "(", "test", ")", "]"]
DEFINERS = ("struct", "enum", "union", "trait", "type", "fn", "const", "static")

Segments = tuple[str, ...]
# For each module, those that it imports, each with the first file:line that does.
Graph = dict[str, dict[str, str]]


class Token(NamedTuple):
    text: str
    line: int


class Mention(NamedTuple):
    """A path in the source, such as `crate::wire::Reader`."""

    module: Segments
    # The top-level module that it is in, or else the item of the crate's root, if that has a name.
    owner: str | None
    path: Segments
    place: str


def tokenize(source: str) -> list[Token]:
    tokens: list[Token] = []
    line, counted = 1, 0
    for match in TOKEN.finditer(source):
        line += source.count("\n", counted, match.start())
        counted = match.start()
        if QUOTED_PATH.fullmatch(match[0]):
            tokens.extend(Token(part, line) for part in re.findall(r"\w+|::", match[0]))
        elif not match["comment"]:
            tokens.append(Token(match[0], line))
    return tokens


def texts(tokens: list[Token]) -> list[str]:
    return [token.text for token in tokens]


def item_end(tokens: list[Token], start: int) -> int:
    """The index after the item, field or statement that begins at `start`."""
    depth, commas_end_it = 0, True
    for index in range(start, len(tokens)):
        text = tokens[index].text
        depth += (text in OPENERS) - (text in CLOSERS)
        if depth < 0:
            return index
        if depth == 0:
            commas_end_it &= text not in (*DEFINERS, "impl")
            if text == ";" or (text == "," and commas_end_it):
                return index + 1
            if text == "}" and texts(tokens[index + 1 : index + 2]) != [";"]:
                return index + 1
    return len(tokens)


def without_tests(tokens: list[Token]) -> list[Token]:
    kept, index = [], 0
    while index < len(tokens):
        if tokens[index].text == "#" and texts(tokens[index:][: len(TEST_ONLY)]) == TEST_ONLY:
            index = item_end(tokens, index)
        else:
            kept.append(tokens[index])
            index += 1
    return kept


def items(tokens: list[Token]) -> Iterator[list[Token]]:
    start = 0
    while start < len(tokens):
        end = max(item_end(tokens, start), start + 1)
        yield tokens[start:end]
        start = end


def heading(item: list[Token]) -> tuple[str, str]:
    """The keyword and name of an item, such as ("mod", "wire"), or blanks if it has no name."""
    depth = 0
    for word, after in zip(texts(item), texts(item[1:]), strict=False):
        depth += (word in OPENERS) - (word in CLOSERS)
        if depth == 0 and word == "impl":
            break
        if depth == 0 and word in (*DEFINERS, "mod", "use") and after != "fn":
            return word, after
    return "", ""


def paths(tokens: list[Token]) -> Iterator[tuple[Segments, str, int]]:
    """Each path, with `use` trees spelled out, the name that a `use` gives it, and its line."""
    words = [*texts(tokens), "", ""]
    prefixes: list[Segments] = [()]
    path: Segments = ()
    for index, (word, line) in enumerate(tokens):
        if word == "{":
            prefixes.append(path)
            path = ()
        elif word == "}":
            prefixes.pop()
        elif word == "*" or (word.isidentifier() and word != "as"):
            if words[index - 1] in (".", "as") and words[index + 1] != "::":
                continue
            path = (*(path or prefixes[-1]), word)
            if words[index + 1] != "::" or words[index + 2] == "<":
                path = path[:-1] if word == "self" else path
                if path:
                    yield path, words[index + 2] if words[index + 1] == "as" else path[-1], line
                path = ()
        elif word != "::":
            path = ()


@dataclass
class Crate:
    modules: set[str] = field(default_factory=set)
    mentions: list[Mention] = field(default_factory=list)
    # The names that each module defines or imports.
    names: dict[Segments, dict[str, Segments]] = field(default_factory=dict)
    # The paths of each module's `use ..::*`.
    globs: dict[Segments, list[Segments]] = field(default_factory=dict)

    def read_file(self, file: Path, module: Segments, folder: Path) -> None:
        self.read(without_tests(tokenize(file.read_text(encoding="utf-8"))), file, module, folder)

    def read(self, tokens: list[Token], file: Path, module: Segments, folder: Path) -> None:
        """Takes in one module and, from `folder`, those inside it."""
        names, globs = self.names.setdefault(module, {}), self.globs.setdefault(module, [])
        for item in items(tokens):
            keyword, name = heading(item)
            if keyword not in ("", "use"):
                names[name] = (name,)
            if keyword == "mod":
                self.read_inner(item, file, (*module, name), folder / name)
                continue
            if keyword == "use":
                item = item[texts(item).index("use") + 1 :]
            owner = module[0] if module else name if keyword in DEFINERS else None
            for path, alias, line in paths(item):
                self.mentions.append(Mention(module, owner, path, f"{file.as_posix()}:{line}"))
                if keyword == "use" and alias == "*":
                    globs.append(path[:-1])
                elif keyword == "use":
                    names[alias] = path

    def read_inner(self, item: list[Token], file: Path, module: Segments, folder: Path) -> None:
        self.modules.add(module[0])
        words = texts(item)
        if words[-1] == "}":
            self.read(item[words.index("{") + 1 : -1], file, module, folder)
        elif attribute := re.search(r'#\[path="(.*?)"\]', "".join(words)):
            elsewhere = file.parent / attribute[1]
            self.read_file(elsewhere, module, elsewhere.parent)
        else:
            beside = folder.with_suffix(".rs")
            self.read_file(beside if beside.exists() else folder / "mod.rs", module, folder)

    def home(self, name: str) -> str | None:
        """The module or root item that `crate::name` stands for, unless it is another crate's."""
        if name in self.names[()]:
            first = from_root((), self.names[()][name])[0]
            if first == name:
                return name if len(self.names[()][name]) == 1 else None
            return self.home(first)
        globbed = (from_root((), glob) for glob in self.globs[()])
        return next((glob[0] for glob in globbed if name in self.names.get(glob, {})), None)

    def target(self, mention: Mention) -> str | None:
        module, path = mention.module, mention.path
        if module and path[0] not in ("crate", "super"):
            # Only a `use crate::*` brings the root's names into another module.
            sees_root = any(from_root(module, glob) == () for glob in self.globs[module])
            return self.home(path[0]) if sees_root and path[0] not in self.names[module] else None
        absolute = from_root(module, path)
        target = self.home(absolute[0]) if absolute else None
        # In the root, a lone `wire` is a variable and not the module.
        return None if len(path) == 1 and path[0] in self.modules else target

    def graph(self) -> Graph:
        graph: Graph = {}
        for mention in self.mentions:
            target = self.target(mention)
            if mention.owner and target and target != mention.owner:
                graph.setdefault(mention.owner, {}).setdefault(target, mention.place)
        return graph


def from_root(module: Segments, path: Segments) -> Segments:
    """What `path`, written in `module`, is called from the root of the crate."""
    for segment in path:
        match segment:
            case "crate":
                module = ()
            case "super":
                module = module[:-1]
            case "self":
                pass
            case _:
                module = (*module, segment)
    return module


def reachable(graph: Graph, start: str) -> set[str]:
    found: set[str] = set()
    waiting = deque([start])
    while waiting:
        new = graph.get(waiting.popleft(), {}).keys() - found
        found |= new
        waiting.extend(new)
    return found


def circles(root: Path) -> Iterator[str]:
    """Describes each group of modules that all reach each other, in the crate with this root."""
    crate = Crate()
    crate.read_file(root, (), root.parent)
    graph = crate.graph()
    reach = {name: reachable(graph, name) for name in graph}
    groups = {tuple(sorted(b for b in reach[a] if a in reach.get(b, ()))) for a in graph}
    for group in sorted(groups):
        modules = [name for name in group if name in crate.modules]
        if len(modules) > 1:
            edges = [f"  {a} -> {b}  {graph[a][b]}" for a in group for b in group if b in graph[a]]
            yield "\n".join([f"{root.as_posix()}: import circle of {', '.join(modules)}", *edges])


def crate_roots() -> list[Path]:
    workspace = tomllib.loads(Path("Cargo.toml").read_text(encoding="utf-8"))["workspace"]
    patterns = [
        f"{member}/src/{name}.rs" for member in workspace["members"] for name in ("lib", "main")
    ]
    return sorted(root for pattern in patterns for root in Path().glob(pattern))


def main() -> int:
    roots = crate_roots()
    found = [circle for root in roots for circle in circles(root)]
    print("\n\n".join(found) or f"No import circles in {len(roots)} crates.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
