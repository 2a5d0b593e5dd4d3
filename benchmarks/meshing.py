"""Time and memory to build, check and convert hexahedral meshes of up to 2 million cells."""

import resource
import tempfile
import time
from pathlib import Path

from patflow.domain.sizing import size
from patflow.mesh.foam import write_poly_mesh
from patflow.mesh.quality import check_mesh
from patflow.mesh.swept import swept_mesh
from patflow.study.load import load_machine

if __name__ == "__main__":
    lowara = Path(__file__).resolve().parents[1] / "geometry" / "lowara-fhe80-200.yaml"
    design, _ = size(load_machine(lowara))
    for refinement in (1, 2, 2.8, 3.7):  # rising, so that each peak is its own
        began = time.process_time()
        mesh = swept_mesh(design, refinement)
        check_mesh(mesh)
        with tempfile.TemporaryDirectory() as folder:
            write_poly_mesh(mesh, Path(folder), {"rotor": mesh.rotor_cells.nonzero()[0]})
        seconds = time.process_time() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{len(mesh.cells):9,} cells {seconds:6.1f} s {peak:5.2f} GB", flush=True)
        del mesh
