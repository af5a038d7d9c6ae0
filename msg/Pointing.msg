# An axis of a link stays within `angle` of a world direction, or of the line from the link to a target.
string link
geometry_msgs/Vector3 axis
float64 angle
# Exactly one of the two.
geometry_msgs/Vector3[<=1] direction
geometry_msgs/Point[<=1] target
# The axis stays outside the cone instead.
bool avoid
# The name of a body that the direction or the target moves with. Empty: it stands still.
string frame
# In place of a direction or a target: sun or earth. Or stars: the direction is then one among the stars.
string sky
