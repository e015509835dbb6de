"""The Dockerfile, as far as it can be checked with no container engine."""

import re
import tomllib
import unittest
from pathlib import Path

from harness import BINARY, ROOT, TOOLS, run


class Image(unittest.TestCase):
    def test_hadolint_has_no_remark(self):
        run(TOOLS / "hadolint", "--failure-threshold=style", ROOT / "Dockerfile")

    def test_the_compiler_is_the_manifests(self):
        manifest = tomllib.loads((ROOT / "Cargo.toml").read_text())
        self.assertIn(f"FROM rust:{manifest['package']['rust-version']}-", (ROOT / "Dockerfile").read_text())

    @unittest.skipUnless(BINARY.with_suffix(".d").exists(), "the binary is not where Cargo built it")
    def test_the_context_has_every_file_that_the_build_read(self):
        # Cargo lists them beside the binary, as a rule for make.
        rule = BINARY.with_suffix(".d").read_text().split(": ", 1)[1].strip()
        read = [Path(name.replace("\\ ", " ")).resolve() for name in re.split(r"(?<!\\) ", rule)]
        checkout = next(file.parent for file in read if file.name == "build.rs")
        sources = [file.relative_to(checkout) for file in read if file.parent.name != "out"]
        self.assertIn(Path("examples/demo.map"), sources)

        context = re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
        self.assertEqual([file for file in sources if not any(map(file.is_relative_to, context))], [])


if __name__ == "__main__":
    unittest.main()
