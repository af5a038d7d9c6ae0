"""The page as a design review uses it, in a real browser."""

import base64
import re
from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import RAISED, in_orbit, powered, riding, task
from view.page import PHONE, RED, click, in_plot, pixels, slide_to, time_of

from idnp import Approach, Box, Drift, FreeBody, Goal, Obstacle, Plume, Pointing, Scene, Sphere, verify
from idnp.errors import Status
from idnp.result import Plan
from idnp.view.document import write_view

CLIENT = FreeBody("client", shapes=(Obstacle("hull", Box((1, 1, 1))),))
WALL = Obstacle("wall", Box((4, 0.1, 4)), (0, -202.7, 4))
NOW = "new Promise(done => setTimeout(() => done(location.hash), 2 * ADDRESS_EVERY))"


@pytest.fixture(scope="module")
def hop(satellite_config):
    """A push and a stop, in each of which the coast sweeps past the client within a few hundredths of a second."""
    robot = in_orbit(satellite_config)
    query, motion = task(robot, RAISED | {"base_y": -200, "base_z": 4}, {"base_y": -200.5, "base_yaw": 0.1}, 15)
    trajectory = powered(robot, motion, 40)
    trajectory.thrusts[19:21] = 0
    cone = Pointing("bus", (1, 0, 0), 0.2, direction=(1, 0.03, 0.05))
    query = replace(query, scene=Scene((WALL,), bodies=(CLIENT,)), drift=Drift("client", 0.5, 5550), pointing=(cone,))
    return robot, query, trajectory


@pytest.fixture(scope="module")
def page(hop, tmp_path_factory):
    path = tmp_path_factory.mktemp("review") / "hop.html"
    write_view(*hop[:2], Plan(Status.SUCCESS, trajectory=hop[2]), path)
    return path


@pytest.fixture
def opened(browser, page):
    browser.open(page)
    yield browser
    assert not browser.reported("Runtime.exceptionThrown")


def listed(browser, words):
    """The value, its text and the time of the row of the rules that has these words."""
    rows = browser.run("[...byId('rules').children].map(row => [...row.children].map(each => each.innerText))")
    _, value, _, time = next(row for row in rows if words in row[0])
    return float(value.split()[0]), value, float(time.split()[0])


def assert_is_the_verifiers(value, kind, trajectory, stated):
    """`stated(limit)` is a robot and a query: the verifier must accept a limit on one side of the value alone."""
    broken = [
        any(fault.kind == kind for fault in verify(*stated(value * share), trajectory).faults) for share in (0.99, 1.01)
    ]
    assert broken[0] != broken[1], kind


def test_each_extreme_on_the_page_is_the_verifiers(opened, hop):
    robot, query, trajectory = hop
    scene = query.scene
    cases = {
        ("coast comes", "drift"): lambda limit: (robot, replace(query, drift=replace(query.drift, distance=limit))),
        ("angle of bus", "pointing"): lambda limit: (
            robot,
            replace(query, pointing=(replace(query.pointing[0], angle=limit),)),
        ),
        ("bus and wall", "clearance"): lambda limit: (
            robot,
            replace(query, scene=replace(scene, margin=limit, self_margin=0.01)),
        ),
        ("plume of", "plume"): lambda gap: (
            robot,
            replace(query, scene=replace(scene, obstacles=(replace(WALL, xyz=(0, gap - 202.7, 4)),))),
        ),
    }
    for (words, kind), stated in cases.items():
        assert_is_the_verifiers(listed(opened, words)[0], kind, trajectory, stated)
    text = listed(opened, "coast comes")[1]
    assert text in in_plot(opened, "Passive safety", "button") and text in opened.text("#phases .margins")
    assert text in opened.text("#burns .margins")


def test_the_corridor_is_in_metres_and_its_speed_against_the_limit(browser, show, satellite):
    satellite = satellite.replace(limits={})
    query, trajectory = riding(satellite, 0.02, 20)
    slower = replace(query.scene.bodies[0], angular_velocity=(0, 0, 0.015))
    apex = tuple(np.add(query.goal.tip_position, (1, 0, 0)))
    corridor = Approach((-1, 0, 0), 2, apex, radius=0.4, speed=0.05, frame="client")
    query = replace(query, scene=Scene(bodies=(slower,)), approach=corridor)
    show(satellite, query, Plan(Status.NOT_FOUND, attempt=trajectory))
    room, speed = (listed(browser, words)[0] for words in ("room inside", "speed in the corridor"))
    assert speed == pytest.approx(0.005 * np.hypot(*query.goal.tip_position[:2]), rel=0.01)
    assert in_plot(browser, "Tip speed in the corridor (m/s)", "button").endswith("m/s, limit ≤ 0.05")
    assert in_plot(browser, "Room in the corridor (m)", "button") == f"{room:g} m, limit ≥ 0"
    for value, change in ((speed, lambda v: {"speed": v}), (room, lambda v: {"radius": 0.4 - v})):
        stated = lambda v, change=change: (satellite, replace(query, approach=replace(corridor, **change(v))))  # noqa: E731
        assert_is_the_verifiers(value, "approach", trajectory, stated)


def test_a_plume_has_its_row_and_its_plot_and_turns_red_where_it_hits(opened, show, hop):
    robot, query, trajectory = hop
    assert "No plume touches" in opened.text("#plume-note") and pixels(opened, RED)[0] == 0
    assert "the plume of y+" in in_plot(opened, "Plume clearance (m)", "button")
    longer = replace(robot, thrusters=tuple(replace(each, plume=Plume(0.2, 3)) for each in robot.thrusters))
    query = replace(query, scene=Scene((replace(WALL, shape=Sphere(0.3)),)), drift=None, pointing=())
    show(longer, query, Plan(Status.NOT_FOUND, attempt=trajectory))
    click(opened, "#rules .bad")
    assert "A plume touches" in opened.text("#plume-note") and "the plume of y+" in opened.text("#nearest .bad")
    assert pixels(opened, RED)[0] > 1500


def test_the_relative_orbit_marks_the_coasts_nearest_point_the_sphere_and_the_horizon(opened):
    least, _, _ = listed(opened, "coast comes")
    opened.run(
        """window.said = []; const fill = CanvasRenderingContext2D.prototype.fillText;
        CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
          if (this.canvas.id === "in-plane") said.push(text);
          fill.call(this, text, ...rest);
        };
        [...byId("rules").children].find(each => each.innerText.includes("coast comes")).click();
        byId("whole-coast").click();"""
    )
    said = set(opened.run("said"))
    assert {"radial x (m)", "along-track y (m)", "keep-out 0.5 m", "horizon: 5550 s"} <= said
    (nearest,) = {float(text.split()[1]) for text in said if text.startswith("nearest")}
    drawn = opened.run("Math.hypot(...coastAt(data.coast, locate(data.times, timeline.time)).nearest)")
    assert nearest == pytest.approx(least, abs=0.006) and drawn == pytest.approx(least, abs=0.1)
    assert "keep-out sphere, 0.5 m for 5550 s" in opened.text("#labels span")


def test_a_burn_is_listed_and_zoomed_in_on_and_keys_step_finely(opened, hop):
    first, second = opened.text("#burns .span > button").split("burn 2")
    impulses = [float(re.search(r"([\d.]+) N s", text)[1]) for text in (first, second)]
    assert sum(impulses) == pytest.approx(verify(*hop).impulse, rel=0.01)
    assert float(re.search(r"Δv ([\d.]+)", first)[1]) == pytest.approx(1.875 * 0.5 / 15, rel=0.03)
    click(opened, "#burns .span:nth-child(2) > button")
    begin = hop[2].time[20]
    assert time_of(opened) == pytest.approx(begin) and 6 < float(opened.run("byId('time').min")) < begin
    opened.press("z")
    opened.press(".")
    assert 0 < time_of(opened) - begin <= 0.003 and opened.run("byId('time').max - byId('time').min") < 3
    opened.press("]")
    opened.press("a")
    assert time_of(opened) == 15 and opened.run("byId('time').min") == "0"


def test_like_faults_are_grouped_under_the_missed_goal(browser, show, satellite):
    posts = [Obstacle(f"post {k}", Sphere(0.05), (2 * k, 0, -0.25)) for k in range(1, 7)]
    query, attempt = task(satellite, RAISED, {"base_x": 14}, 300, *posts)
    show(satellite, replace(query, goal=Goal(positions={"base_x": 17})), Plan(Status.NOT_FOUND, attempt=attempt))
    assert browser.text("#trouble h3").split("\n") == ["Goal missed", "Clearance (6)"]
    shown = browser.text("#trouble")
    assert "base_x" in shown and shown.count("post") == 1 and "5 more of this kind" in shown


def test_a_link_keeps_the_camera_the_ride_and_the_span_also_after_back(opened, page):
    opened.run("byId('ride').selectedIndex = 1; byId('ride').dispatchEvent(new Event('change', { bubbles: true }))")
    opened.drag((200, 300), (300, 340))
    slide_to(opened, 4)
    opened.press("z")
    view = (
        "[picture.body ? 1 : 0, byId('ride').selectedIndex, ...picture.camera.setting, ...timeline.span, timeline.time]"
    )
    before, link = opened.run(view), opened.run(NOW)
    opened.open(page, link)
    assert opened.run(view) == pytest.approx(before, rel=1e-4) and before[:2] == [1, 1] and "ride=client" in link
    moved = "new Promise(done => {{ addEventListener('hashchange', () => done()); {} }})"
    opened.run(moved.format("location.hash = '#t=1&camera=1,x&ride=nobody'"))
    assert opened.run(view)[:2] == [0, 0] and opened.run("picture.camera.isHome")
    opened.run(moved.format("history.back()"))
    assert opened.run(view) == pytest.approx(before, rel=1e-4)


def test_going_there_shows_the_picture_on_a_narrow_window_and_the_header_names_its_clearance(
    browser, page, show, satellite
):
    browser.open(page, size=PHONE)
    browser.run("scrollTo(0, 1500)")
    assert browser.boxes("#picture")[0][3] < 0
    click(browser, "#burns .margins button")
    assert browser.boxes("#picture")[0][1] > -1
    query, trajectory = task(satellite, RAISED, {"base_x": 0.1}, 20, Obstacle("far", Sphere(0.1), (0, 0, -1.2)))
    show(satellite, query, Plan(Status.SUCCESS, trajectory=trajectory))
    assert browser.text("#figures div:nth-child(2) dd").endswith("m from itself")


def test_printed_the_page_is_a_report_of_the_whole_flight(opened):
    opened.press("z")
    opened.run("addEventListener('beforeprint', () => (window.printedWhole = timeline.isWhole))")
    pages = base64.b64decode(opened.call("Page.printToPDF")["data"]).count(b"/Type /Page\n")
    assert pages > 1 and opened.run("printedWhole && !timeline.isWhole")
    opened.call("Emulation.setEmulatedMedia", media="print")
    try:
        text = opened.text("body")
        clipped = "[...document.querySelectorAll('aside, aside div')].some(e => e.scrollHeight > e.clientHeight + 9)"
        assert not opened.run(clipped) and not opened.boxes("#player")
        assert opened.run("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
    finally:
        opened.call("Emulation.setEmulatedMedia", media="")
    for words in ("Phases", "burn 2", "nearest that a coast comes", "Assumptions", "circular orbit at 400 km"):
        assert words in text
    assert "click" not in text
