"""Which task of a job array a process is."""

import re
from typing import NamedTuple, Self

from .._errors import ParameterError


class TaskNumber(NamedTuple):
    number: int  # counted from 1
    total: int

    @classmethod
    def read(cls, text: str) -> Self:
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise ParameterError("task", f"A task is written I/N, with I from 1 to N, as in 3/10. It is not {text!r}.")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"

    def share_of(self, chains: int) -> range:
        """Its chains. With more tasks than chains, the last tasks have none."""
        each, left_over = divmod(chains, self.total)
        start, stop = (each * tasks + min(tasks, left_over) for tasks in (self.number - 1, self.number))
        return range(start, stop)
