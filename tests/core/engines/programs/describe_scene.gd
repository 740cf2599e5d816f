# Writes what Godot makes of a scene as JSON: godot --script describe_scene.gd -- SCENE OUTPUT [GLB]
extends SceneTree


func _initialize() -> void:
	var arguments := OS.get_cmdline_user_args()
	var scene: Node = load(arguments[0]).instantiate()
	root.add_child(scene)
	await physics_frame
	await physics_frame
	var found := {"instances": [], "meshes": {}, "cameras": [], "glb_meshes": 0}
	for node: MultiMeshInstance3D in scene.find_children("*", "MultiMeshInstance3D", true, false):
		found.meshes[node.get_parent().name] = _described(node.multimesh.mesh, Transform3D.IDENTITY)
		var buffer := node.multimesh.buffer
		for index in node.multimesh.instance_count:
			var row := buffer.slice(12 * index, 12 * index + 12)
			var place := node.global_transform * Vector3(row[3], row[7], row[11])
			found.instances.append({"place": _list(place), "x_axis": [row[0], row[4], row[8]], "ground": _ground(place)})
	for node: MeshInstance3D in scene.find_children("*", "MeshInstance3D", true, false):
		found.meshes[node.name] = _described(node.mesh, node.global_transform)
	for node: Camera3D in scene.find_children("*", "Camera3D", true, false):
		found.cameras.append({"place": _list(node.global_position), "ahead": _list(-node.global_basis.z)})
	if arguments.size() > 2:
		var glb: Node = load(arguments[2]).instantiate()
		found.glb_meshes = glb.find_children("*", "MeshInstance3D", true, false).size()
		glb.free()
	FileAccess.open(arguments[1], FileAccess.WRITE).store_string(JSON.stringify(found))
	quit()


func _ground(place: Vector3) -> Variant:
	var ray := PhysicsRayQueryParameters3D.create(place + Vector3.UP * 50, place + Vector3.DOWN * 50)
	var hit := root.world_3d.direct_space_state.intersect_ray(ray)
	return hit.position.y if hit else null


func _described(mesh: Mesh, transform: Transform3D) -> Dictionary:
	var bounds := transform * mesh.get_aabb()
	var described := {"low": _list(bounds.position), "high": _list(bounds.end), "pictures": 0, "levels": 1}
	var facing := 0.0
	var sampled := 0
	for surface in mesh.get_surface_count():
		var arrays := mesh.surface_get_arrays(surface)
		var points: PackedVector3Array = arrays[Mesh.ARRAY_VERTEX]
		var indices: PackedInt32Array = arrays[Mesh.ARRAY_INDEX]
		for first in range(0, indices.size(), 3 * 17):
			var plane := Plane(points[indices[first]], points[indices[first + 1]], points[indices[first + 2]])
			facing += plane.normal.dot(arrays[Mesh.ARRAY_NORMAL][indices[first]])
			sampled += 1
		described.pictures += int(mesh.surface_get_material(surface).albedo_texture != null)
		described.levels = 1 + RenderingServer.mesh_get_surface(mesh.get_rid(), surface).get("lods", []).size()
	described.facing = facing / sampled
	return described


func _list(vector: Vector3) -> Array:
	return [vector.x, vector.y, vector.z]
