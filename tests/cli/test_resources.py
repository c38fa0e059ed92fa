"""Write-protected output files, running out of memory, and a parent that is killed."""

import errno
import select
import subprocess
import sys

import pytest

from analyzer.cli import COMMANDS, main
from analyzer.errors import InputError
from analyzer.files import write_atomically
from tests.cli.running import CASES, UNIFORM, run


@pytest.fixture
def protected(tmp_path):
    path = tmp_path / "kept.json"
    path.write_text("precious")
    path.chmod(0o444)
    yield path
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "arguments",
    [
        ("analyze", *UNIFORM, "--output"),
        ("analyze", *UNIFORM, "--certificate"),
        ("lipschitz", *UNIFORM, "--output"),
        ("sweep", *UNIFORM, "--vary", "cost=0.1:0.2:2", "--restart", "--output"),
        ("new", "--force"),
    ],
)
def test_no_command_replaces_a_read_only_file(arguments, protected):
    done = run(*arguments, protected)
    assert (done.exit_code, "read-only" in done.stderr) == (2, True), done.stderr


def test_no_write_replaces_a_read_only_file(protected):
    with pytest.raises(InputError, match="read-only"):
        write_atomically(protected, "new")


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.ENOMEM, ""), ImportError("a.so: failed to map segment from shared object")]
)
def test_every_command_says_when_memory_runs_out(name, error, monkeypatch):
    def exhausted(*_):
        raise error

    monkeypatch.setattr(main.get_command(None, name), "parse_args", exhausted)
    done = run(name)
    assert (done.exit_code, done.stderr.startswith("Error: ran out of memory")) == (2, True)


def test_one_case_that_runs_out_of_memory_is_named(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("analyzer.game.loading.check_total_length", exhausted)
    done = run("analyze", CASES / "uniform.toml", CASES / "weibull.toml")
    assert "weibull.toml: ran out of memory" in done.output


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_data_file_too_large_for_the_memory(tmp_path):
    (tmp_path / "sales.csv").write_bytes(b"demand\n" + b"12.5\n" * 8_000_000)
    script = """
import resource, analyzer.cli.analysis, analyzer.data.fitting
from analyzer.cli import main
room = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (30 << 20)
resource.setrlimit(resource.RLIMIT_AS, (room, room))
main(["analyze", "--cost", "1", "--price", "2", "--data", "sales.csv"])
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.count("\n"), "out of memory" in done.stderr) == (2, 1, True), done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it waits on a pipe")
def test_the_checkers_process_ends_with_a_killed_parent():
    """The parent dies as soon as the checker starts, while this test keeps the checker's input open."""
    script = """
import os, subprocess
from analyzer.certificates.isolation import check_apart

def start_and_die(command, **options):
    subprocess.Popen(command, env=options["env"])
    os.kill(os.getpid(), 9)

subprocess.run = start_and_die
check_apart(b"", 600)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert select.select([parent.stdout], [], [], 30)[0] and parent.stdout.read() == b""
    assert parent.returncode == -9
