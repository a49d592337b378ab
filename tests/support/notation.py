"""Runs worked examples, written in the notation that docs/order-types.md explains.

A line at the margin is a command. The indented lines under it list every trade, route, cancel
and rejection that it causes, and may go on to state facts (`name: value`).
"""

import re
from collections import Counter

from arca import Exchange
from arca.protocol.commands import Revise
from support.mirror import mirrored

_TIFS = ("ioc", "now", "gtc", "gtd")
_FLAGS = ("iso", "non_display_remove", "proactive", "no_midpoint")
_LASTING_FLAGS = ("do_not_reduce", "do_not_increase")
_LISTS = ("sessions", "market_makers", "split")
_FACT = re.compile(r"(\w+(?: \w+)?): .*")


def check_example(text, mirror=False):
    reflect = mirrored if mirror else dict
    steps = _steps(text)
    setup = {"config": {"luld": "given"}, "symbol": {"symbol": "XYZ", "prior_close": "10.00"}}
    while steps[0][0].split()[0] in setup:
        name, *words = steps.pop(0)[0].split()
        setup[name] |= _options(words)
    exchange = Exchange(**setup["config"])

    def submit(command):
        return [reflect(event.to_dict()) for event in exchange.submit(reflect(command))]

    history = submit({"type": "symbol"} | setup["symbol"])
    for line, expected in steps:
        if line.startswith("revision"):  # only a shard's journal can ask for this
            revised = exchange._runner.run(Revise(int(line.split()[1])), None)
            events = [reflect(event.to_dict()) for event in revised]
        else:
            events = submit(_command(line))
        history += events
        [book] = submit({"type": "book", "symbol": "XYZ"})
        asked = [match[1] for match in map(_FACT.fullmatch, expected) if match]
        facts = [f"{name}: {_fact(name, book, events, history) or 'none'}" for name in asked]
        actual = _trading(events) + _endings(events) + facts
        assert actual == expected, "\n  ".join([f"after `{line}`:", *actual, "not:", *expected])


def _steps(text):
    steps = []
    for line in text.splitlines():
        line = line.partition("#")[0].rstrip()
        if line.startswith(" "):
            steps[-1][1].append(line.strip())
        elif line:
            steps.append((line, []))
    return steps


def _options(words):
    def value(text):
        return (
            int(text)
            if text.isdigit()
            else {"none": None, "false": False, "true": True}.get(text, text)
        )

    options = {}
    for word in words:
        key, equals, text = word.partition("=")
        if equals:
            options[key] = list(map(value, text.split(","))) if key in _LISTS else value(text)
        elif word in _FLAGS + _LASTING_FLAGS:
            options[word] = True
        else:
            options["tif" if word in _TIFS else "kind"] = word
    return options


def _command(line):
    words = line.split()
    match words:
        case ["at", time]:
            return {"type": "clock", "time": time}
        case ["away", venue, *quote]:
            fields, words = {"type": "away_quote", "venue": venue} | _away_quote(quote), []
        case ["print", qty, "@", price, *words]:
            fields = {"type": "away_trade", "venue": "Q", "qty": int(qty), "price": price}
        case ["bands", lower, "to", upper, *words]:
            fields = {"type": "bands", "lower": lower, "upper": upper}
        case ["report", id_, venue, filled, *words]:
            fields = {"type": "route_report", "id": id_, "venue": venue, "filled": int(filled)}
        case ["short_sale_test", on]:
            fields, words = {"type": "short_sale_test", "on": on == "on"}, []
        case ["buy" | "sell" | "sell_short" | "sell_short_exempt" as side, id_, qty, *words]:
            fields = {"type": "order", "id": id_, "side": side, "qty": int(qty)}
        case ["cancel" | "reduce" as name, id_, *words]:
            fields = {"type": name, "id": id_}
        case ["replace", id_, new_id, *words]:
            fields = {"type": "replace", "id": id_, "new_id": new_id}
        case [name, *words]:
            fields = {"type": name}
    if words[:1] == ["@"]:
        fields["price"], words = words[1], words[2:]
    return {"symbol": "XYZ"} | fields | _options(words)


def _away_quote(words):
    quote = {}
    for side, text in zip(("bid", "ask"), " ".join(words).split(" x "), strict=True):
        qty, _, price = text.rpartition(" @ ")
        if price != "none":
            quote |= {side: price, f"{side}_qty": int(qty or 100)}
    return quote


def _price(text):
    whole, _, fraction = text.partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"


def _trading(events):
    """Trades and routes, in the order in which they happened."""
    fills = [event for event in events if event["type"] == "fill"]
    providers = {fill["trade_id"]: fill["id"] for fill in fills if fill["liquidity"] == "added"}
    lines = []
    for event in events:
        if event["type"] not in ("fill", "routed", "trade"):
            continue
        id_, qty, price = event.get("id"), event["qty"], event["price"] and _price(event["price"])
        route = f"{id_} routes {qty} to {event.get('venue')}" + (f" @ {price}" if price else "")
        if event["type"] == "routed":
            lines.append(route)
        elif event.get("liquidity") == "routed" and route in lines:
            lines[lines.index(route)] += ", filled"
        elif event.get("liquidity") == "routed":
            lines.append(f"{id_} fills {qty} at {event['venue']} @ {price}")
        elif event.get("liquidity") == "removed":
            lines.append(f"{id_} takes {qty} from {providers[event['trade_id']]} @ {price}")
        elif event["type"] == "trade" and event["kind"] != "continuous":
            shares = _sizes(fill for fill in fills if fill["trade_id"] == event["trade_id"])
            lines.append(f"{event['kind']} prints {qty} @ {price} ({shares})")
    return lines


def _endings(events):
    """Cancels and rejections, by id: the rules do not say which comes first."""
    cancels = [f"{e['id']} cancelled {e['qty']}" for e in events if e["type"] == "cancelled"]
    return sorted(cancels + [f"{e['id']} rejected" for e in events if e["type"] == "rejected"])


def _sizes(parts):
    shares = Counter()
    for part in parts:
        shares[part["id"]] += part["qty"]
    return ", ".join(f"{id_} {qty}" for id_, qty in sorted(shares.items()))


def _entry(entry):
    shown = f" shown {_price(entry['display'])}" if entry["display"] else " hidden"
    plain = entry["priority"] == 2 and entry["display"] == entry["working"]
    note = {1: " market", 3: shown, 4: " tracking"}.get(entry["priority"], "" if plain else " ?")
    return f"{entry['id']} {entry['qty']} @ {_price(entry['working'])}{note}"


def _two_sides(quote):
    return " x ".join(
        f"{quote[f'{side}_qty']} @ {_price(quote[side])}" if quote.get(side) else "none"
        for side in ("bid", "ask")
    )


def _imbalance(event):
    left = f", {event['imbalance']} to {event['side']}" if event["imbalance"] else ""
    return event["price"] and f"{event['paired']} paired @ {_price(event['price'])}{left}"


def _fact(name, book, events, history):
    last = next((event for event in reversed(history) if event["type"] == name), {})
    match name.split():
        case ["bids" | "asks"]:
            return ", ".join(map(_entry, book[name]))
        case ["waiting"]:
            return _sizes(book["waiting"])
        case ["state"]:
            return book["state"]
        case ["short_sale_test"]:
            status = [event for event in history if event["type"] == "status"][-1]
            return "on" if status["short_sale_test"] else "off"
        case ["fills", id_]:
            fills = [e for e in events if e["type"] == "fill" and e["id"] == id_]
            return ", ".join(fill["rule"] or "plain" for fill in fills)
        case ["quote" | "pbbo"]:
            return _two_sides(last)
        case ["quotes"]:
            return ", then ".join(_two_sides(e) for e in events if e["type"] == "quote")
        case ["bands"]:
            return last.get("lower") and f"{_price(last['lower'])} to {_price(last['upper'])}"
        case ["imbalance"]:
            return last and _imbalance(last)
        case ["rule", id_]:
            return [e["rule"] for e in history if e.get("id") == id_ and e.get("rule")][-1]
    raise ValueError(f"no fact is called {name}")
