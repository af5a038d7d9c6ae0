"""Exports and the sky against Orekit. These run only where `orekit-jpype` and Java are installed."""

import numpy as np
import pytest
from files.samples import write

from idnp import load_problem, read_plan
from idnp.model.epochs import dates
from idnp.model.orbits import EARTH_J2, EARTH_MU, EARTH_RADIUS
from idnp.model.sky import sun_positions

orekit = pytest.importorskip("orekit_jpype")

URDF = """<robot name="chaser"><link name="bus">
<inertial><mass value="1500"/><inertia ixx="900" iyy="900" izz="900" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="2 2 2"/></geometry></collision></link></robot>"""
PROBLEM = """
robot: {urdf: chaser.urdf, tip: bus}
orbit: {semi_major_axis: 6763000, eccentricity: 0.0052, inclination: 0.9, raan: 1,
  j2: true, epoch: 2031-03-14}
base_limits: {force: 100}
objective: {effort: 0, time: 0, fuel: 1}
duration: {min: 7200, max: 7200}
start: {positions: {base_x: -500, base_y: -30000}, velocities: {base_y: 8.514}}
goal: {positions: {base_x: 0, base_y: -100, base_z: 0}, tolerance: 0.1}
"""
LEAP_SECONDS = " 2017 JAN  1 =JD 2457754.5  TAI-UTC=  37.0       S + (MJD - 41317.) X 0.0      S\n"


@pytest.fixture(scope="module")
def context(tmp_path_factory):
    orekit.initVM()
    from java.io import File
    from jpype import JProxy
    from org.orekit.bodies import CelestialBody, CelestialBodyLoader
    from org.orekit.data import DataContext, DirectoryCrawler

    folder = write(tmp_path_factory.mktemp("orekit") / "tai-utc.dat", LEAP_SECONDS).parent
    DataContext.getDefault().getDataProvidersManager().addProvider(DirectoryCrawler(File(str(folder))))
    # The parsers look a message's centre up, which would otherwise need the planets' ephemerides.
    earth = JProxy(CelestialBody, {"getName": lambda: "Earth", "getGM": lambda: EARTH_MU})
    loader = JProxy(CelestialBodyLoader, {"loadCelestialBody": lambda _: earth})
    DataContext.getDefault().getCelestialBodies().addCelestialBodyLoader("Earth", loader)
    return DataContext.getDefault()


def flown(opm, duration):
    """The position at the end, under J2 and each manoeuvre as a steady thrust in the spacecraft's RTN axes."""
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.attitudes import LofOffset
    from org.orekit.forces.gravity import J2OnlyPerturbation
    from org.orekit.forces.maneuvers import ConstantThrustManeuver
    from org.orekit.frames import LOFType
    from org.orekit.orbits import CartesianOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator

    frame, mass = opm.getMetadata().getFrame(), opm.getData().getMass()
    propagator = NumericalPropagator(DormandPrince853Integrator(1e-6, 30.0, 1e-9, 1e-14))
    propagator.setOrbitType(OrbitType.CARTESIAN)
    propagator.setAttitudeProvider(LofOffset(frame, LOFType.QSW))
    propagator.setInitialState(SpacecraftState(CartesianOrbit(opm.getPVCoordinates(), frame, EARTH_MU)).withMass(mass))
    propagator.addForceModel(J2OnlyPerturbation(EARTH_MU, EARTH_RADIUS, EARTH_J2, frame))
    for each in opm.getManeuvers():
        thrust = mass * each.getDV().getNorm() / each.getDuration()
        burn = ConstantThrustManeuver(
            each.getEpochIgnition(), each.getDuration(), thrust, 1e15, each.getDV().normalize()
        )
        propagator.addForceModel(burn)
    return np.array(propagator.propagate(opm.getDate().shiftedBy(duration)).getPosition().toArray())


def test_the_burns_of_an_opm_end_within_a_metre_after_30_km(idnp, tmp_path, context):
    from org.orekit.data import DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder

    write(tmp_path / "chaser.urdf", URDF)
    problem, plan = write(tmp_path / "problem.yaml", PROBLEM), tmp_path / "plan.json"
    assert idnp("plan", problem, "--out", tmp_path, "--timeout", 300)[0] == 0
    for name in ("plan.opm", "plan.aem", "plan.oem"):
        assert idnp("export", problem, plan, "--out", tmp_path / name, "--rate", 0.01)[0] == 0
    parsers = ParserBuilder().withMu(EARTH_MU)
    opm = parsers.buildOpmParser().parseMessage(DataSource(str(tmp_path / "plan.opm")))
    assert opm.getNbManeuvers() >= len(read_plan(plan).burns)
    origin, axes = load_problem(problem).robot.environment.among_stars(7200.0)
    end = origin[:3] + axes @ read_plan(plan).trajectory.positions[-1, :3]
    print(f"{opm.getNbManeuvers()} manoeuvres end {np.linalg.norm(flown(opm, 7200.0) - end):.3f} m off")
    assert np.linalg.norm(flown(opm, 7200.0) - end) < 1.0

    oem = parsers.buildOemParser().parseMessage(DataSource(str(tmp_path / "plan.oem")))
    assert list(oem.getSegments()[0].getCoordinates()[72].getPosition().toArray()) == pytest.approx(end, abs=1e-3)
    aem = parsers.buildAemParser().parseMessage(DataSource(str(tmp_path / "plan.aem")))
    to_base = np.array(aem.getSegments()[0].getAngularCoordinates()[0].getRotation().getMatrix())
    assert pytest.approx(load_problem(problem).robot.environment.among_stars(0.0)[1], abs=1e-9) == to_base.T


def test_the_sun_is_within_a_twentieth_of_a_degree_all_year(context):
    """Orekit keeps the perihelion of 2000, and so drifts by 0.003 degrees a year. Hence the early date."""
    from org.orekit.bodies import AnalyticalSolarPositionProvider
    from org.orekit.time import AbsoluteDate

    times, epoch = np.linspace(0, 3.2e7, 24), "2003-03-14T09:30:00"
    sun, utc, frame = (
        AnalyticalSolarPositionProvider(),
        context.getTimeScales().getUTC(),
        context.getFrames().getEME2000(),
    )
    theirs = np.array([sun.getPosition(AbsoluteDate(date, utc), frame).toArray() for date in dates(epoch, times)])
    ours = sun_positions(epoch, times)
    angles = np.degrees(np.arctan2(np.linalg.norm(np.cross(ours, theirs), axis=1), np.sum(ours * theirs, axis=1)))
    print(f"the Sun is at most {angles.max():.4f} degrees off")
    assert angles.max() < 0.05
