import pytest

from idnp.cli.main import main


@pytest.fixture
def idnp(capsys):
    """Runs the command, and gives its exit status, output and errors."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
