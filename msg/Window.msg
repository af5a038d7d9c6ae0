# Seconds from the start of the new motion.
float64 begin
float64 end
