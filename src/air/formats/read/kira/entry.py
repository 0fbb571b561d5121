"""A value in one of Kira's YAML files, which knows where it stands."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from air.errors import AirError
from air.formats.read import values
from air.wording import quoted, suggestion


class Entry(NamedTuple):
    value: Any
    where: str

    def refuse(self, cause: str) -> AirError:
        return AirError(f"{self.where}: {cause}")

    def names(self, known: Collection[str] | None = None) -> list[str]:
        """Return the keys of a mapping, which must be among the `known` ones if these are given."""
        if self.value and not isinstance(self.value, dict):
            raise self.refuse("must be a mapping of keys to values")
        for key in self.value or ():
            if known is not None and key not in known:
                raise self.refuse(f"unknown key {quoted(key)}; {suggestion(key, known)}")
        return list(self.value or ())

    def get(self, key: str) -> "Entry":
        """Return the value of a key. An absent key is as an empty one."""
        return Entry(self.value[key] if key in self.names() else "", f"{self.where}: {key}")

    def need(self, key: str) -> "Entry":
        if not self.get(key).value:
            raise self.refuse(f"{key} is missing or empty")
        return self.get(key)

    def items(self) -> list["Entry"]:
        if self.value and not isinstance(self.value, list):
            raise self.refuse("must be a list")
        return [Entry(item, f"{self.where}, item {k}") for k, item in enumerate(self.value or (), 1)]

    def pair(self, shape: str) -> list["Entry"]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            raise self.refuse(f"must be of the form {shape}")
        return [Entry(item, self.where) for item in self.value]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.refuse("must be one value, not a list or a mapping")
        return self.value.strip()

    def texts(self) -> list[str]:
        return [item.text() for item in self.items()]

    def expression(self) -> str:
        return values.expression(self.text(), self.where)

    def integer(self, signed: bool = False) -> int:
        if not re.fullmatch(r"[-+]?[0-9]{1,12}", text := self.text()) or (text[0] == "-" and not signed):
            raise self.refuse(f"{quoted(text)} is not a whole number{'' if signed else ', 0 or above'}")
        return int(text)

    def flag(self, default: bool) -> bool:
        return values.flag(self.value, self.where) if self.text() else default

    def sector(self, size: int) -> int:
        """Read a number, whose lowest bit is the first line, or b1110, whose first digit is."""
        text = self.text()
        if re.fullmatch("b[01]+", text):
            if len(text) - 1 != size:
                raise self.refuse(f"the sector {quoted(text)} needs {size} digits, one for each propagator")
            return int(text[:0:-1], 2)
        if not re.fullmatch("[0-9]{1,12}", text):
            raise self.refuse(f"{quoted(text)} is not a sector; write one as 7 or as b1110")
        if int(text) >> size:
            raise self.refuse(f"the sector {text} is too large for {size} propagators")
        return int(text)
