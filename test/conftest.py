import json
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Command:
    """Runs ``onevision`` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *words):
        from onevision_ros.cli.main import main

        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:
            status = exit.code
        return status, *self._capsys.readouterr()

    def json(self, *words):
        status, out, err = self(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    def refusal(self, *words):
        status, out, err = self(*words)
        assert (status, out) == (2, "")
        assert err.count("\n") == 1
        return err


@pytest.fixture
def onevision(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
