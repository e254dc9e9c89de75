"""Runs circles.py on small made-up workspaces."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SCRIPT = Path(__file__).with_name("circles.py").resolve()
LIB = "mod a;\nmod b;\npub use a::A;\npub use self::b::{Inner as B};\n"


def check(files: dict[str, str]) -> tuple[int, str]:
    """The exit code and output for a crate in which `b` imports `a`, with `files` on top."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Cargo.toml").write_text('[workspace]\nmembers = ["crates/*"]')
        for name, text in {"lib.rs": LIB, "b.rs": "use crate::A;", **files}.items():
            file = Path(folder, "crates/x/src", name)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        done = subprocess.run(
            [sys.executable, SCRIPT], cwd=folder, capture_output=True, text=True, check=False
        )
    return done.returncode, done.stdout + done.stderr


class Circles(unittest.TestCase):
    def assert_circle(self, files: dict[str, str]) -> None:
        code, output = check(files)
        self.assertEqual(code, 1, files)
        self.assertIn("import circle of a, b", output, files)

    def assert_none(self, files: dict[str, str]) -> None:
        self.assertEqual(check(files), (0, "No import circles in 1 crates.\n"), files)

    def test_a_circle_fails_with_the_place_of_each_import(self) -> None:
        files = {
            "lib.rs": LIB + "mod c;\nmod outside;",
            "a/mod.rs": "mod deep;",
            "a/deep.rs": "// Two lines\n// down.\nuse crate::c::C;",
            "c.rs": "use crate::{\n    A as _,\n    B,\n};",
            "outside.rs": "use crate::A;",
        }
        expected = (
            "crates/x/src/lib.rs: import circle of a, b, c\n"
            "  a -> c  crates/x/src/a/deep.rs:3\n"
            "  b -> a  crates/x/src/b.rs:1\n"
            "  c -> a  crates/x/src/c.rs:2\n"
            "  c -> b  crates/x/src/c.rs:3\n"
        )
        self.assertEqual(check(files), (1, expected))

    def test_every_way_to_name_a_module_counts(self) -> None:
        for source in [
            "use crate::b;",
            "use crate::B;",
            "use super::b::*;",
            "use crate::{a::{One, Two}, b::{self, Inner}};",
            "fn f() -> u8 { crate::b::g::<u8>() }",
            "fn f<'a>(_: &'a u8) { let _ = ('\"', 1 as super::B, '\"'); }",
            '#[serde(default = "crate::b::usual")]\nstruct A;',
            "mod inner { use super::super::B; }",
            "use super::*;\nstruct A(B);",
            "macro_rules! m { () => { $crate::B } }",
            "#[cfg(test)]\nuse std::fmt;\nuse crate::B;",
            "struct A { #[cfg(test)] one: u8, two: crate::B }",
        ]:
            self.assert_circle({"a.rs": source})

    def test_a_module_may_name_its_file(self) -> None:
        self.assert_circle({"a.rs": '#[path = "c.rs"]\nmod deep;', "c.rs": "use crate::B;"})

    def test_the_root_hides_no_circle(self) -> None:
        lib = "mod a;\nmod b;\npub use a::A;\n"
        self.assert_circle({"lib.rs": lib + "type B = b::Inner;", "a.rs": "use crate::B;"})
        self.assert_circle(
            {
                "lib.rs": lib + "pub use b::*;",
                "a.rs": "use crate::B;",
                "b.rs": "pub struct B(crate::A);",
            }
        )

    def test_the_root_may_both_serve_and_use_its_modules(self) -> None:
        lib = LIB + "const SIZE: u8 = 1;\npub fn run() -> B { b::new(SIZE) }"
        self.assert_none({"lib.rs": lib, "a.rs": "use crate::SIZE;"})

    def test_comments_strings_tests_and_inner_namesakes_do_not_count(self) -> None:
        for source in [
            "/// See [`crate::B`].\n/* crate::B */ pub(crate) struct A;",
            'const A: [&str; 2] = ["\\" crate::B", r#"" crate::B"#];',
            "#[cfg(test)]\nmod tests { use crate::B; }",
            "#[cfg(test)]\nmod in_a_file;",
            "impl A { #[cfg(test)] fn f<T, U>() -> crate::B { todo!() } }",
            "mod b {}\nmod inner { use super::b; }",
            "use other::b::B;",
        ]:
            self.assert_none({"a.rs": source})


if __name__ == "__main__":
    unittest.main()
