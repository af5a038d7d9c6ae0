# How the simulator's latest flight is going. Sent at each change of phase, and ten times a second.

uint8 IDLE=0     # no trajectory yet
uint8 WAITING=1  # the trajectory's start time lies ahead
uint8 FLYING=2
uint8 ENDED=3    # the last point has passed and the robot has settled: the figures are final

std_msgs/Header header
uint8 phase
# Whether it has found a publisher of the trajectory topic. That is not latched: what is sent earlier is lost.
bool connected

# Trajectories accepted so far. The figures start afresh with each one, unless it replaces another in mid-flight.
uint32 flight
# That trajectory's header.stamp, as it was received.
builtin_interfaces/Time trajectory_stamp
# Why the latest trajectory was refused, or empty. A refused trajectory leaves the flight as it was.
string refusal

float64 elapsed          # s since the trajectory's start
float64 duration         # s, the time of its last point
float64 tip_error        # m between the tip and where the trajectory has it now
float64 max_tip_error    # m
float64 linear_impulse   # N s spent by the base, summed over its three axes
float64 angular_impulse  # N m s, likewise

# One line for each pair that touched: the two names, and when they first did.
string[] contacts

# Where the robot is, so that a client can compare the end of the flight with its goal.
sensor_msgs/JointState joint_state

# N s spent by the thrusters together.
float64 thruster_impulse
# One line for each plume that touched an obstacle or a body.
string[] plumes
# Once a flight whose goal the scene topic gave has ended: whether the robot met the goal, and its largest misses.
bool arrived
float64[<=1] goal_distance  # m
float64[<=1] goal_angle     # rad

# The true states of the free bodies, without their shapes.
Body[] bodies
