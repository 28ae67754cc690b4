"""A network as the plain names, columns and edges that each writer needs."""

import warnings
from collections.abc import Callable, Collection, Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from .._network.matrices import compact, same_pattern
from .._network.names import list_names, require_unique
from .._network.network import Network
from ._build import typed_names


class Outline:
    """Names are all integers or all text. Columns hold one type, and None for gaps."""

    def __init__(self, network: Network, added: dict[str, np.ndarray]) -> None:
        self.directed: bool = network.directed
        self.names = network.nodes.tolist()
        if not all(isinstance(x, Integral) and type(x) is not bool for x in self.names):
            self.names = list(map(str, self.names))
            require_unique(self.names, "the nodes, once written as text")
        table = network.node_attributes
        require_unique(map(str, table.columns), "the columns of node_attributes")
        columns = {str(key): _plain(table[key], table[key].isna()) for key in table}
        if network.node_types is not None:
            types = network.node_types.tolist()
            if columns.get("bipartite") != types:
                added = {"bipartite": network.node_types, **added}
        self.attributes = rename(columns, added)
        self.attributes |= {key: values.tolist() for key, values in added.items()}
        self._matrices = _matrices(network)

    @property
    def has_layers(self) -> bool:
        """Whether each edge names its relation."""
        return None not in self._matrices

    @property
    def names_need_marking(self) -> bool:
        """Whether the names are text that looks like integers."""
        return (
            isinstance(self.names[0], str)
            and typed_names(self.names)[0] != self.names[0]
        )

    def take_ids(self, kind: type) -> tuple[list, dict[str, list]]:
        """Return an id for each node, and the other attributes.

        The attribute "id" serves if it can, since that is where a reader put the ids.
        """
        attributes = dict(self.attributes)
        ids = attributes.get("id", [None])
        if all(type(x) in (int, kind) for x in ids) and len(set(ids)) == len(ids):
            return attributes.pop("id"), attributes
        return (self.names if kind is str else list(range(len(self.names)))), attributes

    def edges(self) -> Iterator[tuple[int, int, float, str | None]]:
        """Yield source, target, weight and layer; an undirected edge comes once."""
        for layer, matrix in self._matrices.items():
            entries = (matrix if self.directed else sparse.triu(matrix)).tocoo()
            for source, target, weight in zip(
                *entries.coords, entries.data, strict=True
            ):
                yield int(source), int(target), float(weight), layer


def _matrices(network: Network) -> dict[str | None, sparse.csr_array]:
    if not network.layers:
        return {None: network.adjacency}
    total, matrix = compact(sum(network.layers.values())), network.adjacency
    if same_pattern(total, matrix) and np.allclose(
        total.data, matrix.data, atol=0, equal_nan=True
    ):
        require_unique(map(str, network.layers), "the layers")
        return {str(name): layer for name, layer in network.layers.items()}
    warnings.warn(
        "The layers were left out, since they do not add up to the adjacency matrix. "
        "To write them, pass to_adjacency(graph, layer=list(graph.layers)).",
        stacklevel=2,
    )
    return {None: matrix}


def _plain(values: Any, gaps: Any) -> list:
    """Convert a column to bool, int, float or str, whichever holds all its values."""
    items = [None if gap else x for x, gap in zip(values, gaps, strict=True)]
    given = [item for item in items if item is not None]
    kinds: dict[Any, Any] = {bool: bool | np.bool_, int: Integral, float: Real}
    plain = next(
        (k for k, t in kinds.items() if all(isinstance(x, t) for x in given)), str
    )
    return [None if item is None else plain(item) for item in items]


def rename(
    columns: dict[str, list],
    reserved: Collection[str],
    spell: Callable[[str], str] = str,
) -> dict[str, list]:
    """Give the columns names that a format allows, and warn of each change."""
    taken = {name.lower() for name in reserved}
    renamed: dict[str, list] = {}
    changes = {}
    for key, values in columns.items():
        name = spell(key)
        while name.lower() in taken or (name != key and name in columns | renamed):
            name += "_"
        renamed[name] = values
        if name != key:
            changes[key] = name
    if changes:
        warnings.warn(
            f"The node attributes {list_names(changes)} were written as "
            f"{list_names(changes.values())}, since their names are taken or not "
            "allowed. Rename them to choose others.",
            stacklevel=2,
        )
    return renamed
