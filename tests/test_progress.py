import io
import sys
import time

import pytest

from surveillance import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_on(screen, monkeypatch, delay):
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    return screen


def test_a_bar_shows_while_one_long_step_is_still_under_way(monkeypatch):
    screen = shown_on(Terminal(), monkeypatch, 0.01)
    with progress.waiting("Printing"):
        for _ in progress.progress(["a file"], "Reading"):
            for _ in range(1000):
                if "Printing: 00:" in screen.getvalue() and "0/1" in screen.getvalue():
                    return
                time.sleep(0.01)
    pytest.fail(screen.getvalue())


@pytest.mark.parametrize(("kind", "delay"), [(Terminal, 60), (io.StringIO, 0)])
def test_a_quick_job_or_a_pipe_gets_no_bar(monkeypatch, kind, delay):
    screen = shown_on(kind(), monkeypatch, delay)
    assert list(progress.progress(range(3), "Counting")) == [0, 1, 2]
    assert screen.getvalue() == ""
