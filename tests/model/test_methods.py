import pytest

import ponos
from ponos import InputError
from ponos.model.methods import METHODS
from ponos.runtime import Method


def test_every_method_but_auto_has_a_row():
    assert [Method.AUTO, *METHODS] == list(Method)


def test_a_method_that_is_not_offered_says_what_to_do():
    starter = ponos.load()
    with pytest.raises(InputError, match="give --corpus"):
        starter.predictor("neighbours")
    with pytest.raises(InputError, match=r"cannot run probe; its methods are: direct$"):
        ponos.load(starter.parts["direct"]).predictor("probe")
