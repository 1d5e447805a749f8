"""Makes natural-earth.npz from two npm packages of TopoJSON. README.md gives the commands."""

import json
import sys
import tarfile
from collections import Counter
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

STEP = 0.002
"""Coordinates are stored as whole multiples of this many degrees."""
SCOPES = "north-america", "south-america", "europe", "africa", "asia", "world"
"""A continent's file is rounded less than the world's, so it is asked first."""


class Topology:
    def __init__(self, package, name):
        with tarfile.open(package) as archive:
            content = json.load(archive.extractfile(f"package/{name}"))
        scale, origin = content["transform"]["scale"], content["transform"]["translate"]
        self.arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in content["arcs"]]
        self.layers = {key: layer["geometries"] for key, layer in content["objects"].items()}

    def polygons(self, layer):
        """The layer's polygons, cut at the antimeridian."""
        found = []
        for shape in self.layers[layer]:
            for rings in parts(shape):
                shell, *holes = map(self._area, rings)
                found += list(shapely.get_parts(shell - shapely.union_all(holes)))
        return [each for each in found if each.area > 0]

    def borders(self, shapes):
        """The arcs that two of `shapes` share."""
        uses = Counter(
            arc
            for shape in shapes
            for arc in {max(n, ~n) for rings in parts(shape) for ring in rings for n in ring}
        )
        lines = [shapely.LineString(self.arcs[arc]) for arc, count in uses.items() if count > 1]
        return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))))

    def _area(self, ring):
        lon, lat = np.vstack([self.arcs[n] if n >= 0 else self.arcs[~n][::-1] for n in ring]).T
        points = np.column_stack([np.unwrap(lon, period=360), lat])
        if abs(points[-1, 0] - points[0, 0]) > 180:  # Antarctica's coast goes round the pole
            points = np.vstack([points, [points[-1, 0], -90], [points[0, 0], -90]])
        if len(points) < 4:
            return shapely.Polygon()
        area = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
        turns = [affinity.translate(area, shift) for shift in (-360, 0, 360)]
        return shapely.union_all([turn & shapely.box(-180, -90, 180, 90) for turn in turns])


def parts(shape):
    return {"Polygon": [shape.get("arcs")], "MultiPolygon": shape.get("arcs")}.get(
        shape["type"], []
    )


def layers(world_atlas, sane_topojson):
    world = Topology(world_atlas, "countries-10m.json")
    lakes, states, countries = [], [], set()
    for scope in SCOPES:
        topology = Topology(sane_topojson, f"dist/{scope}_50m.json")
        known = shapely.union_all(lakes)
        lakes += [lake for lake in topology.polygons("lakes") if not lake.intersects(known)]
        units = topology.layers["subunits"]
        for country in sorted({unit["properties"]["gu"] for unit in units} - countries):
            states += topology.borders([u for u in units if u["properties"]["gu"] == country])
            countries.add(country)
    borders = world.borders(world.layers["countries"])
    return {"land": world.polygons("land"), "lakes": lakes, "borders": borders, "states": states}


if __name__ == "__main__":
    arrays = {"step": STEP}
    for name, shapes in layers(*sys.argv[1:]).items():
        _, points, offsets = shapely.to_ragged_array(shapes)
        # Differences between neighbours are small, and so compress well.
        arrays[name] = np.diff(np.round(points / STEP), axis=0, prepend=0).astype(np.int32).T.copy()
        arrays |= {f"{name}_offsets{level}": each for level, each in enumerate(offsets)}
    np.savez_compressed(Path(__file__).with_name("natural-earth.npz"), **arrays)
