"""What a terminal sees of a long call. Each call here lasts until it has been seen, so none is timed."""

import io
import re
import sys
import threading
import time
import warnings

import pytest

import symruin as sr
from symruin import progress
from symruin.errors import warn
from symruin.numeric.refinement import settle
from symruin.threads import cached_property, exclusive

ERASED = "\x1b[1A\x1b[2K"


class Screen(io.StringIO):
    is_terminal = True

    def isatty(self):
        return self.is_terminal

    def wait_for(self, pattern):
        for _ in range(6000):
            if re.search(pattern, self.getvalue()):
                return True
            time.sleep(0.005)
        return False


@pytest.fixture
def use_screen(monkeypatch):
    """pytest sets the standard error anew after the fixtures, so the test itself must ask for the screen."""

    def use(quiet=0):
        monkeypatch.setattr(sys, "stderr", screen := Screen())
        monkeypatch.setattr(progress, "_QUIET", quiet)
        return screen

    monkeypatch.setattr(progress, "_TICK", 0.005)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "250")
    monkeypatch.delenv("SYMRUIN_PROGRESS", raising=False)
    return use


@exclusive
def a_few_ticks():
    time.sleep(0.05)


def test_any_public_call_shows_its_name_and_its_stage_and_leaves_nothing_behind(use_screen):
    screen = use_screen()

    def rounds():
        yield False, 0.003
        yield screen.wait_for(r"long_call.* 0:\d\d The error so far is 0\.003"), 0.0

    @exclusive
    def long_call():
        return settle(rounds(), 1e-6)

    assert long_call()
    assert screen.getvalue().endswith(ERASED)


def test_a_lazy_attribute_shows_its_own_name(use_screen):
    screen = use_screen()

    class Result:
        @cached_property
        def steps(self):
            return screen.wait_for(r"Result\.steps")

    assert Result().steps


def test_the_outer_count_has_the_bar_and_its_title_is_plain_text(use_screen):
    screen = use_screen()
    with progress.progress_bar("[/bold] {paper}", 4) as report, progress.progress_bar("inner", 10):
        report(1)
        assert screen.wait_for(r"\[/bold\] \{paper\}.*25%")
    assert "inner" not in screen.getvalue()


def test_a_warning_takes_the_line_away_first(use_screen):
    screen, seen = use_screen(), []
    with warnings.catch_warnings(), progress.Task("Solving"):
        warnings.simplefilter("always")
        warnings.showwarning = lambda *_: seen.append(screen.getvalue())
        assert screen.wait_for("Solving")
        warn("Not reached.")
    assert ERASED in seen[0]


@pytest.mark.parametrize("reason", ["short", "no terminal", "turned off", "not wanted", "a worker"])
def test_nothing_is_shown(use_screen, monkeypatch, reason):
    screen = use_screen(quiet=3600 if reason == "short" else 0)
    screen.is_terminal = reason != "no terminal"
    if reason == "turned off":
        monkeypatch.setenv("SYMRUIN_PROGRESS", "0")
    if reason == "a worker":
        import multiprocessing

        monkeypatch.setattr(multiprocessing.current_process(), "name", "LokyProcess-1")
    with progress.Task("Outer", wanted=False if reason == "not wanted" else None):
        a_few_ticks()
    assert screen.getvalue() == ""


def test_a_closed_terminal_does_not_stop_the_work_and_no_thread_stays(use_screen):
    screen = use_screen()
    with progress.Task("Solving"):
        assert screen.wait_for("Solving")
        screen.close()
        a_few_ticks()
        model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)
        assert sr.ruin_probability(model, 0).value == 0.5
    for thread in threading.enumerate():
        if thread.name == "symruin progress":
            thread.join(30)
            assert not thread.is_alive()
