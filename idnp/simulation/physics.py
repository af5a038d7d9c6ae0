"""A MuJoCo model in motion, and what can be read of it in the user's terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from idnp.arrays import Array
from idnp.geometry.pairs import Pairs
from idnp.geometry.scene import FreeBody, Scene
from idnp.model.robot import Robot
from idnp.model.rotations import rotation_from_rpy
from idnp.simulation.clouds import CloudProbe, has_clouds
from idnp.simulation.model import compile_model
from idnp.simulation.track import body_in_state

if TYPE_CHECKING:
    from idnp.simulation.orbit import OrbitForces
    from idnp.simulation.origin import Origin

_XYZW = np.array([4, 5, 6, 3])  # a free joint's quaternion among its positions


class Physics:
    """The robot at its zero configuration, in the scene of time 0. Keep-in zones become solid walls.

    Without `pairs`, each part meets every obstacle and no other part. The robot's geoms are near from `reach` metres
    on. With an `origin`, the orbit's forces act. Raises `InputError` for a robot or scene that cannot be simulated.
    """

    def __init__(
        self,
        robot: Robot,
        scene: Scene,
        pairs: Pairs | None = None,
        *,
        origin: Origin | None = None,
        mass_scale: float = 1.0,
        reach: float = 0.0,
    ) -> None:
        self.model, self.data, self._geom_names, self._flex_names = compile_model(robot, scene, pairs, mass_scale)
        model = self.model
        self._bodies = scene.bodies
        self._reach = reach
        model.geom_margin[model.geom_contype > 0] = reach
        model.pair_margin[:] = reach
        self._clouds = CloudProbe(robot, scene, model) if has_clouds(scene) else None
        rotors = [model.body(k) for k in range(model.nbody) if model.body(k).name.startswith("rotor")]
        self._rotor_moments = np.array([rotor.inertia[2] for rotor in rotors])
        self._rotor_dofs = np.array([rotor.dofadr[0] for rotor in rotors], int)
        self._rotor_axes = robot.actuation.axes[:, : len(rotors)]
        coasting = [k for k in range(1, model.nbody) if not model.body(k).name.startswith("obstacle")]
        self.orbit: OrbitForces | None = None
        if origin:
            from idnp.simulation.orbit import OrbitForces  # which loads Numba

            self.orbit = OrbitForces(origin.now, model, self.data, coasting)
        joints = [model.joint(f"free{number}") for number in range(len(scene.bodies))]
        self._body_places = [(int(joint.qposadr[0]), int(joint.dofadr[0])) for joint in joints]
        self._robot_root = model.body(f"body{robot.base_body}").id
        self._centre = self.data.subtree_com[self._robot_root], self.data.subtree_linvel[self._robot_root]
        self.place(scene.bodies)
        self.refresh()

    def refresh(self) -> None:
        """Take up a state that was written from outside."""
        mujoco.mj_forward(self.model, self.data)
        if self.orbit:
            self.orbit.apply()

    def step(self) -> None:
        """Integrate over one time step."""
        mujoco.mj_step(self.model, self.data)
        if self.orbit:
            self.orbit.apply(ahead=0.5)  # the last stage of RK4 has left the kinematics of the step's end

    def collide(self, other: Physics) -> dict[tuple[str, str], float]:
        """`gaps` in the state of another model, whose joints begin with those of this one. Nothing is integrated."""
        self.data.qpos = other.data.qpos[: self.model.nq]
        self.data.time = other.data.time
        for stage in (mujoco.mj_kinematics, mujoco.mj_flex, mujoco.mj_collision):
            stage(self.model, self.data)
        return self.gaps()

    def gaps(self) -> dict[tuple[str, str], float]:
        """The distance (m) of each pair that was near when collisions were last computed, the robot's part first."""
        gaps = self._clouds.gaps(self.data, self._reach) if self._clouds else {}
        if not self.data.ncon:
            return gaps
        contacts = self.data.contact
        for geoms, flexes, distance in zip(contacts.geom.tolist(), contacts.flex.tolist(), contacts.dist, strict=True):
            names = [self._geom_names[k] for k in sorted(geoms, key=self._is_scenery) if k >= 0]
            first, second = names + [self._flex_names[k] for k in flexes if k >= 0]
            gaps[first, second] = min(float(distance), gaps.get((first, second), np.inf))
        return gaps

    def bodies(self, qpos: Array, qvel: Array) -> tuple[FreeBody, ...]:
        """The free bodies in one of the model's states."""
        tables = zip(self._bodies, self.body_tables(qpos[None], qvel[None]), strict=True)
        return tuple(body_in_state(body, frames[0], centres[0]) for body, (frames, centres) in tables)

    def body_tables(self, qposes: Array, qvels: Array) -> list[tuple[Array, Array]]:
        """For each free body in m of the model's states, its frame's states (m, 18) and its centre's (m, 6)."""
        tables = []
        for body, (position, velocity) in zip(self._bodies, self._body_places, strict=True):
            R_WF = Rotation.from_quat(qposes[:, position + _XYZW]).as_matrix()
            centres = np.hstack([qposes[:, position : position + 3], qvels[:, velocity : velocity + 3]])
            rates = np.einsum("mij,mj->mi", R_WF, qvels[:, velocity + 3 : velocity + 6])
            levers = R_WF @ np.array(body.centre_of_mass)
            origins = centres - np.hstack([levers, np.cross(rates, levers)])
            tables.append((np.hstack([R_WF.reshape(-1, 9), origins, rates]), centres))
        return tables

    def place(self, bodies: Sequence[FreeBody]) -> None:
        """The inverse of `bodies`."""
        for number, body in enumerate(bodies):
            joint = self.data.joint(f"free{number}")
            R_WF = rotation_from_rpy(body.rpy)
            joint.qpos[:3] = body.xyz + R_WF @ body.centre_of_mass
            joint.qvel = [*body.velocity, *(body.angular_velocity @ R_WF)]
            mujoco.mju_mat2Quat(joint.qpos[3:], R_WF.ravel())

    def centre(self) -> Array:
        """The position and velocity (6,) of the robot's centre of mass, where the kinematics were last computed."""
        mujoco.mj_subtreeVel(self.model, self.data)
        return np.concatenate(self._centre)

    def momentum(self, point: Array) -> Array:
        """The robot's linear momentum and its angular momentum about a point (6,), in its present state."""
        mujoco.mj_forward(self.model, self.data)
        position, velocity = np.split(self.centre(), 2)
        linear = self.model.body_subtreemass[self._robot_root] * velocity
        return np.append(linear, self.data.subtree_angmom[self._robot_root] + np.cross(position - point, linear))

    @property
    def body_rate(self) -> float:
        """The angular speed (rad/s) of the fastest free body."""
        rates = (self.data.qvel[velocity + 3 : velocity + 6] for _, velocity in self._body_places)
        return max((math.hypot(*rate) for rate in rates), default=0.0)

    def time_in_the_open(self, reach: float, accelerations: Array) -> Array:
        """How long (s) all else stays `reach` metres from the robot, for each bound on its acceleration (m/s²).

        The robot and each other tree of bodies stand in as a ball about its centre of mass, in any attitude.
        """
        model = self.model
        data = self.data
        roots = model.body_rootid[np.append(model.geom_bodyid, model.flex_vertbodyid)]
        places = np.vstack([data.geom_xpos, data.flexvert_xpos])
        extents = np.linalg.norm(places - data.subtree_com[roots], axis=1)
        extents[: model.ngeom] += model.geom_rbound
        radii = np.full(model.nbody, -np.inf)
        np.maximum.at(radii, roots, extents)
        own = self._robot_root
        reach += max(radii[own], 0.0)
        radii[own] = -np.inf
        gaps = np.linalg.norm(data.subtree_com - data.subtree_com[own], axis=1) - radii - reach
        speeds = np.linalg.norm(data.cvel[:, 3:] - data.cvel[own, 3:], axis=1)
        times: Array = (np.sqrt(speeds**2 + 2 * np.outer(accelerations, gaps.clip(0))) - speeds).min(
            axis=1
        ) / accelerations
        return times

    @property
    def wheel_momenta(self) -> Array:
        """Each rotor's angular momentum (N m s) about its axis."""
        momenta: Array = self._rotor_moments * (self.data.qvel[self._rotor_dofs] + self._carried_rates())
        return momenta

    @wheel_momenta.setter
    def wheel_momenta(self, momenta: Array) -> None:
        self.data.qvel[self._rotor_dofs] = momenta / self._rotor_moments - self._carried_rates()

    def _carried_rates(self) -> Array:
        return self.data.qvel[3:6] @ self._rotor_axes if len(self._rotor_dofs) else np.zeros(0)

    def _is_scenery(self, geom: int) -> tuple[bool, int]:
        return not self.model.geom_contype[geom], geom
