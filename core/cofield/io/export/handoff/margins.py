"""The fields one at a time, for packages that get no dependence between them."""

from cofield.io.export.handoff.context import Context
from cofield.models import MaternMargin, matern_margins, parts_of


def field_margins(context: Context) -> tuple[list[tuple[MaternMargin, ...]], list[str]]:
    """For each field, a Matérn covariance for each scale; and what those leave out."""
    parts = parts_of(context.model)
    fields = list(zip(*map(matern_margins, parts), strict=True))
    lost = []
    if context.model.p > 1:
        nuggets = "" if context.nugget.independent else ", and between their nuggets"
        lost.append(
            f"The dependence between the fields{nuggets}. Each field is modelled on its own."
        )
    for i, margins in enumerate(fields, 1):
        for k, margin in enumerate(margins, 1):
            if margin.caveats:
                scale = f"scale {k} of " * (len(parts) > 1)
                lost.append(
                    f"The exact distribution of {scale}field {i}. Here it is "
                    f"{'; '.join(margin.caveats)}."
                )
    return fields, lost
