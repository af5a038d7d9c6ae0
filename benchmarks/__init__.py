"""The benchmarks. Run each from the checkout, as `python -m benchmarks.NAME`; docs/benchmarks.md has their results."""
