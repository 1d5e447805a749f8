"""Undo."""

import copy

from cofield_explorer.state.settings import Settings

_DEPTH = 50


def remembering(changed: Settings, before: Settings) -> Settings:
    """`changed`, from which `undone` leads back, unless only the way of looking has changed."""
    if _substance(changed) == _substance(before) or changed.history is not before.history:
        return changed
    history = [*before.history, before.replace(history=(), job=None)][-_DEPTH:]
    # Tables are large: only the present one and the last are kept, without what was derived.
    tables = [settings.draft and settings.draft.table for settings in (changed, before)]
    if tables[0] is not tables[1]:
        history = [old for old in history if not old.draft or old.draft.table in tables]
    study = changed.bench and changed.bench.study
    if before.bench and (left := before.bench.study) is not study:
        history = [
            old.with_bench(study=copy.copy(left)) if old.bench and old.bench.study is left else old
            for old in history
        ]
    return changed.replace(history=tuple(history))


def undone(settings: Settings) -> Settings:
    if not settings.history:
        return settings
    earlier = settings.history[-1]
    same_data = earlier.bench and settings.bench and earlier.bench.draft is settings.bench.draft
    return earlier.for_visitor(settings).replace(
        history=settings.history[:-1],
        tab=settings.tab,
        full=settings.full,
        step=settings.step if earlier.bench else earlier.step,
        job=settings.job if same_data else None,
    )


def _substance(settings: Settings) -> tuple[object, ...]:
    data = settings.bench and (settings.bench.draft, settings.bench.nuggets)
    return (
        settings.model,
        settings.shape,
        settings.size,
        settings.nodes,
        settings.extension,
        settings.seed,
        settings.upload,
        data,
    )
