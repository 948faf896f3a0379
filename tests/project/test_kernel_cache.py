"""Compiled code is reused while its sources stand, and only then."""

import os
import subprocess
import sys

import pytest

FILES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "unrelated": "OTHER = 1\n",
    "callee": """
from cascadeparse.models.support.compiled import kernel
from loops.constants import (
    STEP,  # how far
)

@kernel
def step(number):
    return number + STEP
""",
    "caller": """
from cascadeparse.models.support.compiled import kernel
from loops import callee

@kernel
def twice(number):
    return callee.step(callee.step(number))
""",
}
PROGRAM = """
import os; os.umask(0o077)
from loops import caller, unrelated
print(caller.twice(0), sum(caller.twice.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "loops").mkdir()
    for name, source in FILES.items():
        (tmp_path / "loops" / f"{name}.py").write_text(source)
        (tmp_path / "loops" / f"{name}.py").chmod(0o644)
    (tmp_path / "loops").chmod(0o755)
    return tmp_path / "loops"


def result_and_hits(package, program=PROGRAM):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    printed = subprocess.check_output([sys.executable, "-B", "-c", program], cwd=package.parent, env=environment)
    return tuple(map(int, printed.split()))


def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes_and_only_then(package):
    assert result_and_hits(package) == (2, 0)
    (package / "unrelated.py").write_text("OTHER = 2\n")
    assert result_and_hits(package) == (2, 1)
    (package / "constants.py").write_text("STEP = 5\n")
    assert result_and_hits(package) == (10, 0)


def test_only_a_process_that_compiled_says_so(package):
    program = f"{PROGRAM}from cascadeparse.models.support import compiled; print(int(compiled.has_had_to_compile()))"
    assert [result_and_hits(package, program) for _ in range(2)] == [(2, 0, 1), (2, 1, 0)]


def test_the_cache_is_as_readable_as_its_sources_and_mends_itself(package):
    result_and_hits(package)
    files = sorted((package / "__pycache__").iterdir())
    assert {file.stat().st_mode & 0o777 for file in files} == {0o644}
    assert (package / "__pycache__").stat().st_mode & 0o777 == 0o755
    files[0].write_bytes(b"")
    files[-1].write_bytes(files[-1].read_bytes()[:-2000] + bytes(2000))
    assert result_and_hits(package) == (2, 0)
    assert result_and_hits(package) == (2, 1)


def test_cached_kernels_run_without_importing_the_compilers_library():
    program = "import sys; from cascadeparse.models import Parser; Parser.starter().warm_up(); print(*sys.modules)"
    _, modules = (subprocess.check_output([sys.executable, "-c", program], text=True).split() for _ in range(2))
    assert "numba" in modules and "numba.np.linalg" not in modules and "scipy.linalg" not in modules
