import symruin as sr


def test_every_public_name_loads_and_is_documented():
    assert [name for name in sr.__all__ if not getattr(sr, name).__doc__] == []
    assert sorted(sr.__all__) == sorted(name for names in sr._HOMES.values() for name in names.split())
