"""Prints a snapshot of an underlying, then a line for each packed frame, and a new snapshot after any gap."""

import argparse
import socket
import sys

from connection import SILENCE_SECONDS, Connection, Message, escape
from packed import Quotes, Unpacker
from subscriber import show_snapshot


def show(frame: Message, quotes: Quotes) -> None:
    """Sums the deltas of the frame's fresh quotes. A frame may have only some of the underlying's options."""
    fresh = quotes.status == "ok"
    delta = quotes.numbers["delta"][fresh].sum()
    print(f"spot={frame['spot']} quotes={len(quotes.id)} ok={fresh.sum()} delta={delta}", flush=True)


def follow(nats: Connection, subject: str, name: str) -> None:
    # Subscribing first means that the ids, which the service sends again after a snapshot, cannot be missed.
    nats.subscribe(f"{subject}.{name}")
    unpacker = Unpacker()
    epoch, seq = show_snapshot(nats, name)
    due = (epoch, seq + 1, 1)
    while True:
        frame = nats.receive()
        quotes = unpacker.unpack(frame)
        epoch, seq, part = frame["epoch"], frame["seq"], frame["part"]
        if (epoch, seq, part) == due and quotes is not None:
            show(frame, quotes)
            due = (epoch, seq, part + 1) if part < frame["parts"] else (epoch, seq + 1, 1)
        elif (epoch, seq, part) >= due:
            epoch, seq = show_snapshot(nats, name)
            due = (epoch, seq + 1, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("underlying")
    parser.add_argument("--nats", default="nats://127.0.0.1:4222")
    parser.add_argument("--subject", default="px.packed", help="px.chain if the service has --frames packed")
    args = parser.parse_args()
    nats = Connection(args.nats)
    try:
        follow(nats, args.subject, escape(args.underlying))
    except socket.timeout:
        sys.exit(f"no frame on {args.subject} for {SILENCE_SECONDS} s: does the service run, with --frames both?")


if __name__ == "__main__":
    main()
