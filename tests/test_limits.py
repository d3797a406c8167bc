import pytest

import symruin as sr
from symruin.limits import within_budget


def spin():
    with within_budget("Spinning"):
        while True:
            try:
                sum(range(100))
            except Exception:
                continue


def test_the_budget_stops_work_that_swallows_exceptions_and_says_how_to_raise_it():
    with pytest.raises(sr.LimitError, match=r"Spinning.*0\.01 s.*sr\.budget"), sr.budget(0.01):
        spin()


def test_a_budget_is_a_positive_number():
    with pytest.raises(sr.SymruinError, match="positive"), sr.budget(0):
        pass


def wrapped_spin():
    with within_budget("Spinning"):
        try:
            while True:
                sum(range(100))
        except BaseException as error:
            raise SystemError("as a C extension reports it") from error


def test_a_stop_that_lands_in_a_c_extension_is_still_a_limit():
    with pytest.raises(sr.LimitError, match="Spinning"), sr.budget(0.01):
        wrapped_spin()
