"""Fit files: one JSON object with the model, the estimates, and how the data were set up."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cofield.checks import one_of, whole_number
from cofield.crs import matching_crs
from cofield.data import MEANS, METHODS, Coefficient, Columns
from cofield.errors import CofieldError
from cofield.inference import Candidate, Estimate, Fit, Scores
from cofield.io.files import naming, read_limited, replacing
from cofield.io.geo.regions import region_from_dict, region_to_dict
from cofield.io.stored.json_text import check_format, format_json, parse_json, plain, tupled
from cofield.io.stored.model_file import MAX_FIT_BYTES, model_from_dict, model_to_dict
from cofield.io.tables.measurements import BELOW_LIMIT
from cofield.models import checked_nuggets

FORMAT = 1
_SETUP = ("mean", "transforms", "method", "region", "nodes", "extension")


def _fit_to_dict(fit: Fit) -> dict[str, Any]:
    own = {field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)}
    if not any(fit.nugget_correlation):
        del own["nugget_correlation"]
    if not fit.candidates:
        del own["candidates"], own["reasons"]
    own["scores"] = {name: _scores_to_dict(scores) for name, scores in fit.scores.items()}
    if not fit.derived:
        del own["derived"]
    setup = {**fit.setup, "region": fit.setup["region"] and region_to_dict(fit.setup["region"])}
    first = {"format": FORMAT, "model": None, "log_likelihood": None, "aic": fit.aic}
    return dict(plain(first | own | {"model": model_to_dict(fit.model), "setup": setup}))


def fit_from_dict(entries: Any) -> Fit:
    if not isinstance(entries, Mapping) or "model" not in entries:
        raise CofieldError("Not a fit file: it has no 'model'. `cofield fit` writes one.")
    check_format(entries, FORMAT)
    model = model_from_dict(entries["model"])
    try:
        setup, columns = _setup_from(entries["setup"]), _columns_from(entries["columns"])
        log_likelihood = entries["log_likelihood"]
        return Fit(
            model=model,
            nuggets=checked_nuggets(entries["nuggets"], model.p),
            log_likelihood=None if log_likelihood is None else float(log_likelihood),
            parameter_count=int(entries["parameter_count"]),
            converged=bool(entries["converged"]),
            notices=tuple(map(str, entries["notices"])),
            estimates=_estimates_from(entries["estimates"]),
            derived=_estimates_from(entries.get("derived", {})),
            coefficients=tuple(Coefficient(**c) for c in entries["coefficients"]),
            columns=columns,
            setup=setup,
            scores={name: _scores_from(s) for name, s in entries["scores"].items()},
            left_out=entries["left_out"],
            candidates=tuple(map(_candidate_from, entries.get("candidates", ()))),
            reasons=tuple(map(str, entries.get("reasons", ()))),
            nugget_correlation=entries.get("nugget_correlation", ()),
        )
    except CofieldError:
        raise
    except KeyError as error:
        raise CofieldError(f"The key {error} is missing from the fit.") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise CofieldError(f"The fit is damaged ({str(error)[:100]}).") from None


def _scores_to_dict(scores: Scores) -> dict[str, Any]:
    """Leave out the residuals, which are many, and the entries that an older file lacked."""
    entries = vars(scores).items()
    return {key: value for key, value in entries if key != "residuals" and value not in ((), "")}


def _scores_from(entries: Any) -> Scores:
    lists = {key: tuple(map(float, entries.get(key, ()))) for key in ("coverage", "crps_by_block")}
    return Scores(**(entries | lists | {"residuals": None}))


def _estimates_from(entries: Any) -> dict[str, Estimate]:
    return {name: Estimate(**tupled(estimate)) for name, estimate in entries.items()}


def _candidate_from(entries: Any) -> Candidate:
    found = Candidate(**entries)
    numbers = found.parent, found.log_likelihood, found.parameter_count
    if not all(isinstance(number, int | float | None) for number in numbers):
        raise TypeError("a candidate's parent, log-likelihood and size must be numbers")
    return dataclasses.replace(found, title=str(found.title), problem=str(found.problem))


def _setup_from(entries: Any) -> dict[str, Any]:
    setup = {key: tupled(entries[key]) for key in _SETUP}
    one_of("mean", setup["mean"], MEANS)
    one_of("method", setup["method"], METHODS)
    numbers = [*setup["transforms"], setup["extension"]]
    if not isinstance(setup["nodes"], int) or not all(
        isinstance(number, int | float | None) for number in numbers
    ):
        raise TypeError("nodes, extension and transforms must be numbers")
    region = None if entries["region"] is None else region_from_dict(entries["region"])
    if "neighbours" in entries:
        setup["neighbours"] = whole_number("neighbours", entries["neighbours"], 1, 10**6)
    return setup | {"region": region}


def _columns_from(entries: Any) -> Columns:
    columns = Columns(**tupled(entries))
    long = ("", "") if columns.long is None else columns.long
    lists = (
        columns.coords,
        columns.values,
        columns.covariates,
        columns.factors,
        columns.only,
        columns.errors,
        long,
    )
    if not all(isinstance(names, tuple) for names in lists) or len(long) != 2:
        raise TypeError("the columns are not lists of names")
    if not all(isinstance(name, str) for name in sum(lists, (columns.replicate or "",))):
        raise TypeError("a column's name is not text")
    one_of("below_limit", columns.below_limit, BELOW_LIMIT)
    if not all(
        isinstance(text, str | None) for text in (columns.crs, columns.decimal, columns.encoding)
    ):
        raise TypeError("the CRS, the decimal mark or the encoding is not text")
    if not isinstance(columns.lonlat, bool):
        raise TypeError("lonlat is neither true nor false")
    if columns.crs:
        matching_crs(columns.crs, columns.lonlat)
    return columns


def format_fit(fit: Fit) -> str:
    return format_json(_fit_to_dict(fit))


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read a fit from a JSON file.

    Parameters
    ----------
    path : str or path-like
        A file that `save_fit`, the command ``cofield fit`` or the page wrote.

    Returns
    -------
    Fit
        The fit. To predict, pass it to `condition` with the data.
    """
    content = read_limited(Path(path), MAX_FIT_BYTES)
    with naming(path):
        return fit_from_dict(parse_json(content, "fit", MAX_FIT_BYTES))


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit to a JSON file: its model, its estimates and how the data were set up.

    Parameters
    ----------
    fit : Fit
        The result of `cofield.fit`. The observations are not part of it.
    path : str or path-like
        The file. One that exists is replaced, but only if the writing succeeds.
    """
    with replacing(Path(path)) as draft:
        draft.write_text(format_fit(fit), encoding="utf-8")
