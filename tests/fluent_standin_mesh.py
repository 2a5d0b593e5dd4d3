"""How the stand-in for Fluent reads a mesh file, with none of patflow's code."""

import re
from functools import cache

import numpy as np


@cache
def read_mesh(text):
    """Zones by name with their type and area, and cell centroids with their zone's name."""
    points = np.array(re.search(r"\(10 \(1 .*?\)\((.*?)\)", text, re.S)[1].split(), float)
    points = points.reshape(-1, 3)
    named = {
        int(n): (name, kind) for n, kind, name in re.findall(r"\(45 \((\d+) (\S+) (\S+)\)\(", text)
    }
    spans = [[int(n, 16) for n in s] for s in re.findall(r"\(12 \(([^0]\w*) (\w+) (\w+)", text)]
    areas, facets = {}, []
    for number, body in re.findall(r"\(13 \(([^0]\w*) .*?\)\((.*?)\)", text, re.S):
        rows = [[int(word, 16) for word in line.split()] for line in body.strip().splitlines()]
        corners = points[np.array([(row[1:-2] * 2)[:4] for row in rows]) - 1]
        a, b, c, d = corners.transpose(1, 0, 2)
        areas[named[int(number, 16)][0]] = np.linalg.norm(np.cross(c - a, d - b), axis=1).sum() / 2
        middle = corners.mean(axis=1)
        for side, sign in ((-2, 1), (-1, -1)):
            cells = np.array([row[side] for row in rows])
            for p, q in ((a, b), (b, c), (c, d), (d, a)):  # tetrahedra with a corner at the origin
                facets.append((cells, sign * np.vecdot(np.cross(p, q), middle), p + q + middle))
    cells, volumes, places = map(np.concatenate, zip(*facets, strict=True))
    weights = np.bincount(cells, volumes)
    sums = np.column_stack([np.bincount(cells, volumes * each / 4) for each in places.T])
    zone = np.concatenate([[named[n][0]] * (last - first + 1) for n, first, last in spans])
    return dict(named.values()), areas, sums[1:] / weights[1:, None], zone
