"""Lets a property test try fewer seeds or cases under `--quick` than in the whole suite."""

is_on = False  # tests/conftest.py sets this before any test file is imported.


def sampled(cases, quick=1):
    """Returns all the cases as a list, or only the first `quick` of them under `--quick`."""
    return list(cases)[: quick if is_on else None]
