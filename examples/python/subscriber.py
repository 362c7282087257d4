"""Prints an underlying's quotes: a snapshot, then live frames, and a new snapshot after any gap."""

import argparse
import sys
from typing import Dict, Tuple

from connection import Connection, Message, escape

Version = Tuple[int, int]

shown: Dict[str, Version] = {}


def show(frame: Message) -> None:
    """Prints the quotes that are later than those already shown."""
    version = frame["epoch"], frame["seq"]
    for name, price, delta, status in zip(frame["id"], frame["price"], frame["delta"], frame["status"]):
        if version > shown.get(name, (0, 0)):
            shown[name] = version
            print(f"{name!r} spot={frame['spot']} price={price} delta={delta} status={status}", flush=True)


def show_snapshot(nats: Connection, name: str) -> Version:
    """Returns the (epoch, seq) that every row has reached."""
    first = page = nats.request(f"repricer.snapshot.{name}", {})
    show(page)
    while page.get("next"):
        page = nats.request(f"repricer.snapshot.{name}", {"cursor": page["next"]})
        show(page)
    return first["epoch"], first["seq"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("underlying")
    parser.add_argument("--nats", default="nats://127.0.0.1:4222")
    args = parser.parse_args()
    nats, name = Connection(args.nats), escape(args.underlying)

    # Subscribing first means that nothing falls between the snapshot and the frames.
    nats.subscribe(f"px.chain.{name}")
    epoch, seq = show_snapshot(nats, name)
    due = (epoch, seq + 1, 1)
    while True:
        frame = nats.receive()
        if "layout" in frame:
            sys.exit("the service has --frames packed; use packed_subscriber.py")
        epoch, seq, part = frame["epoch"], frame["seq"], frame["part"]
        if (epoch, seq, part) == due:
            show(frame)
            due = (epoch, seq, part + 1) if part < frame["parts"] else (epoch, seq + 1, 1)
        elif (epoch, seq, part) > due:
            epoch, seq = show_snapshot(nats, name)
            due = (epoch, seq + 1, 1)


if __name__ == "__main__":
    main()
