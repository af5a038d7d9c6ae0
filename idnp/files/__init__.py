"""Reading and writing: problems, robots, meshes and plans. Nothing here needs compilation."""
