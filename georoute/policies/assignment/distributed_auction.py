"""The distributed auction of Lujak, Billhardt and Ossowski (2016), Algorithms 2 to 4.

Bidders and objects are agents with their own state that only exchange messages. Where the print
misleads, a bid adds the second-best cost minus the best, and an object compares offered prices.
A steward, who sees no costs, starts each phase of ε-scaling once every object is taken.

Messages may be late, out of order or repeated. A bidder's idea of a price is never above the true
one, so an offer that is accepted leaves the bidder within ε of its best choice.
"""

import random
from collections import defaultdict
from typing import NamedTuple, Protocol

import numpy as np

from georoute.arrays import Ints
from georoute.policies.assignment.central_auction import SHRINK


class Start(NamedTuple):
    phase: int
    epsilon: int


class Bid(NamedTuple):
    phase: int
    bidder: "Bidder"
    number: int  # counts the bidder's bids, to tell a fresh answer from a stale one
    price: int
    epsilon: int


class Outbid(NamedTuple):
    item: int
    number: int
    price: int


class Taken(NamedTuple):
    phase: int
    item: int


Message = Start | Bid | Outbid | Taken


class Agent(Protocol):
    def receive(self, message: Message) -> None: ...


class Mailbox:
    """Carries messages in rounds, unreliably but without loss, and counts them."""

    def __init__(self, max_delay: int, duplicates: float, seed: int) -> None:
        self._max_delay, self._duplicates, self._random = max_delay, duplicates, random.Random(seed)
        self._due: dict[int, list[tuple[Agent, Message]]] = defaultdict(list)
        self.rounds = self.messages = 0

    def send(self, to: Agent, message: Message) -> None:
        self.messages += 1
        copies = 2 if self._random.random() < self._duplicates else 1
        for _ in range(copies):
            delay = self._random.randint(0, self._max_delay) if self._max_delay else 0
            self._due[self.rounds + 1 + delay].append((to, message))

    def deliver_all(self) -> None:
        while self._due:
            self.rounds += 1
            for agent, message in self._due.pop(self.rounds, ()):
                agent.receive(message)


class Item:
    """Knows its price and who holds it."""

    def __init__(self, index: int, steward: "Steward", post: Mailbox) -> None:
        self._index, self._steward, self._post = index, steward, post
        self._price = self._phase = 0
        self._winner: Bid | None = None

    def receive(self, message: Message) -> None:
        if not isinstance(message, Bid) or message.phase < self._phase or message == self._winner:
            return
        if message.phase > self._phase:
            self._phase, self._winner = message.phase, None
        loser: Bid | None = message
        if message.price >= self._price + message.epsilon:
            loser, self._winner, self._price = self._winner, message, message.price
        if loser is None:
            self._post.send(self._steward, Taken(self._phase, self._index))
        else:
            self._post.send(loser.bidder, Outbid(self._index, loser.number, self._price))


class Bidder:
    """Knows its own costs, and the prices it has been told. It keeps bids on `wants` objects."""

    def __init__(self, costs: Ints, wants: int, items: list[Item], post: Mailbox) -> None:
        self._costs, self._wants, self._items, self._post = costs, wants, items, post
        self._prices = np.zeros(len(items), np.int64)
        self._start, self._number = Start(0, 0), 0
        self.bids: dict[int, Bid] = {}

    def receive(self, message: Message) -> None:
        if isinstance(message, Start) and message.phase > self._start.phase:
            for item, won in self.bids.items():
                self._prices[item] = won.price
            self._start, self.bids = message, {}
            self._bid(self._wants)
        elif isinstance(message, Outbid):
            self._prices[message.item] = max(self._prices[message.item], message.price)
            if message.item in self.bids and self.bids[message.item].number == message.number:
                del self.bids[message.item]
                self._bid(1)

    def _bid(self, count: int) -> None:
        """Offer, for each of the best objects, the price that makes it ε worse than the next."""
        values = self._costs + self._prices
        values[list(self.bids)] = np.iinfo(np.int64).max
        *best, next_best = np.argpartition(values, count)[: count + 1].tolist()
        phase, epsilon = self._start
        for item in best:
            self._number += 1
            price = int(values[next_best] - self._costs[item]) + epsilon
            self.bids[item] = Bid(phase, self, self._number, price, epsilon)
            self._post.send(self._items[item], self.bids[item])


class Steward:
    """Knows only which objects are taken in the current phase."""

    def __init__(self, items: int, cost_limit: int, post: Mailbox) -> None:
        self._items, self._post, self._start = items, post, Start(0, cost_limit)
        self._taken: set[int] = set()
        self.bidders: list[Bidder] = []

    def next_phase(self) -> None:
        self._start = Start(self._start.phase + 1, max(self._start.epsilon // SHRINK, 1))
        self._taken = set()
        for bidder in self.bidders:
            self._post.send(bidder, self._start)

    def receive(self, message: Message) -> None:
        if isinstance(message, Taken) and message.phase == self._start.phase:
            self._taken.add(message.item)
            if len(self._taken) == self._items and self._start.epsilon > 1:
                self.next_phase()


def negotiate(cost: Ints, post: Mailbox) -> Ints:
    """Each row's column, for costs as `central_auction.auction` takes them, with two rows or more.

    Only objects that are among some bidder's best take part. The spare ones are bought by a
    stand-in who likes all equally, so that none keeps a price from an earlier phase unchallenged.
    """
    rows = len(cost)
    wanted = np.unique(np.argsort(cost, axis=1, kind="stable")[:, :rows])
    # ε must be below 1 / objects, since the stand-in may be that far off for each of its own.
    whole = cost[:, wanted] // (rows + 1)
    whole >>= max(int(whole.max()).bit_length() + len(wanted).bit_length() - 55, 0)
    whole *= len(wanted) + 1
    steward = Steward(len(wanted), int(whole.max()), post)
    items = [Item(index, steward, post) for index in range(len(wanted))]
    bidders = [Bidder(costs, 1, items, post) for costs in whole]
    steward.bidders = list(bidders)
    if spare := len(wanted) - rows:
        steward.bidders.append(Bidder(np.zeros(len(wanted), np.int64), spare, items, post))
    steward.next_phase()
    post.deliver_all()
    return wanted[[item for bidder in bidders for item in bidder.bids]]
