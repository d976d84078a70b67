import json

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from compare.cli.commands import app
from meandyn.examples import example_files

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=["simpy", "fast"])
def engine(request):
    return request.param


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in a scratch folder. `@name` stands for a bundled example's file."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        words = [str(example_files(word[1:])[0]) if str(word).startswith("@") else str(word) for word in arguments]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        if status == 2:
            return result.stderr
        return json.loads(result.stdout, parse_constant=pytest.fail) if "--json" in words else result.stdout

    return run
