import struct

import numpy as np
import pytest
import trimesh
from files.samples import PROBLEM, refusal, write, write_problem

from idnp.files.problem import load_problem
from idnp.files.scans import read_points
from idnp.files.urdf import read_urdf
from idnp.model.shapes import PointCloud

SEEN = np.array([[1.5, 0, 3], [1.5, 0, -0.25], [1.5, 0, 8]])
POINTS = np.vstack([SEEN[:1], [1.5, 0, np.nan], SEEN[1:]])


def lines(separator=" ", before=(), after=()):
    return "".join(separator.join(map(str, [*before, *row, *after])) + "\n" for row in POINTS.tolist())


def pcd(kind, body, fields="x y z", types="F F F", sizes="4 4 4", counts="1 1 1"):
    head = f"# .PCD v0.7\nVERSION 0.7\nFIELDS {fields}\nSIZE {sizes}\nTYPE {types}\nCOUNT {counts}\nWIDTH 2\nHEIGHT 2\n"
    return f"{head}VIEWPOINT 9 9 9 1 0 0 0\nPOINTS 4\nDATA {kind}\n".encode() + body


def compressed():
    """x is four plain bytes and a long copy that overlaps itself; y is one byte, a short copy and a plain one."""
    x = b"\x03" + struct.pack("<f", 1.5) + b"\xe0\x03\x03"
    y = b"\x00\x00" + b"\xa0\x00" + b"\xc0\x07"
    z = b"\x0f" + POINTS[:, 2].astype("<f4").tobytes()
    return struct.pack("<II", len(x + y + z), 48) + x + y + z


def ply(kind, body):
    properties = "".join(f"property float {name}\n" for name in ("intensity", "x", "y", "z"))
    return f"ply\nformat {kind} 1.0\nelement vertex 4\n{properties}element face 0\nend_header\n".encode() + body


PADDED = b"".join(struct.pack("<3BdddH", 7, 7, 7, *row, 9) for row in POINTS)
SCANS = {
    "plain.xyz": lines(),
    "colours.XYZ": "# a scan\n\n" + lines("\t", after=[255, 0, 0]).replace("\n", "\r\n"),
    "commas.xyz": "x,y,z\n" + lines(", "),
    "cloud_compare.xyz": "//X;Y;Z;R\n" + lines(";", after=[1]),
    "counted.xyz": ("4\nid X Y Z\n" + lines(before=[7])).encode("utf-16"),
    "named_with_blanks.xyz": "Point ID,X,Y,Z,Return Number\n" + lines(",", [7], [1]),
    "tabs_and_blanks.xyz": "Point ID\tX\tY\tZ\n" + lines("\t", ["point 7"]),
    "units.xyz": "X [m],Y [m],Z [m],R,G,B\n" + lines(",", after=[1, 2, 3]),
    "units_and_blanks.xyz": "t (s) x (m) y (m) z (m)\n" + lines(before=[7]),
    "suffixes.xyz": "sep=;\nstamp;pos_x_m;pos_y_m;pos_z_m;normal_x\n" + lines(";", [7], [0]),
    "savetxt.xyz": "# a scan\n# time x y z\n" + lines(before=[0.5]),
    "titled_columns.xyz": "# columns: time, x, y, z\n# in metres\n" + lines(before=[0.5]),
    "prose.xyz": "# the x y z of a wall\n" + lines(),
    "short_header.xyz": "# x y z\n" + lines(after=[1, 2, 3]),
    "pandas.xyz": "\tx\ty\tz\n" + lines("\t", [7]),
    "labels.xyz": '\ufeff"name","x","y","z",note\r\n' + lines(",", ['"wall, left"'], [""]) + ",,,,\n",
    "count_after_header.xyz": "//X Y Z R G B\n4\n" + lines(after=[1, 2, 3]),
    "one_cell.xyz": "".join(f'"{line}"\n' for line in lines().splitlines()),
    "ended.xyz": lines().replace("\n", "; // a point\n"),
    "text.pcd": pcd("ascii", lines(before=[1, 2]).encode(), "n x y z", "U F F F", "1 4 4 4", "2 1 1 1"),
    "binary.pcd": pcd("binary", POINTS.astype("<f4").tobytes() + bytes(99)),
    "fields.pcd": pcd("binary", PADDED, "_ x y z ring", "U F F F U", "1 8 8 8 2", "3 1 1 1 1"),
    "compressed.pcd": pcd("binary_compressed", compressed() + bytes(9)),
    "text.ply": ply("ascii", lines(before=[7]).encode()),
    "big_endian.ply": ply("binary_big_endian", np.insert(POINTS, 0, 7, axis=1).astype(">f4").tobytes()),
    "trimesh.ply": trimesh.PointCloud(SEEN, colors=[[1, 2, 3, 4]] * 3).export(file_type="ply"),
}


@pytest.mark.parametrize("name", SCANS)
def test_every_format_gives_the_points_that_were_seen(tmp_path, name):
    assert read_points(write(tmp_path / name, SCANS[name])).tolist() == SEEN.tolist()


INDEXED = "".join(f"{index} {line}\n" for index, line in enumerate(lines().splitlines()))
DAMAGED = {
    "decimal_commas.xyz": (lines().replace(".", ","), "not a comma"),
    "sheet.xyz": (lines(";").replace(".", ","), "not a comma"),
    "short_line.xyz": (lines() + "1 2\n", "line 5, '1 2', has 2 values"),
    "empty_value.xyz": ("1,,3,4\n", "an empty value"),
    "flat.xyz": ("1 2\n3 4\n", "a point needs three"),
    "miscounted.xyz": ("5\n" + lines(), "counts the points, but 4 follow"),
    "title.xyz": ("my scan\n" + lines(), "line 1, 'my scan'"),
    "blanks_in_names.xyz": ("Point ID X Y Z\n" + lines(before=[7]), "5 names for 4 columns"),
    "row_names.xyz": ("x y z\n" + INDEXED, "line 1, 'x y z', leaves open"),
    "index.xyz": ("# a scan\n" + INDEXED, "line 2, '0 1.5 0.0 3.0', leaves open"),
    "survey.xyz": ("# id east north up\n" + lines(before=[7]), "columns: [2, 3, 4]"),
    "twice.xyz": ("x y z x y z\n" + lines(after=[1, 2, 3]), "once each"),
    "shifted.xyz": ("name x y z\nP 1 2 3\nP 2 1 2 3\n", "line 3"),
    "angles.xyz": ("x [deg],y [deg],z [m]\n" + lines(","), "'deg'"),
    "unseen.xyz": ("nan nan nan\n", "0 finite points"),
    "empty.xyz": ("", "0 finite points"),
    "cut.pcd": (SCANS["fields.pcd"][:-1], "promises 4 points"),
    "more.pcd": (SCANS["binary.pcd"].replace(b"POINTS 4", b"POINTS 3"), "promises 3 points"),
    "cut_text.pcd": (pcd("ascii", b"1 2 3\n"), "promises 4 rows"),
    "cut_compressed.pcd": (pcd("binary_compressed", compressed()[:-1]), "cut off"),
    "wrong_copy.pcd": (pcd("binary_compressed", compressed().replace(b"\xe0\x03\x03", b"\xe0\x03\x09")), "damaged"),
    "no_z.pcd": (pcd("ascii", b"", "x y w"), "with x, y and z"),
    "cut.ply": (SCANS["big_endian.ply"][:-1], "cut off"),
    "scan.las": ("", "PLY, PCD and XYZ"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_scan_is_refused_whole(tmp_path, name):
    content, cause = DAMAGED[name]
    message = refusal(read_points, write(tmp_path / name, content))
    assert name in message and cause in message


def scanned(folder, shape, text=PROBLEM):
    write(folder / "scan.xyz", lines())
    return write_problem(folder, text.replace("box: [1, 2.5, 3]", shape))


def test_an_obstacle_or_a_body_may_be_a_scan(tmp_path):
    text = PROBLEM.replace("scene:", "scene:\n  bodies: [{name: b, shapes: [{points: scan.xyz, radius: 0.1}]}]")
    scene = load_problem(scanned(tmp_path, "points: scan.xyz, radius: 0.05, scale: 2", text)).scene
    assert (scene.obstacles[0].shape, scene.obstacles[0].xyz) == (PointCloud(2 * SEEN, 0.05), (6, 0, 0))
    assert scene.bodies[0].shapes[0].shape == PointCloud(SEEN, 0.1)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ("points: scan.xyz", "points and radius go together"),
        ("sphere: 1, radius: 1", "points and radius go together"),
        ("points: scan.xyz, radius: 1, sphere: 1", "but has sphere and points"),
        ("points: scan.xyz, radius: 1, scale: 0", "leaves nothing"),
        ("points: lost.xyz, radius: 1", "obstacles[0].points: 'lost.xyz' was not found"),
    ],
)
def test_a_scan_needs_its_file_and_a_radius(tmp_path, shape, cause):
    assert cause in refusal(load_problem, scanned(tmp_path, shape))


def test_a_key_names_the_columns_by_number_or_by_name(tmp_path):
    write(tmp_path / "survey.xyz", "ID North East Up\n" + INDEXED)
    for columns in "[3, 2, 4]", "[East, north, Up]":
        problem = load_problem(scanned(tmp_path, f"points: survey.xyz, radius: 0.05, columns: {columns}"))
        assert problem.scene.obstacles[0].shape == PointCloud(SEEN[:, [1, 0, 2]], 0.05)
    for columns, cause in ("[2, 3, 5]", "no column 5"), ("[2, 2, 3]", "three different"), ("[a, b, c]", "named id, n"):
        assert cause in refusal(load_problem, scanned(tmp_path, f"points: survey.xyz, radius: 1, columns: {columns}"))


def test_a_header_s_unit_is_applied_once(tmp_path):
    path = write(tmp_path / "scan.xyz", "x [mm];y [mm];z [mm]\n" + lines(";"))
    assert np.allclose(read_points(path), SEEN / 1000) and np.allclose(read_points(path, (0.001,) * 3), SEEN / 1000)
    assert "leave `scale` out" in refusal(lambda path: read_points(path, (2.0,) * 3), path)


@pytest.mark.parametrize(
    ("added", "kept", "warning"),
    [("0 0 0\n" * 5, 0, "5 points at (0, 0, 0)"), ("0 0 0\n", 1, "its one point"), ("0 0 0\n0 0 0\n0 0 0.08\n", 3, "")],
)
def test_rays_with_no_return_are_left_out_and_a_surface_through_the_origin_is_not(tmp_path, added, kept, warning):
    write(tmp_path / "lidar.xyz", lines() + added)
    problem = load_problem(scanned(tmp_path, "points: lidar.xyz, radius: 0.05"))
    assert len(problem.scene.obstacles[0].shape.points) == len(SEEN) + kept
    said = [each for each in problem.warnings if "lidar.xyz" in each]
    assert [warning in each for each in said] == [True] * bool(warning)


@pytest.mark.parametrize(("roll", "warned"), [(0, 1), (1.5708, 0)])
def test_a_gltf_mesh_that_is_not_stood_up_keeps_its_axes_and_is_warned_of(tmp_path, roll, warned):
    write(tmp_path / "mast.glb", trimesh.creation.box((0.1, 3, 0.1)).export(file_type="glb"))
    problem = load_problem(scanned(tmp_path, f"mesh: mast.glb, rpy: [{roll}, 0, 0]"))
    assert np.ptp(problem.scene.obstacles[0].shape.vertices, axis=0) == pytest.approx([0.1, 3, 0.1])
    shape = f'<origin rpy="{roll} 0 0"/><geometry><mesh filename="mast.glb"/></geometry>'
    write(tmp_path / "mast.urdf", f'<robot name="r"><link name="a"><collision>{shape}</collision></link></robot>')
    for warnings in problem.warnings, read_urdf(tmp_path / "mast.urdf").warnings:
        assert sum("up axis of mast.glb" in each for each in warnings) == warned
