"""Undo."""

import copy

from cofield_explorer.state.declarations import UNDOABLE
from cofield_explorer.state.settings import Settings

_DEPTH = 50


def with_undo_step(changed: Settings, before: Settings) -> Settings:
    """Add `before` to the history of `changed`, if the change is one that Undo takes back."""
    if _undoable(changed) == _undoable(before) or changed.history is not before.history:
        return changed
    # A model's cached theory is a hundred times as large as the model, and a copy has none.
    model = before.model if before.model is changed.model else copy.copy(before.model)
    history = [*before.history, before.replace(model=model, history=(), job=None)][-_DEPTH:]
    # Tables are large, so only the present one and the one before it are kept. A study that is
    # left is copied, which drops its cached results.
    tables = [settings.data.source and settings.data.source.table for settings in (changed, before)]
    if tables[0] is not tables[1]:
        history = [old for old in history if not old.data.source or old.data.source.table in tables]
    study = changed.data.analysis and changed.data.analysis.study
    if before.data.analysis and (left := before.data.analysis.study) is not study:
        history = [
            old.with_analysis(study=copy.copy(left))
            if old.data.analysis and old.data.analysis.study is left
            else old
            for old in history
        ]
    return changed.replace(history=tuple(history))


def undone(settings: Settings) -> Settings:
    if not settings.history:
        return settings
    earlier = settings.history[-1]
    same_data = (
        earlier.data.analysis
        and settings.data.analysis
        and earlier.data.analysis.source is settings.data.analysis.source
    )
    return earlier.for_visitor(settings).replace(
        history=settings.history[:-1],
        tab=settings.display.tab,
        full=settings.display.full,
        card=settings.display.card,
        quantities=settings.display.quantities,
        step=settings.display.step if earlier.data.analysis else earlier.display.step,
        job=settings.data.job if same_data else None,
    )


def _undoable(settings: Settings) -> object:
    analysis = settings.data.analysis
    return settings.values(UNDOABLE), analysis and (analysis.source, analysis.nugget)
