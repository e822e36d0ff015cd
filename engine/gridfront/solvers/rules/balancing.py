"""Balances one step: the heat circuits, then each electric circuit from the innermost, then the main bus."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import itemgetter

from gridfront.parts.balance import Balance
from gridfront.parts.flow import Link
from gridfront.parts.system import Parts
from gridfront.solvers.rules.controller import Controller, Down, LastResort, Up
from gridfront.solvers.rules.flows import Dispatchable

_ROUNDS, _COUPLED_ROUNDS = 5, 2
Turn = tuple[tuple[int, float], Controller, LastResort | None]


@dataclass(eq=False)
class Node:
    """A balance within a step. `net` is what its members bring, and what crosses from its own circuits."""

    link: Link | None = None
    parent: "Node | None" = None
    members: list[Controller] = field(default_factory=list)
    reach: list[Controller] = field(default_factory=list)  # its members, and those of the circuits within it
    converters: list[Dispatchable] = field(default_factory=list)  # that bring heat from elsewhere
    last_resorts: tuple[list[Turn], list[Turn]] = field(default_factory=lambda: ([], []))  # down, and up
    net: float = 0.0
    max_in: float = 0.0
    max_out: float = 0.0

    def crossing(self) -> float:
        """The power into its parent."""
        if self.link is None:
            return 0.0
        wanted = self.net * self.link.efficiency_out if self.net > 0 else self.net / self.link.efficiency_in
        return min(max(wanted, -self.max_in), self.max_out)

    def net_for(self, crossing: float) -> float:
        if self.link is None:
            return 0.0
        crossing = min(max(crossing, -self.max_in), self.max_out)
        return crossing / self.link.efficiency_out if crossing > 0 else crossing * self.link.efficiency_in

    def left_over(self) -> float:
        return self.net if self.link is None else self.net - self.net_for(self.crossing())

    def add(self, power: float) -> None:
        before = self.crossing() if self.parent else 0.0
        self.net += power
        if self.parent:
            self.parent.add(self.crossing() - before)


class Balancer:
    def __init__(self, parts: Parts, controllers: list[Controller], tolerance: float) -> None:
        self._controllers, self._tolerance, self._step = controllers, tolerance, 0
        self._coupled = True
        self._nodes: dict[Balance, Node] = {balance: Node() for balance in parts.balances}
        for link in parts.links:
            self._nodes[link.circuit].link, self._nodes[link.circuit].parent = link, self._nodes[link.parent]
        self._heat_side: dict[Controller, tuple[Node, list[float]]] = {}
        self._chains = {controller: list(self._chain(controller)) for controller in controllers}
        for controller in controllers:
            self._nodes[controller.flow.balance].members.append(controller)
            for node in self._chains[controller]:
                node.reach.append(controller)
                for resort in controller.last_resorts:
                    node.last_resorts[isinstance(resort.rank, Up)].append(
                        ((resort.rank, 0.0), controller, resort)
                    )
            for balance, ratio in list(controller.flow.feeds.items())[1:]:
                assert isinstance(controller, Dispatchable)
                self._nodes[balance].converters.append(controller)
                self._heat_side[controller] = (self._nodes[balance], ratio.tolist())
        self._main = self._nodes[parts.balances[0]]
        self._order = [node for balance, node in self._nodes.items() if balance.heat]
        self._order += [*(self._nodes[link.circuit] for link in reversed(parts.links)), self._main]

    def balance(self, step: int) -> None:
        """A start or a stop can overshoot, so the way down follows the way up, and both may repeat."""
        self._step = step
        self._count()
        for round_ in range(_ROUNDS):
            # Two converters can hand a remainder back and forth, so later rounds leave them where they are.
            self._coupled = round_ < _COUPLED_ROUNDS
            for node in self._order:
                self._settle(node)
            if max([abs(node.left_over()) for node in self._order]) <= self._tolerance:
                return

    def headroom(self, node: Node | None = None) -> float:
        node = node or self._main
        total = sum(member.headroom() for member in node.members)
        total += sum(self.headroom(inner) for inner in self._order if inner.parent is node)
        return min(total * node.link.efficiency_out, node.max_out - node.crossing()) if node.link else total

    def _count(self) -> None:
        for node in self._order:
            node.net = sum([member.on_balance() for member in node.members])
            for converter in node.converters:
                node.net += self._heat_of(converter)
            if node.link:
                node.max_in, node.max_out = (
                    float(node.link.inward.high[self._step]),
                    float(node.link.outward.high[self._step]),
                )
        for node in self._order:
            if node.parent:
                node.parent.net += node.crossing()

    def _settle(self, node: Node, without: Controller | None = None, furthest: Up = Up.BREAK_RULE) -> None:
        left_over = node.left_over()
        for sign in (-1, 1):
            if sign * left_over <= self._tolerance:
                continue
            for (rank, _), controller, resort in self._turns(node, upwards=sign < 0):
                if sign * left_over <= self._tolerance or (sign < 0 and rank > furthest):
                    break
                if controller not in self._heat_side:
                    self._move(controller, resort, node)
                elif controller is without or not (
                    self._coupled or resort or (not without and controller in node.converters)
                ):
                    continue
                elif controller in node.converters:
                    self._move_for_heat(controller, -left_over, stop=resort is not None)
                else:
                    heat_may = (
                        Up(max(rank, Up.BY_PRICE)) if sign < 0 else Up.GO_SHORT if resort else Up.BY_PRICE
                    )
                    self._move_with_heat(controller, resort, node, heat_may)
                left_over = node.left_over()

    def _turns(self, node: Node, upwards: bool) -> list[Turn]:
        if upwards:
            turns: list[Turn] = [(each.up_rank, each, None) for each in node.reach if each.power < each.high]
        else:
            turns = [(each.down_rank, each, None) for each in node.reach if each.power > each.low]
        for converter in node.converters:
            price = self._heat_price(converter)
            turns.append(((Up.BY_PRICE, price) if upwards else (Down.BY_PRICE, -price), converter, None))
            if not upwards:
                turns.append(((Down.STOP, -price), converter, LastResort(Down.STOP)))
        return sorted(turns + node.last_resorts[upwards], key=itemgetter(0))

    def _move(self, controller: Controller, resort: LastResort | None, node: Node) -> bool:
        """Moves it as far as removes what is left over at the node. False if that would not help."""
        wanted = asked = -node.left_over()
        chain = self._chains[controller]
        if chain[0] is not node:
            for inner in reversed(chain[: chain.index(node)]):
                wanted = inner.net_for(inner.crossing() + wanted) - inner.net
            if wanted * asked <= 0 or abs(wanted) <= self._tolerance / 2:
                return False
        before = controller.on_balance()
        if resort:
            resort.release()
        controller.bring(before + wanted)
        chain[0].add(controller.on_balance() - before)
        return True

    def _move_with_heat(
        self, controller: Controller, resort: LastResort | None, node: Node, heat_may: Up
    ) -> None:
        """Moves a converter only as far as its heat circuit can follow."""
        heat, saved = self._heat_side[controller][0], [(each.power, each.on) for each in self._controllers]
        tolerated = abs(heat.left_over()) + self._tolerance
        heat_before = self._heat_of(controller)
        if not self._move(controller, resort, node):
            return
        heat.add(self._heat_of(controller) - heat_before)
        self._settle(heat, controller, heat_may)
        if abs(heat.left_over()) > tolerated and heat_may < Up.BREAK_RULE:
            self._move_for_heat(controller, -heat.left_over())
            self._settle(heat, controller, heat_may)
            if abs(heat.left_over()) > tolerated:
                for each, (power, on) in zip(self._controllers, saved, strict=True):
                    each.power, each.on = power, on
                self._count()

    def _move_for_heat(self, converter: Controller, wanted: float, stop: bool = False) -> None:
        assert isinstance(converter, Dispatchable)
        before, heat_before = converter.on_balance(), self._heat_of(converter)
        if stop:
            converter.give_way()
        else:
            converter.move_to(
                converter.flow.sign * (heat_before + wanted) / self._heat_side[converter][1][self._step]
            )
        self._chains[converter][0].add(converter.on_balance() - before)
        self._heat_side[converter][0].add(self._heat_of(converter) - heat_before)

    def _heat_of(self, controller: Controller) -> float:
        return abs(controller.power) * self._heat_side[controller][1][self._step]

    def _heat_price(self, converter: Dispatchable) -> float:
        """Its own cost, with the electricity that it takes or gives valued at the cheapest other
        source's price."""
        sources = (each for each in self._main.reach if each is not converter and each.can_supply())
        electricity = min((each.up_rank[1] for each in sources), default=converter.price)
        return (converter.price - converter.flow.sign * electricity) / self._heat_side[converter][1][
            self._step
        ]

    def _chain(self, controller: Controller) -> Iterator[Node]:
        node: Node | None = self._nodes[controller.flow.balance]
        while node:
            yield node
            node = node.parent
