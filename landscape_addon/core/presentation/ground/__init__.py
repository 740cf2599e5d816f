"""The ground's material, written once against `operations.Operations`.

`material` stacks the layers, and each layer has a module that says where it lies and how it looks. The backend in
`scene/materials/ground_nodes.py` makes shader nodes of that, and the one in `arrays` computes it for exports and for
Solid view. Sizes are metres in the terrain's own space, so the look holds when the object is moved, turned or scaled.
"""
