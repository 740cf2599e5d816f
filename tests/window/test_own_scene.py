def test_a_tree_dragged_from_the_asset_browser_is_scattered_whole_through_undo_and_reloading(window):
    window("own_scene.dropped_tree")


def test_the_viewport_budget_and_the_model_scale_are_typed_in_undone_and_reloaded(window):
    window("own_scene.budget_and_scale")
