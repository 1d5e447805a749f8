"""Undo."""

from cofield_explorer.state.settings import Settings

_DEPTH = 50


def remembering(changed: Settings, before: Settings) -> Settings:
    """`changed`, from which `undone` leads back, unless only the way of looking has changed."""
    if _substance(changed) == _substance(before) or changed.history is not before.history:
        return changed
    return changed.replace(
        history=(*before.history, before.replace(history=(), job=None))[-_DEPTH:]
    )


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
