"""Runs Cython on one module, for both CMake and setup.py: python cmake/cythonize.py MODULE.py OUTPUT.c"""

import sys
from pathlib import Path

from Cython.Compiler import Main, Options

ROOT = Path(__file__).resolve().parents[1]
DIRECTIVES = {
    "language_level": 3,
    "infer_types": True,
    # The annotations are for mypy. The types of C are in the .pxd.
    "annotation_typing": False,
    "cdivision": True,
    "wraparound": False,
    "initializedcheck": False,
    "binding": False,
}
# Humble's Cython has no such directive, and always behaves so.
if "cpow" in Options.get_directive_defaults():
    DIRECTIVES["cpow"] = True

if __name__ == "__main__":
    source, output = sys.argv[1:]
    Path(output).parent.mkdir(parents=True, exist_ok=True)
    result = Main.compile(source, output_file=output, include_path=[str(ROOT)], compiler_directives=DIRECTIVES)
    sys.exit(1 if result.num_errors else 0)
