"""Orbits from element sets and ephemerides, in the library and in a problem file."""

import numpy as np
import pytest
from files.samples import write

from idnp import InputError, TrueOrbit, load_problem, orbit_from_oem, orbit_from_tle
from idnp.model.epochs import dates

# Vanguard 1, from Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3" (2006).
LINES = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
)
TLE = "\n".join(LINES)
THREE_DAYS_ON = "2000-06-30T18:50:19.733568Z"
ORBIT = TrueOrbit(7.15e6, 0.01, 1.72, 0.3, 1.0, 2.0, j2=True, epoch="2031-03-14T09:30:00")
URDF = """<robot name="box"><link name="bus"><inertial><mass value="10"/>
<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link></robot>"""


def problem_with(folder, orbit):
    write(folder / "box.urdf", URDF)
    return load_problem(write(folder / "problem.yaml", f"robot: {{urdf: box.urdf, tip: bus}}\ngoal: {{}}\n{orbit}\n"))


def ephemeris(frame="EME2000", system="UTC", lead=0.0):
    times = np.arange(0.0, 601.0, 60.0)
    epochs = dates(ORBIT.epoch, times + lead)
    rows = [f"{e} {' '.join(map(str, ORBIT.after(t).state / 1000))}" for e, t in zip(epochs, times, strict=True)]
    return "\n".join(
        [
            *("CCSDS_OEM_VERS = 2.0", "CREATION_DATE = 2031-01-01T00:00:00", "ORIGINATOR = TEST", "META_START"),
            *("OBJECT_NAME = A", "OBJECT_ID = B", "CENTER_NAME = EARTH", f"REF_FRAME = {frame}"),
            *(f"TIME_SYSTEM = {system}", f"START_TIME = {epochs[0]}", f"STOP_TIME = {epochs[-1]}", "META_STOP", *rows),
        ]
    )


def test_an_element_set_is_where_astropy_puts_it():
    expected = [-9059941.6, 4659697.1, 813956.9]  # Astropy's rotation of SGP4's position from TEME to GCRS
    assert np.linalg.norm(orbit_from_tle(TLE, THREE_DAYS_ON).state[:3] - expected) < 3.0


@pytest.mark.parametrize(
    "given",
    [f"tle: |\n    VANGUARD 1\n    {LINES[0]}\n    {LINES[1]}", f"tle: ['{LINES[0]}', '{LINES[1]}']", "tle: set.txt"],
)
def test_a_file_takes_an_element_set_in_each_form(tmp_path, given):
    (tmp_path / "set.txt").write_bytes(f"\ufeffVANGUARD 1   \r\n{LINES[0]} \r\n{LINES[1]}\r\n\r\n".encode())
    orbit = problem_with(tmp_path, f"orbit:\n  {given}").robot.orbit
    assert orbit == orbit_from_tle(TLE) and orbit.j2 and orbit.epoch.startswith("2000-06-27T18:50:19.73")


@pytest.mark.parametrize(
    ("orbit", "words"),
    [
        (f"tle: ['{LINES[0][:-1]}4', '{LINES[1]}']", "line 1 of the element set ends in the checksum '4'"),
        (f"tle: ['{' '.join(LINES[0].split())}', '{LINES[1]}']", "copy it with every space"),
        (f"tle: ['{LINES[0]}', '{LINES[1].replace('34.2682', '34.26xx')}']", "no number"),
        (f"tle: '{LINES[0]} {LINES[1]}'", "have run together"),
        (f"tle: ['{LINES[0]}', '{LINES[1]}'], epoch: 2001-06-27", "364 days from that of the element set"),
        ("tle: absent.txt", "absent.txt"),
        ("semi_major_axis: 7150", "in m, not km"),
        ("semi_major_axis: 7150000, raan: 120", "radians, not degrees"),
        ("semi_major_axis: 7150000, eccentricity: 0.3", "meets the Earth"),
        ("semi_major_axis: 7150000, epoch: tomorrow", "must be a date"),
        ("position: [7000000, 0, 0], velocity: [0, 7.5, 0]", "m/s, not km/s"),
        ("altitude: 400000, j2: true", "j2 goes with semi_major_axis, not with altitude"),
    ],
)
def test_a_bad_orbit_is_refused_with_its_line_and_cause(tmp_path, orbit, words):
    with pytest.raises(InputError, match="line 3") as refusal:
        problem_with(tmp_path, f"orbit: {{{orbit}}}")
    assert words in str(refusal.value)


@pytest.mark.parametrize(("system", "lead"), [("UTC", 0.0), ("TAI", 37.0)])
def test_an_ephemeris_gives_the_orbit_between_its_states(tmp_path, system, lead):
    pytest.importorskip("oem")
    text = "\ufeff" + ephemeris(system=system, lead=lead).replace("\n", "\r\n")
    (tmp_path / "client.oem").write_bytes(text.encode())
    orbit = problem_with(tmp_path, "orbit: {oem: client.oem, epoch: 2031-03-14T09:33:25Z}").robot.orbit
    assert orbit.state == pytest.approx(ORBIT.after(205.0).state, abs=1e-3)
    assert orbit.epoch.startswith("2031-03-14T09:33:25.0000")
    assert orbit_from_oem(tmp_path / "client.oem").state == pytest.approx(ORBIT.state, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "epoch", "words"),
    [
        (ephemeris(), "2031-03-15", "no state at the epoch"),
        (ephemeris(frame="ITRF2000"), None, "REF_FRAME is ITRF2000"),
        (ephemeris(system="MET"), None, "TIME_SYSTEM is MET"),
        (ephemeris()[:-70], None, "no orbit ephemeris message"),
        ("", None, "no orbit ephemeris message"),
    ],
    ids=["late", "frame", "time", "cut", "empty"],
)
def test_a_bad_ephemeris_is_refused(tmp_path, text, epoch, words):
    pytest.importorskip("oem")
    with pytest.raises(InputError, match=words):
        orbit_from_oem(write(tmp_path / "client.oem", text), epoch)
