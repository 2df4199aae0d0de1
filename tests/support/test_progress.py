"""How long a command says that it will take."""

import itertools
import sys

from pysupereasy.support import progress


def told(seconds_of_steps, monkeypatch, capsys):
    clock = itertools.accumulate(seconds_of_steps, initial=0)
    monkeypatch.setattr(progress, "monotonic", clock.__next__)
    with progress.forecast("work", len(seconds_of_steps)) as advance:
        for _ in seconds_of_steps:
            advance(1)
    printed, errors = capsys.readouterr()
    assert not printed
    return errors


def test_a_log_gets_one_line_at_a_steady_pace_and_none_for_brief_work(monkeypatch, capsys):
    assert told([2] * 603, monkeypatch, capsys) == "work: about 20 min to go\n"
    assert told([2] * 30, monkeypatch, capsys) == ""


def test_a_change_of_pace_is_told(monkeypatch, capsys):
    lines = told([600, 1800, 1200, 1200], monkeypatch, capsys).splitlines()
    assert lines == ["work: about 30 min to go", "work: about 40 min to go"]


def test_a_terminal_has_its_bar_in_place_of_lines(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "about" not in told([600] * 4, monkeypatch, capsys)
