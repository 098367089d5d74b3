import pytest

from myoflow.engine.protocol.block import Boundary, declared
from myoflow.engine.protocol.params import Setting
from myoflow.engine.registry import block_types
from myoflow.testing import check_block

LIBRARY = {
    name: cls for name, cls in block_types().items() if cls.__module__.startswith("myoflow.")
}


@pytest.mark.parametrize("name", [n for n, cls in LIBRARY.items() if not issubclass(cls, Boundary)])
def test_the_block_passes_the_generic_checks(name):
    check_block(name)


@pytest.mark.parametrize("name", LIBRARY)
def test_the_block_and_its_parameters_are_described(name):
    assert LIBRARY[name].__doc__
    assert all(setting.doc for setting in declared(LIBRARY[name], Setting))
