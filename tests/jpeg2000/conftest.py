import pytest

from grbstation import jpeg2000
from tests.support import need


@pytest.fixture(scope="session")
def decode_together():
    """The lock-step decoder alone, so that a test cannot pass by falling back on OpenJPEG."""
    from grbstation.jpeg2000.processor import instruction_set

    need(instruction_set(), "this processor has no vector table look-up")
    assert jpeg2000.compile_kernels()
    from grbstation.jpeg2000.lockstep import decode_together

    return decode_together
