"""The stated limits on the size of input. Each is far above real use, and is checked before the work that it saves."""

MEGABYTE = 1_000_000

PROBLEM_BYTES = 64 * MEGABYTE
PLAN_BYTES = 256 * MEGABYTE
XML_BYTES = 16 * MEGABYTE
MESH_BYTES = 256 * MEGABYTE
NESTING = 64
YAML_VALUES = 5_000_000  # with every alias written out
TRIANGLES = 1_000_000  # in one mesh
POINTS = 10_000_000  # in one scan
OBSTACLES = 10_000  # in one query
KEEP_IN_ZONES = 1_000
BODIES = 100  # free bodies in one query
VIA_GOALS = 1_000
THRUSTERS = 1_000  # and as many wheels
QUERIES = 100_000
SAMPLES = 500_000  # in an exported file
LINKS = 2_000
MOVING_JOINTS = 300
COLLISION_SHAPES = 2_000  # on one robot
MAGNITUDE = 1e9  # of a number in a URDF or an orbit. Those of a query or a scene are held to `checks.LARGEST`
