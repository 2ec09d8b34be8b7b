from tests.readers.conftest import instruments, reference

__all__ = ["instruments", "reference"]
