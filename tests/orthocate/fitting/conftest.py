import pytest

from orthocate._fitting.plan import Plan


@pytest.fixture
def jobs(monkeypatch):
    """Every job that is run during the test, in order."""
    found, run = [], Plan.run

    def noting(plan, stage, given):
        found.extend(given)
        return run(plan, stage, given)

    monkeypatch.setattr(Plan, "run", noting)
    return found
