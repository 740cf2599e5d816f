"""A world for other programs: baked textures, an adaptive mesh, and the files of game engines, glTF and USD."""
