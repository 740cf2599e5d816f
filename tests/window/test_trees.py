def test_a_tree_and_variations_from_the_menus(window):
    window("trees.from_menus")
