"""Render the cut-open body beside its profile, with no display."""

from collections.abc import Sequence

import numpy as np
import pyvista as pv
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from catwave.results.drawing import INK, axis_label, colour_bar, finish, shades_for
from catwave.results.figures import styled
from catwave.results.folder import OutputError
from catwave.results.records import Snapshot
from catwave.results.solids import solid
from catwave.results.stored import Stored

_INCHES = (10, 4.6)
_BODY = (0.0, 0.0, 0.52, 0.88)
_PLOT = (0.6, 0.15, 0.29, 0.66)
# Where the camera stands, and the half-height of what it sees as a part of the body's diagonal.
_CAMERAS = {
    "sphere": ((1, 0.62, 0.42), 0.32),
    "cylinder": ((1, 0.62, 0.6), 0.43),
    "slab": ((0.62, -1, 0.5), 0.48),
    "pipe": ((-0.5, -1, 0.6), 0.38),
}


def rendered(stored: Stored, snapshots: Sequence[Snapshot], field: str, dpi: int) -> list[Image.Image]:
    """A picture per snapshot, all on one scale of colours."""
    values = np.concatenate([snapshot.fields[field] for snapshot in snapshots])
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0 if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 1
    scale = ScalarMappable(Normalize(low - margin, high + margin), shades_for(field))
    size = [round(inches * part * dpi) for inches, part in zip(_INCHES, _BODY[2:], strict=True)]
    plotter = pv.Plotter(off_screen=True, window_size=size, lighting="none")
    try:
        if not (plotter.render_window and plotter.render_window.SupportsOpenGL()):
            raise OutputError(
                "Pictures need OpenGL, and none was found. Install a software renderer (on Debian or Ubuntu: "
                "apt install libosmesa6), or write a .vtu file for ParaView instead."
            )
        plotter.add_light(pv.Light(position=(-0.5, 0.8, 1), light_type="camera light"))
        plotter.set_background("white")
        pictures = []
        for snapshot in snapshots:
            _stage(plotter, snapshot, stored.shape, field, scale)
            body = np.asarray(plotter.screenshot(return_img=True))
            pictures.append(_annotated(body, stored, snapshot, field, scale, dpi))
        return pictures
    finally:
        plotter.close()


def _stage(plotter: pv.Plotter, snapshot: Snapshot, shape: str, field: str, scale: ScalarMappable) -> None:
    """Draw at unit size, with the field from 0 to 1: OpenGL has single precision, and a granule may be tiny."""
    x = snapshot.x / (snapshot.x[-1] - snapshot.x[0])
    level = np.asarray(scale.norm(snapshot.fields[field]))
    surface = solid(Snapshot(x, {"level": level}, x), shape).extract_surface(algorithm="dataset_surface").clean()
    lighting = {"ambient": 0.55, "diffuse": 0.5, "specular": 0.12, "smooth_shading": True, "split_sharp_edges": True}
    plotter.add_mesh(surface, name="body", cmap=scale.cmap, clim=(0, 1), show_scalar_bar=False, **lighting)
    direction, zoom = _CAMERAS[shape]
    centre = np.array(surface.center)
    plotter.camera_position = [centre + 3 * surface.length * np.array(direction), centre, (0, 0, 1)]
    plotter.camera.parallel_projection = True
    plotter.camera.parallel_scale = zoom * surface.length
    plotter.reset_camera_clipping_range()
    plotter.render()


def _annotated(
    body: np.ndarray, stored: Stored, snapshot: Snapshot, field: str, scale: ScalarMappable, dpi: int
) -> Image.Image:
    with styled():
        figure = Figure(_INCHES, dpi=dpi)
        figure.figimage(body, origin="upper", zorder=-1)
        figure.text(0.025, 0.93, stored.title, size=13, weight="bold")
        figure.text(0.025, 0.875, stored.caption(snapshot) + (" (unfinished)" if stored.unfinished else ""), size=11)
        axes = figure.add_axes(_PLOT)
        axes.plot(snapshot.x, snapshot.fields[field], color=INK, clip_on=False)
        axes.set_ylim(scale.get_clim())
        colour_bar(axes, scale, axis_label(field, stored.si))
        axes.grid(True)
        finish(axes, axis_label(stored.coordinate, stored.si, in_wave=stored.study == "wave"), "")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
