from tests.readers.conftest import instruments

__all__ = ["instruments"]
