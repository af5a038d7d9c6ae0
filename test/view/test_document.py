"""The page, in a real browser."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pick_and_place import gantry
from simulation.motions import CRANE, RAISED, in_orbit, move, powered, riding, ring, task
from view.page import (
    FLAME,
    FOIL,
    GREEN,
    ORANGE,
    PHONE,
    PINK,
    RED,
    STEEL,
    TEAL,
    VIOLET,
    YELLOW,
    click,
    in_plot,
    pixels,
    slide_to,
    time_of,
)

from idnp import Approach, Drift, FreeBody, Goal, LinkTarget, Scene
from idnp.errors import Status
from idnp.geometry.scene import Obstacle, Zone
from idnp.model.shapes import Box, PointCloud, Sphere
from idnp.problem.constraints.pointing import Pointing
from idnp.result import Iteration, Plan


def test_the_slider_moves_the_robot_and_the_readouts(browser, show, satellite):
    query, trajectory = task(satellite, RAISED, {"base_x": 6}, 100, Obstacle("buoy", Sphere(0.5), (3, 0, -1)))
    show(satellite, query, Plan(Status.SUCCESS, trajectory=trajectory))
    assert browser.text("#status") == "success"
    count, at_start = pixels(browser, FOIL)
    slide_to(browser, 50)
    assert count > 200 and pixels(browser, FOIL)[1] > at_start + 100
    assert browser.text("#nearest div:first-child") == "0.25 m between bus and buoy"
    assert in_plot(browser, "Base velocity", "output").split() in (["0.112", "0", "0"], ["0.113", "0", "0"])

    browser.run("byId('speed').value = 0.2")
    click(browser, "#play")
    click(browser, "#play")
    assert 50 < browser.run("byId('time').valueAsNumber") < 100

    before = pixels(browser, FOIL)
    browser.drag((200, 300), (400, 300))
    assert pixels(browser, FOIL) != before


def test_moving_obstacles_zones_and_cones_are_drawn(browser, show, satellite):
    hoop = Obstacle("hoop", ring(0.1), (0, 2, 1), (np.pi / 2, 0, 0), velocity=(0.05, 0, 0))
    query, trajectory = task(satellite, RAISED, {"base_x": 6}, 100, hoop, keep_in=(Zone((-0.5, -1, -1), (7, 1, 2)),))
    query = replace(query, pointing=(Pointing("bus", (0, 0, -1), 0.5, direction=(0, 0, -1)),))
    show(satellite, query, Plan(Status.SUCCESS, trajectory=trajectory))
    assert pixels(browser, TEAL)[0] > 300
    at_start = [pixels(browser, colour)[1] for colour in (ORANGE, VIOLET)]
    slide_to(browser, 100)
    assert min(np.subtract([pixels(browser, colour)[1] for colour in (ORANGE, VIOLET)], at_start)) > 200


def test_a_failed_plan_shows_its_attempt_its_search_and_what_blocked_it(browser, show, make_robot):
    robot = make_robot(CRANE, "hand")
    query, attempt = task(robot, {}, {"base_x": 8}, 100, Obstacle("bulkhead", Box((0.5, 2, 2)), (5, 0, 0)))
    line, nothing = np.linspace((1, 0, 2), (9, 0, 2), 9), np.empty((0, 3))
    history = Iteration(line[:2], nothing, nothing, "no lift"), Iteration(line, line, nothing, "collides")
    show(robot, query, Plan(Status.NOT_FOUND, "the search gave up", attempt=attempt, history=history))
    assert browser.text("#status") == "not found" and "the search gave up" in browser.text("#trouble")
    assert "bulkhead" in browser.text("#trouble button") and "bulkhead" in browser.text("#nearest .bad")
    assert pixels(browser, RED)[0] > 1000
    slide_to(browser, 0)
    assert pixels(browser, RED)[0] == 0
    click(browser, "#trouble button")
    assert pixels(browser, RED)[0] > 1000

    assert "no lift" in browser.text("#iterations button:first-child")
    nine_waypoints = pixels(browser, YELLOW)[0]
    click(browser, "#iterations button:first-child")
    assert 0 < pixels(browser, YELLOW)[0] < nine_waypoints / 2


def test_a_refused_query_shows_the_start_and_the_pair_at_fault(browser, show, satellite):
    query, _ = task(satellite, RAISED, {}, 1, Obstacle("rock", Sphere(0.3), (-0.5, 0, 0)))
    show(satellite, query, Plan(Status.START_IN_COLLISION, "bus touches rock"))
    assert browser.text("#nearest .bad") == "-0.05 m between bus and rock"
    assert pixels(browser, RED)[0] > 1000 and browser.run("byId('player').hidden")


def test_names_stay_text(browser, show, make_robot):
    name = "</script><!--<b>größe</b> & $data \"'\u2028"
    robot = make_robot(CRANE.replace('"spin"', '"&lt;b&gt;spin"').replace('"crane"', '"&lt;b&gt;crane"'), "hand")
    query, _ = task(robot, {}, {}, 1, Obstacle(name, Sphere(0.3)))
    history = (Iteration(*np.zeros((3, 1, 3)), name),)
    plan = Plan(Status.NOT_FOUND, name, attempt=move(robot, {}, {}, 9), history=history)
    show(robot, replace(query, name=name), plan, "#t=4.5")
    for place in (
        "#title",
        "#trouble p",
        "#trouble button",
        "#labels",
        "#nearest",
        "#iterations",
        "#rules",
    ):
        assert "</script><!--<b>größe</b> & $data" in browser.text(place), place
    assert "<b>spin" in browser.text(".key") and "<b>crane" in browser.run("document.title")
    assert "größe" not in browser.text("b") and browser.run("document.scripts.length") == 2
    assert browser.text("#clock") == "4.50 of 9 s"


def flown(trajectory):
    return Plan(Status.SUCCESS, trajectory=trajectory)


def test_a_joint_on_its_stop_heads_the_rules_and_a_click_goes_there(browser, show, make_robot):
    robot = make_robot(CRANE, "hand")
    query, out = task(robot, {}, {"reach": 2, "spin": 1}, 40)
    show(robot, replace(query, goal=Goal()), flown(out.then(move(robot, {"reach": 2, "spin": 1}, {"reach": 0}, 20))))
    assert browser.text("#rules button:nth-child(2) span").split("\n") == ["position of reach", "2 m", "≤ 2", "40.0 s"]
    click(browser, "#rules button:nth-child(2)")
    assert time_of(browser) == 40 and in_plot(browser, "Slide position", "output") == "2"
    assert in_plot(browser, "Joint velocity", "button") == "spin: 2.3 % of limit"
    in_plot(browser, "Joint velocity", "button", "click()")
    assert time_of(browser) == pytest.approx(20, abs=0.1)


def test_the_least_clearance_has_its_names_and_time_also_within_the_robot(browser, show, satellite):
    query, trajectory = task(
        satellite, RAISED, {"base_x": 6, "elbow": 2}, 100, Obstacle("buoy", Sphere(0.5), (0, 0, -2))
    )
    show(satellite, query, flown(trajectory))
    own = browser.text("#rules button:nth-child(2) span").split("\n")
    assert "bus" in own[0] and "buoy" not in own[0] and float(own[3][:-2]) > 99  # where the elbow comes to rest
    names = own[0].removeprefix("clearance ")
    assert in_plot(browser, "Clearance", "button") == f"least {own[1]} {names}, at {float(own[3][:-2]):g} s"
    in_plot(browser, "Clearance", "button", "click()")
    assert f"{time_of(browser):.1f} s" == own[3] and f"{own[1]} {names}" in browser.text("#nearest")


def test_only_a_valid_plan_has_a_proven_clearance_and_that_counts_the_walls(browser, show, satellite):
    query, trajectory = task(satellite, RAISED, {"base_x": 1}, 50, keep_in=(Zone((-1, -0.212, -1), (4, 1, 2)),))
    history = (Iteration(*np.zeros((3, 1, 3)), "verified"),)
    plan = replace(flown(trajectory), clearance=0.4, history=history, solved_by="first_search")
    show(satellite, query, plan)
    assert 0 < float(browser.text("#figures div:nth-child(2) dd").split()[0]) <= 0.013
    assert "Proven clearance" in browser.text("#figures div:nth-child(2)") and "verified" in browser.text("#search")
    show(satellite, replace(query, scene=Scene((Obstacle("new", Sphere(0.2), (1, 0, 0)),))), plan)
    assert browser.text("#status") == "fails verification"
    assert not {"Proven", "verified", "Solved"} & set(browser.text("body").split())


def test_a_failed_attempt_opens_where_it_first_breaks_a_rule(browser, show, satellite):
    # The bus ends 0.25 m ahead of its origin, so it comes within the margin when it is halfway.
    query, attempt = task(satellite, RAISED, {"base_x": -0.8}, 200, Obstacle("block", Box((8, 3, 3)), (-4.66, 0, 0)))
    show(satellite, query, Plan(Status.NOT_FOUND, attempt=attempt))
    assert 100 <= time_of(browser) <= 100.6 and "block" in browser.text("#nearest .bad")


def test_the_address_and_the_time_follow_each_other(browser, show, satellite):
    query, trajectory = task(satellite, RAISED, {"base_x": 6}, 100)
    show(satellite, query, flown(trajectory), "#t=12")
    visits = browser.run("history.length")
    slide_to(browser, 37.5)
    address = "new Promise(done => setTimeout(() => done(location.hash), 2 * ADDRESS_EVERY))"
    assert browser.run(address) == "#t=37.5" and browser.run("history.length") == visits
    for fragment, time in (("#t=80", 80), ("#t=1e9", 100), ("#t=soon", 0)):
        browser.run(
            f"new Promise(done => {{ addEventListener('hashchange', () => done()); location.hash = '{fragment}' }})"
        )
        assert time_of(browser) == time


def test_a_finger_scrolls_over_a_plot_and_pinches_the_picture(browser, show, satellite):
    query, trajectory = task(satellite, RAISED, {"base_x": 2}, 100)
    show(satellite, query, flown(trajectory), "#t=50", PHONE)
    ((left, _, right, _),) = browser.boxes("#time")
    assert right - left > 340 and "finger" in browser.text("#controls") and "Drag" not in browser.text("#controls")
    small = pixels(browser, FOIL)[0]
    browser.touch([(175, 400), (215, 400)], [(160, 400), (230, 400)], [(155, 400), (235, 400)])
    assert pixels(browser, FOIL)[0] == pytest.approx(4 * small, rel=0.3)

    browser.run("document.querySelector('figure canvas').scrollIntoView({ block: 'center' })")
    y, scrolled = browser.boxes("figure canvas")[0][1] + 40, browser.run("scrollY")
    browser.touch([(100, y)], [(300, y + 2)], [(340, y)])
    assert time_of(browser) > 80
    browser.touch([(100, y)])
    tapped = time_of(browser)
    browser.touch([(300, y)], [(301, y - 4)], [(303, y - 60)], [(303, y - 120)])
    assert 5 < time_of(browser) == tapped < 20 and browser.run("scrollY") > scrolled + 50


def test_the_picture_obeys_keys_stays_whole_and_keeps_its_labels_apart(browser, show, satellite):
    heap = [Obstacle(f"crate number {k}", Sphere(0.1), (3 + k / 50, 0, -1)) for k in range(4)]
    query, trajectory = task(satellite, RAISED, {"base_x": 12}, 100, *heap)
    show(satellite, query, flown(trajectory), size=(1500, 560))
    assert "arrow keys" in browser.text("#controls") and "scroll" in browser.text("#controls")
    labels = browser.boxes("#labels span")
    assert browser.text("#labels span:not([hidden])").count("crate") == 4
    for a, b in itertools.combinations(labels, 2):
        assert min(a[2], b[2]) - max(a[0], b[0]) < 0.5 or min(a[3], b[3]) - max(a[1], b[1]) < 0.5

    before = pixels(browser, FOIL)
    browser.run("byId('scene').focus()")
    browser.press("-")
    assert pixels(browser, FOIL)[0] == pytest.approx(0.64 * before[0], rel=0.15)
    browser.press("ArrowLeft")
    browser.press("Home")
    assert pixels(browser, FOIL) == before

    browser.resize((880, 560))
    browser.run("0")
    assert pixels(browser, FOIL)[0] > 0.15 * before[0] and 10 < pixels(browser, FOIL)[1] < 100


def test_a_body_tumbles_with_its_corridor_and_stands_still_for_a_camera_that_rides_with_it(browser, show, satellite):
    satellite = satellite.replace(limits={})
    query, trajectory = riding(satellite, 0.02, 60)
    corridor = Approach((-1, 0, 0.3), 4, (-0.5, 0, 0), angle=0.7, frame="client")
    show(satellite, replace(query, approach=corridor), flown(trajectory))
    assert browser.text("#status") == "success" and "client" in browser.text("#labels")

    def moves():
        places = [
            (slide_to(browser, time), [pixels(browser, each) for each in (FOIL, GREEN, STEEL)])[1] for time in (0, 60)
        ]
        assert np.array(places)[..., 0].min() > 50
        return np.ptp(places, axis=0).sum(axis=1)

    click(browser, "#trail")
    assert moves().min() > 20
    browser.run("byId('ride').selectedIndex = 1; byId('ride').dispatchEvent(new Event('change', { bubbles: true }))")
    assert moves().max() < 5


def test_plumes_are_drawn_while_they_fire_and_the_coast_from_the_present_instant(browser, show, satellite_config):
    robot = in_orbit(satellite_config)
    query, motion = task(robot, RAISED, {"base_y": 1}, 30)
    trajectory = powered(robot, motion)
    trajectory.thrusts[(trajectory.time > 14) & (trajectory.time < 16)] = 0
    query = replace(query, scene=Scene(bodies=[FreeBody("client", (0, -2, 0))]), drift=Drift("client", 1, 300))
    show(robot, query, flown(trajectory))
    click(browser, "#trail")
    assert "Thrust (N)" in browser.text("#charts")
    slide_to(browser, 0)
    at_rest = pixels(browser, PINK)[0]
    slide_to(browser, 15)
    unlit, bus = pixels(browser, FLAME)[0], pixels(browser, FOIL)[1]
    assert pixels(browser, PINK)[0] > at_rest + 100 and float(in_plot(browser, "Impulse used", "output")) > 3.7
    click(browser, "#coast")
    assert pixels(browser, PINK)[0] <= at_rest
    for time, side in ((7, -1), (23, 1)):
        slide_to(browser, time)
        count, place = pixels(browser, FLAME)
        assert count > unlit + 50 and side * (place - bus) > 0


def test_goals_on_the_way_link_targets_and_a_scan_are_marked(browser, show, satellite):
    points = np.random.default_rng(0).uniform((2, -1, -2), (4, 1, -2), (3000, 3))
    query, trajectory = task(satellite, RAISED, {"base_x": 6}, 100, Obstacle("scan", PointCloud(points, 0.02)))
    via = Goal(positions={"base_x": 3}), Goal(links={"bus": LinkTarget((6, 0, 0))})
    show(satellite, replace(query, via=via), flown(replace(trajectory, arrivals=(50, 100))))
    assert browser.text("#status") == "success" and "between bus and scan" in browser.text("#rules")
    assert {"via 1", "via 2: bus", "goal", "scan"} <= set(browser.text("#labels span:not([hidden])").split("\n"))
    assert pixels(browser, STEEL)[0] > 300


def test_a_payload_is_carried_from_seat_to_seat_and_each_leg_is_listed(browser, show):
    crate = "g > 2.5 * r && g > 60 && g > b && b > 0.85 * g"
    show(gantry.ROBOT, gantry.QUERY, flown(gantry.through(gantry.ROUTE)))
    assert browser.text("#status") == "success" and "Off a seat's line" in browser.text("#charts")
    places = [(slide_to(browser, time), pixels(browser, crate))[1] for time in (0, 15, 35, 55, 70)]
    assert min(count for count, _ in places) > 300
    before, picked, halfway, placed, after = (place for _, place in places)
    assert abs(picked - before) < 5 and abs(after - placed) < 5 and abs(after - before) > 100
    assert halfway == pytest.approx((before + after) / 2, abs=25)
    click(browser, "#phases .span:nth-child(3) > button")
    assert time_of(browser) == 20 and browser.text("#phases [aria-pressed=true] + small").startswith(
        "holds crate · hand"
    )

    unfinished = gantry.through([*gantry.ROUTE[:5], (1, 0, 0.2)])
    show(gantry.ROBOT, gantry.QUERY, Plan(Status.NOT_FOUND, attempt=unfinished))
    assert browser.run("byId('phases').children.length") == 4 and "crate and near" in browser.text("#trouble")
