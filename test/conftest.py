import collections
import json
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = collections.Counter()
    for item in items:
        if thinned := item.get_closest_marker("thinned"):
            if cases[item.function] % thinned.args[0]:
                item.add_marker("long")
            cases[item.function] += 1


class Command:
    """Runs ``onevision`` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *words):
        from onevision_ros.cli.main import main

        self._capsys.readouterr()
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


@pytest.fixture
def ros_environment(monkeypatch):
    """Keep this process and its children on this machine, in a domain of their own."""
    from onevision_ros.nodes.isolation import private_domain

    with private_domain() as environment:
        for name in set(os.environ) - set(environment):
            monkeypatch.delenv(name)
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        yield environment


@pytest.fixture
def group(ros_environment, tmp_path):
    from onevision_ros.nodes.node_group import NodeGroup

    with NodeGroup(ros_environment, tmp_path / "logs") as group:
        yield group
