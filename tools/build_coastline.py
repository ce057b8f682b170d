"""Rebuild deltakit/report/assets/land.npz from Natural Earth's 1:10m land (public domain).

npm pack world-atlas@2.0.2 && tar xf world-atlas-2.0.2.tgz
python tools/build_coastline.py package/land-10m.json
"""

import json
import sys
from pathlib import Path

import numpy as np


def main(source: Path) -> None:
    topology = json.loads(source.read_text(encoding="utf-8"))
    arcs = [np.cumsum(arc, axis=0) for arc in topology["arcs"]]
    scale, origin = (np.array(topology["transform"][key]) for key in ("scale", "translate"))
    turn = round(360 / scale[0])
    rings = []
    for geometry in topology["objects"]["land"]["geometries"]:
        for polygon in geometry["arcs"]:
            for ring in polygon:
                points = np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])
                # Unwrapped, so that a ring that crosses the date line stays in one piece.
                points[:, 0] = np.unwrap(points[:, 0], period=turn)
                rings.append(points)
    np.savez_compressed(
        Path(__file__).parents[1] / "deltakit/report/assets/land.npz",
        steps=np.diff(np.vstack(rings), axis=0, prepend=0).T.astype(np.int32),
        sizes=[len(ring) for ring in rings],
        scale=scale,
        origin=origin,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
