"""Reading Blender's own things as settings: strokes, images, paint, collections and views."""
