import pytest

from netframe.cli import main


@pytest.fixture
def run(capsys):
    """Run the command line, and give its exit status, standard output and standard error."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return command
