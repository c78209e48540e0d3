"""Runs the notebooks and saves them with what they show, in few colours to keep them small."""

import base64
import io
import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

ROOT = Path(__file__).parents[1]


def smaller(png: str) -> str:
    packed = io.BytesIO()
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(packed, "png", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def refresh(file: Path, folder: str) -> None:
    """Warnings and progress are left out, since they name this machine's files."""
    notebook = nbformat.read(file, 4)
    metadata, place = dict(notebook.metadata), {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=600, record_timing=False, resources=place).execute()
    notebook.metadata = metadata
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
            for shown in (out.get("data", {}) for out in cell.outputs):
                if "image/png" in shown:
                    shown["image/png"] = smaller(shown["image/png"])
    nbformat.write(notebook, file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["GEOROUTE_CACHE"] = scratch
        for notebook_file in sorted(ROOT.glob("notebooks/*.ipynb")):
            refresh(notebook_file, scratch)
