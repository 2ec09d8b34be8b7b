"""What was used most recently, up to a size."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Cache(Generic[T]):
    def __init__(self, capacity: int, size_of: Callable[[T], int] = lambda _: 1) -> None:
        self.size = 0
        self._capacity, self._size_of = capacity, size_of
        self._items: OrderedDict[Hashable, T] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, key: Hashable) -> T | None:
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
            return self._items.get(key)

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        if (item := self.find(key)) is not None:
            return item
        item = make()
        with self._lock:
            if key not in self._items:
                self._items[key] = item
                self.size += self._size_of(item)
            while self.size > self._capacity:
                self.size -= self._size_of(self._items.popitem(last=False)[1])
        return item
