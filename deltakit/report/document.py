"""A document as plain blocks, which the HTML and Word writers both render. All text is literal."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    """`group` names a column whose values become subheadings."""

    name: str
    caption: str
    frame: pd.DataFrame
    group: str | None = None


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Thumbnails:
    """Small plots, each a title and one value for each of `years`."""

    years: tuple[int, int]
    plots: list[tuple[str, list[float], list[float], list[float]]]


Block = Heading | Paragraph | Bullets | Code | Table | Picture | Thumbnails


@dataclass
class Document:
    title: str
    subtitle: str = ""
    blocks: list[Block] = field(default_factory=list)

    def add(self, *blocks: Block) -> None:
        self.blocks.extend(blocks)

    def numbered(self) -> list[tuple[Block, str]]:
        """Each block with its label, such as 'Table 3.', if it has one."""
        counts = {Table: 0, Picture: 0}
        labelled: list[tuple[Block, str]] = []
        for block in self.blocks:
            label = ""
            if isinstance(block, Table | Picture):
                counts[type(block)] += 1
                label = (
                    f"{'Table' if isinstance(block, Table) else 'Figure'} {counts[type(block)]}."
                )
            labelled.append((block, label))
        return labelled
