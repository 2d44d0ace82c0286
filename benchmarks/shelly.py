"""How a Shelly stand-in keeps its contract over a bad link: python -m benchmarks.shelly [--days 28]."""

import argparse
from collections import Counter

from tests.central.drivers.shelly.bad_link import BadLink

LINKS = ((0, 0, 0), (0.1, 0, 0), (0.3, 0, 0), (0.1, 0.3, 120), (0.1, 0.02, 900), (0.1, 0.02, 7200))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=28)
    days = parser.parse_args().days
    print("| device | lost | late | blocks | planned time blocked | ended early | other rules broken |")
    print("| --- " * 7 + "|")
    for kind in ("heat_pump", "water_heater"):
        for loss, late_share, late_s in LINKS:
            link = BadLink(kind, seed=1000)
            link.loss, link.late_share, link.late_s = loss, late_share, late_s
            link.plan(wishes := link.lawful_wishes(days))
            link.run(days * 86_400)
            spans, rules = link.shelly.spans, Counter(link.breaks())
            share = sum(min(end, link.now) - start for start, end in spans) / (900 * wishes.count("0"))
            print(
                f"| {kind} | {loss:.0%} | {late_share:.0%}, by up to {late_s} s | {len(spans)} | {share:.1%} "
                f"| {rules.pop('min_block', 0)} | {dict(rules) or 'none'} |"
            )


if __name__ == "__main__":
    main()
