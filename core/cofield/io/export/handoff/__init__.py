"""A model and its data as scripts for other packages, in their own conventions.

Each package has a module. `context` holds what all scripts must say and the table that they read,
and `rcode` holds the parts that the R scripts share.
"""

from cofield.io.export.handoff.context import TABLE_NAME, handoff_table
from cofield.io.export.handoff.gstat import gstat_code
from cofield.io.export.handoff.gstools import gstools_code
from cofield.io.export.handoff.inla import inla_code
from cofield.io.export.handoff.ngme2 import ngme2_code

__all__ = ["TABLE_NAME", "gstat_code", "gstools_code", "handoff_table", "inla_code", "ngme2_code"]
