"""The cache of compiled code may be damaged or out of reach, and only ever costs time."""

import os
import subprocess
import sys

import pytest

RUN = (
    "from idnp.numerics.vectors import dot; value = dot((1.0, 2.0, 3.0), (4.0, 5.0, 6.0));"
    "print(value, sum(dot.stats.cache_hits.values()))"
)


def value_and_hits(folder):
    environment = {**os.environ, "IDNP_CACHE_DIR": str(folder)}
    done = subprocess.run([sys.executable, "-c", RUN], env=environment, capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: data[:-900] + b"\0" * 9 + data[-891:]])
def test_a_damaged_file_is_rebuilt(tmp_path, damage):
    assert value_and_hits(tmp_path) == ["32.0", "0"]
    (file,) = tmp_path.glob("*/dot-*")
    file.write_bytes(damage(file.read_bytes()))
    assert value_and_hits(tmp_path) == ["32.0", "0"]
    assert value_and_hits(tmp_path) == ["32.0", "1"]


def test_kernels_run_without_a_folder_to_write_to(tmp_path):
    (tmp_path / "file").touch()
    assert value_and_hits(tmp_path / "file" / "cache") == ["32.0", "0"]


def test_a_kernel_that_calls_others_is_kept_whole(tmp_path):
    run = "from idnp.numerics.vectors import dot, norm; print(norm((3.0, 4.0, 12.0)), dot((1.0, 0.0, 0.0), (2.0,) * 3))"
    for _ in range(2):
        environment = {**os.environ, "IDNP_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", run], env=environment, capture_output=True, text=True, check=True)
        assert done.stdout.split() == ["13.0", "2.0"]
        assert sorted(file.name.split("-")[0] for file in tmp_path.glob("*/*")) == ["dot", "norm"]


SHARING = """
from idnp.numerics.jit import inner_kernel, shared_kernel

@shared_kernel
def twice(x):
    return 2 * x

@inner_kernel
def caller(x):
    return twice(x) + twice(1.0)
"""


def test_a_kept_kernel_finds_the_one_that_it_shares_even_if_that_was_lost(tmp_path):
    (tmp_path / "sharing.py").write_text(SHARING)
    run = "from sharing import *; print(caller(3.0), twice(5.0), *(len(k.stats.cache_hits) for k in (caller, twice)))"

    def printed():
        environment = {**os.environ, "IDNP_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", f"import sys; sys.path.append({str(tmp_path)!r}); {run}"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()

    assert printed() == ["8.0", "10.0", "0", "0"]
    assert printed() == ["8.0", "10.0", "1", "1"]
    (file,) = tmp_path.glob("cache/*/twice-*")
    file.unlink()
    assert printed() == ["8.0", "10.0", "1", "0"]
