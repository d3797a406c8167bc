"""The sharing of processor time, on a clock that the test turns by hand."""

from types import SimpleNamespace

from symruin.numeric import clock


def test_hard_groups_share_the_time_and_each_keeps_its_own(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(thread_time=lambda: now[0]))
    with clock.shared_time():
        first = clock.deadline()
        now[0] = 0.4 * clock.SHARED_SECONDS
        assert first(True)
        assert not first(False)
        now[0] = 0.6 * clock.SHARED_SECONDS
        assert not first(True)
        now[0] = clock.SHARED_SECONDS
        second = clock.deadline()
        now[0] += clock.OWN_SECONDS / 2
        assert second(True)
        now[0] += clock.OWN_SECONDS
        assert not second(True)
