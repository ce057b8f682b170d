"""A document as plain text for the terminal. Pictures are left out."""

from .document import Bullets, Code, Document, Heading, Paragraph, Table
from .formatting import plain_text


def render_text(document: Document) -> str:
    """The subtitle, which holds the verdict, comes last, where the eye rests."""
    parts = [document.title]
    for block in document.blocks:
        if isinstance(block, Heading | Paragraph | Code):
            parts.append(block.text)
        elif isinstance(block, Bullets):
            parts.append("\n".join(f"- {item}" for item in block.items))
        elif isinstance(block, Table):
            parts.append(f"{block.caption}\n{plain_text(block.frame)}")
    return "\n\n".join(filter(None, [*parts, document.subtitle]))
