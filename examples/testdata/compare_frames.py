"""Checks each packed frame against its plain twin, and prints what the pair had. packed_test.go runs it."""

import sys

import numpy as np

from connection import Connection
from packed import NUMBERS, Unpacker


def main() -> None:
    nats = Connection(sys.argv[1])
    nats.subscribe("px.packed.A")
    nats.subscribe("px.chain.A")
    nats.request("repricer.snapshot.A", {})
    print("listening", flush=True)
    unpacker = Unpacker()
    while True:
        packed = nats.receive()
        plain = nats.receive()
        quotes = unpacker.unpack(packed)
        assert quotes is not None
        assert "id" in packed or Unpacker().unpack(packed) is None
        assert quotes.id.tolist() == plain["id"]
        assert quotes.status.tolist() == plain["status"]
        assert quotes.method.tolist() == [method or "" for method in plain["method"]]
        assert quotes.reason.tolist() == [reason or "" for reason in plain.get("reason", [""] * len(quotes.id))]
        assert quotes.exercise.tolist() == plain.get("exercise", [False] * len(quotes.id))
        columns = {name for name, value in plain.items() if isinstance(value, list)}
        assert columns - {"id", "method", "status", "reason", "exercise"} == set(quotes.numbers) <= set(NUMBERS)
        for name, numbers in quotes.numbers.items():
            assert np.array_equal(numbers, np.array(plain[name], dtype=float), equal_nan=True), name
        fields = [name for name in ("id", "reason", "exercise", "iv", "vanna") if name in packed]
        print(packed["spot"], len(quotes.id), *fields, flush=True)


if __name__ == "__main__":
    main()
