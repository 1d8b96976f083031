"""The parts of a tree that depend on some of its names alone."""

from collections.abc import Collection

from catwave.cases.expressions.calculus import ONE, ZERO
from catwave.cases.expressions.tree import CONDITIONS, Call, Name, Node, Number, call, names_in, reduce_tree


def separated(tree: Node, names: Collection[str], prefix: str = "#") -> tuple[Node, dict[str, Node]]:
    """The tree with a placeholder for each largest subtree that uses only `names`, and those subtrees by placeholder.

    Placeholders are named `prefix` and a count, from left to right, and equal subtrees share one. A subtree with no
    name in it stays. A condition comes back as `where(condition, 1, 0)`, and its place holds `placeholder > 0.5`.
    """
    own = frozenset(name for name in names_in(tree) if name in names)
    placeholders: dict[Node, str] = {}

    def cut(node: Node, rebuilt: Node) -> Node:
        if not frozenset() < names_in(node) <= own:
            return rebuilt
        number = _as_number(node)
        placeholder = Name(placeholders.setdefault(number, f"{prefix}{len(placeholders)}"))
        return placeholder if number is node else call(">", placeholder, Number(0.5))

    def rebuild(node: Call, args: list[Node]) -> Node:
        return node if node.names <= own else Call(node.op, tuple(map(cut, node.args, args)))

    rest = cut(tree, reduce_tree(tree, lambda leaf: leaf, rebuild))
    return rest, {placeholder: part for part, placeholder in placeholders.items()}


def parts_in(tree: Node, variable: str, others: Collection[str] = ()) -> list[Node]:
    """The largest subtrees in `variable` that use no name but it and the `others`; for a divisor, its reciprocal too.

    A condition comes back as 1 or 0. Each part is zero where a `where` in those names does not choose it, so that a
    pole which is shielded does not show.
    """
    parts: dict[Node, None] = {}
    allowed = {variable, *others}

    def visit(node: Node, guards: tuple[Node, ...]) -> None:
        if variable in names_in(node) and names_in(node) <= allowed:
            part = _as_number(node)
            for guard in reversed(guards):
                part = call("where", guard, part, ZERO)
            parts[part] = None
        elif isinstance(node, Call) and variable in node.names:
            first, last = node.args[0], node.args[-1]
            if node.op == "where" and names_in(first) <= allowed:
                visit(first, guards)
                visit(node.args[1], (*guards, first))
                visit(last, (*guards, call("not", first)))
                return
            for arg in node.args:
                visit(arg, guards)
            if node.op == "/" and names_in(last) <= allowed:
                visit(call("/", ONE, last), guards)

    visit(tree, ())
    return list(parts)


def _as_number(node: Node) -> Node:
    return call("where", node, ONE, ZERO) if isinstance(node, Call) and node.op in CONDITIONS else node
