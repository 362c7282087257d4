"""Subscribes three puts, sends the market that they need, and then moves the spot."""

import argparse
import datetime
import random
import time

from connection import Connection, escape


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("underlying")
    parser.add_argument("--nats", default="nats://127.0.0.1:4222")
    parser.add_argument("--ticks", type=int, default=100, help="how many spots to send, ten a second")
    args = parser.parse_args()
    nats, name = Connection(args.nats), escape(args.underlying)

    expiry = datetime.date.today() + datetime.timedelta(days=90)
    strikes = [90, 100, 110]
    reply = nats.request("repricer.subscribe", {"options": [
        {"id": f"{args.underlying}-P{strike}", "underlying": args.underlying,
         "type": "put", "strike": strike, "expiry": expiry.isoformat()}
        for strike in strikes
    ]})
    print(f"accepted {reply['accepted']}, rejected {reply['rejected']}")

    nats.publish("mkt.rate.USD", {"value": 0.045})
    nats.publish(f"mkt.yield.{name}", {"value": 0.01})
    nats.publish(f"mkt.vol.{name}.{expiry:%Y%m%d}", {"strikes": strikes, "values": [0.28, 0.25, 0.24]})
    spot = 100.0
    for _ in range(args.ticks):
        spot = round(spot * random.lognormvariate(0, 0.001), 2)
        nats.publish(f"mkt.spot.{name}", {"value": spot, "ts": time.time_ns()})
        time.sleep(0.1)
    print(f"last spot {spot}")


if __name__ == "__main__":
    main()
