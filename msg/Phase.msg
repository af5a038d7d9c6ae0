# The way to one goal, to the end of its hold.
string name
builtin_interfaces/Duration begin
builtin_interfaces/Duration end
