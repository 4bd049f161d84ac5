"""Partials of each turbine by every other, which on a large farm must not be a dense block.

Which entries are filled changes with the layout. OpenMDAO multiplies by such a block as it stands, but an
assembled Jacobian and a colouring each take its pattern once and for all, so those get every entry.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import openmdao.api as om
from scipy import sparse

from mdao_farm.core.arrays import Floats, Ints

MOST_DENSE = 1_000_000  # entries of a block


def declare_changing(component: om.ExplicitComponent, of: Iterable[str], by: Iterable[str]) -> None:
    """In `setup_partials`, declare blocks that `set_entries` or `set_block` will fill."""
    sizes = {name: meta.get("size") for name, meta in component._var_rel2meta.items()}
    for output, name in ((output, name) for name in by for output in of):
        shape = sizes[output], sizes[name]
        if shape[0] * shape[1] > MOST_DENSE and not _is_assembled(component):
            blank = sparse.csr_matrix(([1e-300], ([0], [0])), shape)  # OpenMDAO objects to all zeros
            component.declare_partials(output, name, val=blank)
        else:
            component.declare_partials(output, name)


def set_entries(
    component: om.ExplicitComponent,
    partials: Any,
    key: tuple[str, str],
    rows: Ints,
    cols: Ints,
    values: Floats,
) -> None:
    """Make a block zero but for these entries. Those in the same place add up."""
    block = partials[key]
    if not sparse.issparse(block):
        block[:] = np.bincount(rows * block.shape[1] + cols, values, block.size).reshape(block.shape)
        return
    block = sparse.csr_matrix((values, (rows, cols)), shape=block.shape)
    partials[key] = _with_every_entry(block.toarray()) if _is_being_coloured(component) else block


def set_block(partials: Any, key: tuple[str, str], values: Floats) -> None:
    """Fill a whole block."""
    block = partials[key]
    partials[key] = _with_every_entry(values.reshape(block.shape)) if sparse.issparse(block) else values


def _with_every_entry(values: Floats) -> sparse.csr_matrix:
    rows, cols = values.shape
    columns = np.tile(np.arange(cols, dtype=np.int32), rows)
    return sparse.csr_matrix((values.ravel(), columns, cols * np.arange(rows + 1)), shape=values.shape)


def _is_assembled(component: om.ExplicitComponent) -> bool:
    """Whether a solver above the component assembles a matrix; also if OpenMDAO's internals have changed."""
    try:
        groups = component._problem_meta["model_ref"]().system_iter(include_self=True, typ=om.Group)
        return any(
            solver is not None and solver.options["assemble_jac"]
            for group in groups
            if not group.pathname or component.pathname.startswith(f"{group.pathname}.")
            for solver in (group.linear_solver, getattr(group.nonlinear_solver, "linear_solver", None))
        )
    except (AttributeError, KeyError):
        return True


def _is_being_coloured(component: om.ExplicitComponent) -> bool:
    return component._problem_meta.get("coloring_randgen", True) is not None
