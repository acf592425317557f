"""Several errors in one exception."""

import pickle

import pytest

from epistab._errors import MAX_ERRORS, Faults, InputError, Place


def at(line):
    return InputError(f"slip {line}", f"Mend {line}.", Place("m.epi", line, "x = 1"))


def collect(errors):
    faults = Faults()
    for error in errors:
        with faults.caught():
            raise error
    faults.raise_any()


def raised(*errors):
    with pytest.raises(InputError) as caught:
        collect(errors)
    return caught.value


def test_errors_are_sorted_flattened_counted_once_and_pickled():
    error = raised(at(7), raised(at(5), at(2)), InputError("no line"), at(7))
    error = pickle.loads(pickle.dumps(error))
    assert (error.problem, error.remedy, error.line) == ("slip 2", "Mend 2.", 2)
    assert [x.line for x in error.errors] == [2, 5, 7, None]
    assert str(error).endswith(f"{at(7)}\n\nno line\n\n4 errors were found.")


def test_one_error_stays_as_it_is():
    single = at(3)
    assert raised(single) is single
    assert single.errors == (single,)


def test_collecting_stops_at_a_limit():
    error = raised(*map(at, range(1, 1000)))
    assert len(error.errors) == MAX_ERRORS
    assert str(error).endswith(f"Reading stopped after {MAX_ERRORS} errors.")
