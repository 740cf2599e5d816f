from tests.window.test_drawing import pixels_of

SELECTED = (255, 161, 41)


def test_one_tree_is_edited_with_the_mouse_and_a_deleted_child_is_brought_back(window):
    shots = window("editing.trees")
    assert pixels_of(shots, "edit-tree", SELECTED) > pixels_of(shots, "edit-done", SELECTED) + 50


def test_houses_are_edited_erased_picked_up_and_made_real_with_the_mouse(window):
    assert pixels_of(window("editing.houses"), "edit-house", SELECTED) > 100
