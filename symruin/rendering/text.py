"""Text for a terminal."""

from symruin.rendering.document import Block, Document, Equation, Paragraph, Section


def render(document: Document) -> str:
    return "\n\n".join([document.title, *map(_block, document.blocks)]) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return "".join(map(str, block.parts))
    if isinstance(block, Equation):
        return f"    {block.left} {block.relation} {block.right}"
    if isinstance(block, Section):
        return "\n\n".join([block.title, *map(_block, block.blocks)])
    return "\n".join("  ".join(map(str, row)) for row in [block.header, *block.rows])
