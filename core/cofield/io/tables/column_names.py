"""What a column's name says about its role."""

import re

_NAMES = {
    "lon": "lon long lng longitude decimallongitude",
    "lat": "lat latitude decimallatitude",
    "x": "x easting east utmx utme xcoord coordx coordsx1 pointx s1",
    "y": "y northing north utmy utmn ycoord coordy coordsx2 pointy s2",
    "replicate": "year yr replicate rep realisation realization season",
    "variable": "variable var field parameter element quantity depth pressuredbar",
    "covariate": "elev elevation alt altitude",
    "identifier": "id fid index row rowname objectid station stationid site siteid day date time",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_UNIT = re.compile(r"\s*[(\[°:].*|[\s_.](deg(rees)?|dd|wgs84|k?m)$")


def role_of(name: str) -> str:
    """A key of _NAMES, or ""."""
    return _ROLES.get(re.sub(r"[\W_]", "", _UNIT.sub("", name[:60].casefold())), "")
