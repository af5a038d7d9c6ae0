"""The benchmarks. Run each from the checkout, as `python -m benchmarks.NAME`; docs/benchmarks.md has their results."""

from idnp.threads import default_to_one_thread

default_to_one_thread()
