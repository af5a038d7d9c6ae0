# After a change of the scene, the rest of the trajectory being flown is no longer proven to keep the margin.
std_msgs/Header header
# The stamp of that trajectory.
builtin_interfaces/Time trajectory_stamp
uint64 scene_version
# A time within the first stretch that is blocked, on the node's clock.
builtin_interfaces/Time blocked_at
# Names the link and the obstacle.
string reason
