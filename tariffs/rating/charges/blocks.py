"""Prices that change in steps as more is used."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache, partial

from pydantic import Field

from common.documents.schema import Document
from common.money import ZERO, number
from tariffs.rating.charges.base import Basis, Charge
from tariffs.rating.formulas import Formula, NumberOrFormula, QuantityOrFormula
from tariffs.rating.lines import BlockKey, Label
from tariffs.rating.messages import Message, Why, message, quantity_message
from tariffs.rating.scope import said_once

# A block's label, the quantity in it, its price, and the sentences that explain them.
FilledBlock = tuple[Label, Decimal, Decimal, Why]


class Block(Document):
    up_to: QuantityOrFormula | None = Field(
        None, title="Up to", description="Counting the blocks before it. Blank for the last block"
    )
    price: NumberOrFormula | None = Field(None, title="Price, $")


class BlockCharge(Charge):
    blocks: tuple[Block, ...] = Field((), max_length=50, title="Blocks")
    only_if_used: bool = Field(False, title="Left off a bill that has none")

    def _block_sizes(self, basis: Basis) -> tuple[list[Decimal], list[Why]]:
        """Return the size of each block but the last, which has no limit, and the sentences behind each limit."""
        sizes = []
        limits_why = []
        block_start = ZERO
        for block in self.blocks[:-1]:
            limit, limit_why = basis.scope.size(block.up_to or ZERO, called="block_limit")
            limits_why.append(limit_why)
            # A small household's budget may end below a fixed limit before it. Its block is then empty.
            sizes.append(ZERO if limit < block_start else limit - block_start)
            if limit >= block_start:
                block_start = limit
        return sizes, limits_why

    def _price_of(self, block: Block, basis: Basis) -> tuple[Decimal, Why]:
        if isinstance(block.price, Decimal):
            return block.price, ()
        return basis.scope.price(self._require_price(block.price, basis))

    def _fill_blocks(
        self,
        *,
        quantity: Decimal,
        unit: str,
        basis: Basis,
        sizes: Sequence[Decimal] = (),
        limits_why: Sequence[Why] = (),
        sizing_why: Why = (),
    ) -> list[FilledBlock]:
        """Divide a quantity among the blocks, from the first up, and return each block that is used."""
        filled = []
        remaining = quantity
        block_start = ZERO
        for index, block in enumerate(self.blocks):
            is_last = index == len(sizes)
            in_block = remaining if is_last or remaining <= sizes[index] else sizes[index]
            # The first block is normally shown even when it is empty, so that the customer sees the price.
            if in_block or (index == 0 and not self.only_if_used):
                price, why = self._price_of(block, basis)
                if not sizes:
                    return [(_label(self.name), in_block, price, why)]
                block_why = (partial(_explain_block, quantity, unit, in_block), *sizing_why)
                if is_last:
                    label = _label(self.name, "last_block", block_start, unit)
                    why = block_why + why
                else:
                    label = _label(self.name, "next_block" if index else "first_block", sizes[index], unit)
                    limit_why = limits_why[index]
                    why = said_once([limit_why, block_why, why]) if limit_why and why else limit_why + block_why + why
                filled.append((label, in_block, price, why))
            if not is_last:
                remaining -= in_block
                block_start += sizes[index]
        return filled

    def problems(self) -> Iterator[str]:
        if not self.blocks:
            yield "The price is missing."
            return
        for place, block in enumerate(self.blocks, start=1):
            if block.price is None:
                yield f"The price of block {place} is missing."
        last_limit = self.blocks[-1].up_to
        if last_limit is not None:
            shown = last_limit if isinstance(last_limit, Formula) else number(last_limit)
            yield f"Nothing prices use over {shown}. The last block must have no upper limit."
        block_start = ZERO
        for place, block in enumerate(self.blocks[:-1], start=1):
            if block.up_to is None:
                yield f"Block {place} has no upper limit, but it is not the last block."
            elif isinstance(block.up_to, Decimal):
                if block.up_to <= block_start:
                    ending = f"block {place} ends at {number(block.up_to)}"
                    yield f"The blocks are out of order: {ending}, not above its start."
                block_start = block.up_to


@lru_cache(maxsize=4096)
def _label(name: str, block: BlockKey | None = None, size: Decimal = ZERO, unit: str = "") -> Label:
    """Name a block as a rate book does: "first 600 kWh", "next 400 kWh" or "over 1,000 kWh"."""
    return Label(name, block=block, block_size=f"{number(size)} {unit}") if block else Label(name)


def _explain_block(total: Decimal, unit: str, in_block: Decimal) -> Message:
    return message("in_block", total=quantity_message(total, unit), in_block=number(in_block))
